namespace Mfql.Studies;

/// <summary>A folder that holds a study: its settings, and a <see cref="ResultFolder"/> for each of its parts.</summary>
internal sealed class StudyFolder(string root, Study study)
{
    private const string StudyFile = "study.json";
    private const string PartsFolder = "parts";

    public Study Study => study;

    public static bool Holds(string path) => File.Exists(Path.Combine(path, StudyFile));

    public static StudyFolder Open(string path) => new(path, SavedFile.Read<Study>(Path.Combine(path, StudyFile)));

    /// <summary>Starts a study in a locked folder, or goes on with the same study there, even if the file of its settings is lost.</summary>
    public static StudyFolder Claim(string path, FolderLock folderLock, Study study, bool resume)
    {
        var folder = new StudyFolder(path, study);
        var begun = study.Stages.SelectMany(stage => stage.Parts).Where(part => Directory.Exists(folder.PathOf(part))).ToList();
        if (!resume && (Holds(path) || begun.Count > 0))
        {
            throw new IOException(
                $"{path} already holds a study. Resume it with --resume, redraw it with 'mfql report', or choose another folder.");
        }

        if (Holds(path))
        {
            SavedJson.RequireSame(path, Open(path).Study, study);
            return folder;
        }

        folderLock.RequireUnused(begun.Count > 0 ? [PartsFolder] : []);
        begun.ForEach(part => ResultFolder.RequireSame(folder.PathOf(part), part.Experiment));
        SavedFile.Write(Path.Combine(path, StudyFile), study);
        return folder;
    }

    /// <summary>What a part has finished, which may be nothing.</summary>
    public IReadOnlyList<Result> ResultsOf(Part part) =>
        ResultFolder.HasResults(PathOf(part)) ? [.. ResultFolder.Load(PathOf(part)).Finished] : [];

    /// <summary>Does what is left of some parts.</summary>
    public void Run(IReadOnlyList<Part> parts, int threads, Action<double> report, CancellationToken cancellationToken)
    {
        var threadsEach = parts.Max(part => (part.Experiment.Learn?.Runs + Study.FewRuns - 1) / Study.FewRuns) ?? 1;
        new SideBySide(threads, report, cancellationToken) { ThreadsEach = threadsEach }.Run(parts, part => part.Work, (part, share, advance) =>
        {
            using var folder = ResultFolder.Open(PathOf(part), part.Experiment.OnThreads(share), resume: true);
            folder.Run(new ShareProgress(advance), cancellationToken);
        });
    }

    private string PathOf(Part part) => Path.Combine(root, PartsFolder, part.Name);
}
