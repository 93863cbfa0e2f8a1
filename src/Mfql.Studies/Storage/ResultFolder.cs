namespace Mfql.Studies;

/// <summary>
/// A folder that holds one experiment, its checkpoints and its results. While it is open, no other process can open it.
/// Every refusal is an <see cref="IOException"/> that leaves the folder's files as they were.
/// </summary>
public sealed class ResultFolder : IDisposable
{
    private const string ExperimentFile = "experiment.json";
    private const string ResultsFile = "results.json";
    private const string CheckpointName = "checkpoints";

    private readonly string path;
    private readonly FolderLock folderLock;
    private string? adoptionWarning;
    private bool isNew;
    private bool isClosed;

    private ResultFolder(string path, Experiment experiment)
    {
        this.path = path;
        SoFar = new(experiment, []);
        Model = experiment.Source.BuildBounded();
        folderLock = new(path);
    }

    /// <summary>The time between a run's checkpoints, which is 10 seconds by default.</summary>
    public TimeSpan CheckpointInterval { get; set; } = CheckpointFolder.DefaultInterval;

    /// <summary>The results so far. After a failure to write, they include the one that could not be saved.</summary>
    public ExperimentResults SoFar { get; private set; }

    internal Model Model { get; }

    /// <summary>What the user should know before the work starts.</summary>
    internal IEnumerable<string> Warnings => new[] { folderLock.Warning, adoptionWarning }.OfType<string>();

    private Experiment Experiment => SoFar.Experiment;

    private string CheckpointPath => Path.Combine(path, CheckpointName);

    private Goal[] Unfinished => [.. Experiment.Goals.Except(SoFar.Finished.Select(result => result.Goal))];

    /// <summary>Reads the results in a folder, also while another process works in it.</summary>
    /// <exception cref="IOException">There are none, or their file is damaged or of a newer format.</exception>
    public static ExperimentResults Load(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return HasResults(path) ? SavedFile.Read<ExperimentResults>(Path.Combine(path, ResultsFile))
            : throw new IOException(
                File.Exists(Path.Combine(path, ExperimentFile)) ? $"{path} holds no results yet. Resume its experiment to finish it."
                : Directory.Exists(path) ? $"{path} holds no saved results: it has no {ResultsFile}."
                : $"There is no folder {path}.");
    }

    /// <summary>Saves results in a folder that holds none.</summary>
    /// <exception cref="IOException">The folder holds results already, is in use, or cannot be written.</exception>
    public static void Save(string path, ExperimentResults results)
    {
        ArgumentNullException.ThrowIfNull(results);
        using var folder = Open(path, results.Experiment);
        folder.Keep(results);
    }

    /// <summary>Takes a folder for an experiment, and makes it if need be.</summary>
    /// <param name="path">The folder.</param>
    /// <param name="experiment">What to run there.</param>
    /// <param name="resume">Whether to go on from what the same experiment saved there, if anything.</param>
    /// <exception cref="IOException">The folder holds other results or a damaged or newer file, is in use, or cannot be written.</exception>
    public static ResultFolder Open(string path, Experiment experiment, bool resume = false)
    {
        ArgumentNullException.ThrowIfNull(experiment);
        experiment.Validate();
        var folder = new ResultFolder(path, experiment);
        try
        {
            folder.Claim(resume);
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }
    }

    /// <summary>Does what is left of the experiment, and saves each result. It ends as a run that was never stopped would.</summary>
    /// <param name="progress">Receives the progress over the goals that are left. A solver's is in thousandths of each goal.</param>
    /// <param name="cancellationToken">Stops the work, and saves and returns the results so far.</param>
    /// <exception cref="IOException">A checkpoint or a result cannot be written.</exception>
    public ExperimentResults Run(IProgress<LearnProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        ObjectDisposedException.ThrowIf(isClosed, this);
        foreach (var result in Experiment.Answers(Model, Unfinished, Checkpoints(), progress, cancellationToken, Checkpoints().OfSolve))
        {
            Keep(new(Experiment, [.. SoFar.Finished, result]));
        }

        if (SoFar.IsComplete)
        {
            Checkpoints().Delete(Experiment);
        }

        return SoFar;
    }

    /// <summary>Lets other processes use the folder. An experiment that saved nothing leaves no trace.</summary>
    public void Dispose()
    {
        if (isClosed)
        {
            return;
        }

        isClosed = true;
        if (isNew)
        {
            Cleanup.RemoveIfEmpty(CheckpointPath);
        }

        if (isNew && Directory.Exists(path) && !HasResults(path) && !Directory.Exists(CheckpointPath))
        {
            File.Delete(Path.Combine(path, ExperimentFile));
        }

        folderLock.Dispose();
    }

    internal static bool HasResults(string path) => File.Exists(Path.Combine(path, ResultsFile));

    /// <summary>Refuses a folder that holds another experiment, as far as its sound files tell. It takes no lock.</summary>
    internal static void RequireSame(string path, Experiment experiment)
    {
        var saved = SavedFile.ReadIfSound<Experiment>(Path.Combine(path, ExperimentFile))
            ?? SavedFile.ReadIfSound<ExperimentResults>(Path.Combine(path, ResultsFile))?.Experiment;
        SavedJson.RequireSame(path, saved ?? experiment, experiment);
    }

    private CheckpointFolder Checkpoints(bool isModelKnown = true) =>
        new(CheckpointPath) { Interval = CheckpointInterval, Source = Experiment.Source, AcceptsAnyName = isModelKnown };

    /// <summary>Checks all that the folder holds against the experiment. Without its settings' file, the other files speak for themselves.</summary>
    private void Claim(bool resume)
    {
        var file = Path.Combine(path, ExperimentFile);
        var hasSettings = File.Exists(file);
        if (!resume && (hasSettings || HasResults(path) || Directory.Exists(CheckpointPath)))
        {
            throw new IOException($"{path} already holds results. Resume them with --resume, or choose another folder.");
        }

        if (hasSettings)
        {
            SavedJson.RequireSame(path, SavedFile.Read<Experiment>(file), Experiment);
        }
        else
        {
            folderLock.RequireUnused(resume ? [ResultsFile, CheckpointName] : []);
        }

        if (HasResults(path))
        {
            var saved = Load(path);
            SavedJson.RequireSame(path, saved.Experiment, Experiment);
            SoFar = saved with { Experiment = Experiment };
        }

        VerifyCheckpoints(isModelKnown: hasSettings || HasResults(path));
        if (!hasSettings)
        {
            SavedFile.Write(file, Experiment);
            isNew = true;
        }
    }

    private void VerifyCheckpoints(bool isModelKnown)
    {
        foreach (var goal in Experiment.Learn is null ? [] : Unfinished)
        {
            if (Checkpoints(isModelKnown).Verify(Model, goal, Experiment.OptionsFor(Model)) > 0 && !isModelKnown)
            {
                adoptionWarning = $"The checkpoints in {path} have these settings, but do not record the model's text or parameters. "
                    + $"If those have changed, stop, move {CheckpointPath} away, and repeat the command.";
            }
        }
    }

    private void Keep(ExperimentResults results)
    {
        SoFar = results;
        SavedFile.Write(Path.Combine(path, ResultsFile), results);
    }
}
