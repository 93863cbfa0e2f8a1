using System.Globalization;

namespace Mfql.Studies;

/// <summary>A folder that holds a sweep: its grid, a <see cref="ResultFolder"/> for each cell, and the merged table.</summary>
internal sealed class SweepFolder
{
    private const string SweepFile = "sweep.json";
    private const string TableFile = "sweep.csv";
    private const string CellsFolder = "cells";

    /// <summary>A cell's error is any text, in a folder that is all Mfql's.</summary>
    private static readonly Signature ErrorText = new("");

    private SweepFolder(string root, Sweep sweep) => (Root, Sweep) = (root, sweep);

    public string Root { get; }

    public Sweep Sweep { get; }

    public string TablePath => Path.Combine(Root, TableFile);

    private string CellsPath => Path.Combine(Root, CellsFolder);

    public static bool Holds(string path) => File.Exists(Path.Combine(path, SweepFile));

    /// <summary>The numbers that a saved sweep has so far.</summary>
    public static SavedSweep Load(string path) => Open(path).Gather(Environment.ProcessorCount);

    /// <summary>The sweep that a folder holds. It takes no lock, as each cell has its own.</summary>
    public static SweepFolder Open(string path) =>
        Holds(path)
            ? new(path, SavedFile.Read<Sweep>(Path.Combine(path, SweepFile)))
            : throw new IOException($"{path} holds no sweep: it has no {SweepFile}.");

    /// <summary>Starts a sweep in a locked folder, or goes on with the same sweep there, even if the file of its grid is lost.</summary>
    public static SweepFolder Claim(string path, FolderLock folderLock, Sweep sweep)
    {
        var isKnown = Holds(path);
        var folder = isKnown ? Open(path) : new(path, sweep);
        if (isKnown)
        {
            SavedJson.RequireSame(path, folder.Sweep, sweep);
        }
        else
        {
            folder.Adopt(folderLock);
        }

        SavedSweep.Table.RequireReplaceable(folder.TablePath);
        if (!isKnown)
        {
            SavedFile.Write(Path.Combine(path, SweepFile), sweep);
        }

        return folder;
    }

    /// <summary>Reads what every cell has saved.</summary>
    public SavedSweep Gather(int threads) => Gather(new(Sweep, []), [.. Enumerable.Range(0, Sweep.CellCount)], threads);

    /// <summary>Reads some cells again, and keeps the rows of the others.</summary>
    public SavedSweep Gather(SavedSweep before, IReadOnlyList<int> cells, int threads)
    {
        var rows = new IReadOnlyList<SweepRow>?[Sweep.CellCount];
        Parallel.ForEach(cells, new() { MaxDegreeOfParallelism = threads }, cell => rows[cell] = RowsOf(cell));
        var kept = before.Rows.ToLookup(row => row.Cell);
        return new(Sweep, [.. rows.SelectMany((fresh, cell) => fresh ?? kept[cell])]);
    }

    /// <summary>Does what is left of some cells.</summary>
    public void Run(IReadOnlyList<int> cells, SideBySide workers) =>
        workers.Run(cells, _ => 1, (cell, threads, _) => Run(cell, threads, workers.Cancellation));

    /// <summary>Does what is left of one cell. A failure is saved, not thrown.</summary>
    public void Run(int cell, int threads, CancellationToken cancellationToken) => Attempt(cell, experiment =>
    {
        Forget(cell);
        using var folder = ResultFolder.Open(PathOf(cell), experiment.OnThreads(threads), resume: true);
        folder.Run(null, cancellationToken);
    });

    /// <summary>Whether a cell's model builds and its method takes its settings. If not, that is saved as the cell's failure.</summary>
    public bool CanStart(int cell) => Attempt(cell, experiment =>
    {
        try
        {
            experiment.Rehearse();
        }
        catch (Exception error) when (error.GetBaseException() is OutOfMemoryException)
        {
            // The machine that runs the cell may have more memory than this one.
        }
    });

    /// <summary>Drops the record of a cell's failure, as it is about to be tried again.</summary>
    public void Forget(int cell) => AtomicFile.Delete(ErrorPathOf(cell), ErrorText);

    /// <summary>Removes the sweep if no cell has saved anything, so that the folder is free for a corrected one.</summary>
    public void AbandonIfEmpty()
    {
        if (Directory.Exists(CellsPath) && Directory.EnumerateDirectories(CellsPath).Any())
        {
            return;
        }

        Enumerable.Range(0, Sweep.CellCount).ToList().ForEach(Forget);
        SavedSweep.Table.Delete(TablePath);
        File.Delete(Path.Combine(Root, SweepFile));
        Cleanup.RemoveIfEmpty(CellsPath);
    }

    public IReadOnlyList<SweepRow> RowsOf(int cell)
    {
        var blanks = Sweep.Experiment.Goals.Select(goal => new SweepRow(cell, Sweep.ValuesOf(cell), goal, CellStatus.Missing));
        try
        {
            var error = File.Exists(ErrorPathOf(cell)) ? File.ReadAllText(ErrorPathOf(cell)) : null;
            var finished = FinishedRowsOf(cell);
            return [.. blanks.Select(row => finished.Find(done => done.Goal == row.Goal) ?? (error is null ? row : Failed(row, error)))];
        }
        catch (IOException error)
        {
            return [.. blanks.Select(row => Failed(row, error.Message))];
        }

        static SweepRow Failed(SweepRow row, string error) => row with { Status = CellStatus.Failed, Error = error };
    }

    private List<SweepRow> FinishedRowsOf(int cell)
    {
        if (!ResultFolder.HasResults(PathOf(cell)))
        {
            return [];
        }

        var saved = ResultFolder.Load(PathOf(cell));
        var experiment = saved.Experiment;
        SavedJson.RequireSame(PathOf(cell), experiment, Sweep.ExperimentOf(cell));
        var model = experiment.Source.Build();
        return [.. saved.Finished.Select(result =>
            new SweepRow(cell, Sweep.ValuesOf(cell), result.Goal, experiment.Missed(result) ? CellStatus.Missed : CellStatus.Done)
            {
                StopReason = result.StopReason,
                Measures = Measures.Of(model, result),
                Warnings = result.Warnings,
            })];
    }

    /// <summary>Does some work on a cell, and tells whether it went well. A failure is saved, not thrown.</summary>
    private bool Attempt(int cell, Action<Experiment> work)
    {
        try
        {
            work(Sweep.ExperimentOf(cell));
            return true;
        }
        catch (FolderInUseException)
        {
            // Another process is at this cell, which counts as missing until that one ends.
            return true;
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            AtomicFile.WriteText(ErrorPathOf(cell), ErrorText, Prose.Cause(error));
            return false;
        }
    }

    /// <summary>Takes over whatever cells the folder holds, if each has the settings that this sweep gives it.</summary>
    private void Adopt(FolderLock folderLock)
    {
        var cells = (Directory.Exists(CellsPath) ? Directory.GetFileSystemEntries(CellsPath) : [])
            .Select(entry => int.TryParse(Path.GetFileNameWithoutExtension(entry), NumberStyles.None, null, out var cell) ? cell : -1)
            .Where(cell => cell >= 0)
            .Order()
            .ToList();
        folderLock.RequireUnused(cells.Count > 0 || SavedSweep.Table.Marks(TablePath) ? [CellsFolder, TableFile] : []);
        if (cells.LastOrDefault() >= Sweep.CellCount)
        {
            throw new IOException(
                $"{Root} holds cell {cells[^1]} of a larger sweep than this one. Repeat the saved settings, or choose another folder.");
        }

        cells.ForEach(cell => ResultFolder.RequireSame(PathOf(cell), Sweep.ExperimentOf(cell)));
    }

    private string PathOf(int cell) => Path.Combine(CellsPath, cell.ToString(CultureInfo.InvariantCulture));

    private string ErrorPathOf(int cell) => PathOf(cell) + ".error";
}
