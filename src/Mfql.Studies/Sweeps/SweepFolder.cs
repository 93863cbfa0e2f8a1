using System.Collections.Concurrent;
using System.Globalization;

namespace Mfql.Studies;

/// <summary>A folder that holds a sweep: its grid, a <see cref="ResultFolder"/> for each cell, and the merged table.</summary>
internal sealed class SweepFolder
{
    private const string SweepFile = "sweep.json";

    private SweepFolder(string root, Sweep sweep) => (Root, Sweep) = (root, sweep);

    public string Root { get; }

    public Sweep Sweep { get; }

    public string TablePath => Path.Combine(Root, "sweep.csv");

    public static bool Holds(string path) => File.Exists(Path.Combine(path, SweepFile));

    /// <summary>The numbers that a saved sweep has so far.</summary>
    public static SavedSweep Load(string path) => Open(path).Gather();

    /// <summary>The sweep that a folder holds. It takes no lock, as each cell has its own.</summary>
    public static SweepFolder Open(string path) =>
        Holds(path)
            ? new(path, SavedFile.Read<Sweep>(Path.Combine(path, SweepFile)))
            : throw new IOException($"{path} holds no sweep: it has no {SweepFile}.");

    /// <summary>Starts a sweep in a locked folder, or goes on with the same sweep there.</summary>
    public static SweepFolder Claim(string path, FolderLock folderLock, Sweep sweep)
    {
        if (Holds(path))
        {
            var saved = Open(path);
            SavedJson.RequireSame(path, saved.Sweep, sweep);
            return saved;
        }

        folderLock.RequireUnused();
        SavedFile.Write(Path.Combine(path, SweepFile), sweep);
        return new(path, sweep);
    }

    /// <summary>Reads what every cell has saved.</summary>
    public SavedSweep Gather() => new(Sweep, [.. Enumerable.Range(0, Sweep.CellCount).AsParallel().AsOrdered().SelectMany(RowsOf)]);

    /// <summary>Runs cells side by side, and shares out among them the threads that are left over.</summary>
    public void Run(IReadOnlyList<int> cells, int threads, Action<double> report, CancellationToken cancellationToken)
    {
        var atOnce = Math.Clamp(cells.Count, 1, threads);
        var done = 0;
        var oneByOne = Partitioner.Create(cells, EnumerablePartitionerOptions.NoBuffering);
        Parallel.ForEach(oneByOne, new() { MaxDegreeOfParallelism = atOnce }, cell =>
        {
            if (!cancellationToken.IsCancellationRequested)
            {
                Run(cell, threads / atOnce, cancellationToken);
                report((double)Interlocked.Increment(ref done) / cells.Count);
            }
        });
    }

    /// <summary>Does what is left of one cell. A failure is saved, not thrown.</summary>
    public void Run(int cell, int threads, CancellationToken cancellationToken)
    {
        try
        {
            Forget(cell);
            using var folder = ResultFolder.Open(PathOf(cell), Sweep.ExperimentOf(cell).OnThreads(threads), resume: true);
            folder.Run(null, cancellationToken);
        }
        catch (FolderInUseException)
        {
            // Another process is at this cell, which counts as missing until that one ends.
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            AtomicFile.WriteText(ErrorPathOf(cell), (error is AggregateException all ? all.Flatten().InnerExceptions[0] : error).Message);
        }
    }

    /// <summary>Drops the record of a cell's failure, as it is about to be tried again.</summary>
    public void Forget(int cell)
    {
        if (File.Exists(ErrorPathOf(cell)))
        {
            File.Delete(ErrorPathOf(cell));
        }
    }

    /// <summary>Removes the sweep if no cell has saved anything, so that the folder is free for a corrected one.</summary>
    public void AbandonIfEmpty()
    {
        var cells = Path.Combine(Root, "cells");
        if (Directory.Exists(cells) && Directory.EnumerateDirectories(cells).Any())
        {
            return;
        }

        Enumerable.Range(0, Sweep.CellCount).ToList().ForEach(Forget);
        File.Delete(Path.Combine(Root, SweepFile));
        if (Directory.Exists(cells) && !Directory.EnumerateFileSystemEntries(cells).Any())
        {
            Directory.Delete(cells);
        }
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

    private string PathOf(int cell) => Path.Combine(Root, "cells", cell.ToString(CultureInfo.InvariantCulture));

    private string ErrorPathOf(int cell) => PathOf(cell) + ".error";
}
