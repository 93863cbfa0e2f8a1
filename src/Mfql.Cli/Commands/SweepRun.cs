using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>One use of a sweep's folder: run the cells that lack a result, here or on Slurm, and merge them. Each way returns the exit status.</summary>
/// <param name="terminal">Where to write.</param>
/// <param name="saved">The sweep.</param>
/// <param name="threads">The threads to use here.</param>
internal sealed class SweepRun(Terminal terminal, SweepFolder saved, int threads)
{
    /// <summary>What is known of why a cell did not run to its end.</summary>
    private Func<int, string?> fate = _ => null;

    public bool AsJson { get; init; }

    /// <summary>Draws the report. A sweep whose folder is not kept has none, and no table either.</summary>
    public Action<SavedSweep>? Draw { get; init; }

    private bool IsCancelled => terminal.Cancellation.IsCancellationRequested;

    public int OneCell(int cell)
    {
        saved.Run(cell, threads, terminal.Cancellation);
        return Conclude(new(saved.Sweep, [.. saved.RowsOf(cell)]));
    }

    public int Here()
    {
        var before = Gather();
        var cells = before.Unfinished;
        terminal.ShowProgress("Sweeping", advance => saved.Run(cells, new(threads, advance, terminal.Cancellation)));
        return Merge(saved.Gather(before, cells, threads));
    }

    /// <summary>Sees what became of the tasks of earlier commands, names their faults, and submits what is then missing.</summary>
    /// <param name="cluster">The sweep's jobs.</param>
    /// <param name="waits">Whether to wait for the tasks. A command that does not is repeated to poll, so it leaves failed cells alone.</param>
    public int OnSlurm(SlurmSweep cluster, bool waits)
    {
        if (cluster.TasksLeft > 0 && !Wait())
        {
            var meanwhile = Gather();
            return Leave(meanwhile, NameFaults(meanwhile));
        }

        fate = cluster.Fates();
        var merged = Gather();
        var wanted = waits ? merged.Unfinished : merged.CellsThatAre(CellStatus.Missing);
        var cells = wanted.SkipWhile(cell => !IsCancelled && !saved.CanStart(cell)).ToList();
        merged = saved.Gather(merged, [.. wanted.SkipLast(cells.Count)], threads);
        var exitCode = cells.Count == 0 ? Merge(merged, retriesFailures: waits) : NameFaults(merged);
        if (cells.Count == 0)
        {
            return exitCode;
        }

        try
        {
            cluster.Submit(cells, terminal.Note, terminal.Cancellation);
        }
        catch (IOException) when (cluster.Jobs.All.Length == 0)
        {
            saved.AbandonIfEmpty();
            throw;
        }

        terminal.Note($"The scripts and the logs are in {cluster.Jobs.Home}.");
        if (!Wait())
        {
            return Leave(merged, exitCode);
        }

        fate = cluster.Fates();
        return Merge(saved.Gather(merged, cells, threads));

        bool Wait()
        {
            if (waits)
            {
                terminal.ShowProgress("Waiting for Slurm", advance => cluster.Wait(0, advance, terminal.Cancellation));
            }

            return waits && !IsCancelled;
        }
    }

    private SavedSweep Gather()
    {
        var merged = saved.Gather(threads);
        if (merged.Unfinished.Count < saved.Sweep.CellCount)
        {
            terminal.Note($"{saved.Sweep.CellCount - merged.Unfinished.Count} of {saved.Sweep.CellCount} cells are done already.");
        }

        return merged;
    }

    /// <summary>Names what has gone wrong so far in a sweep that goes on, and writes the table if anything has.</summary>
    private int NameFaults(SavedSweep merged)
    {
        var faults = merged.Rows.Where(row => row.Status == CellStatus.Missing ? fate(row.Cell) is not null : row.Status != CellStatus.Done).ToList();
        if (faults.Count == 0)
        {
            return ExitCode.Done;
        }

        SweepView.WarnOfFaults(terminal, saved.Sweep, faults, fate);
        WriteTable(merged);
        return ExitCode.Missed;
    }

    private int Leave(SavedSweep merged, int exitCode)
    {
        terminal.Note("The tasks go on in Slurm. Repeat the command to merge their results.");
        if (AsJson)
        {
            SweepView.WriteJson(terminal, merged);
        }

        return IsCancelled ? ExitCode.Interrupted : exitCode;
    }

    private int Merge(SavedSweep merged, bool retriesFailures = true)
    {
        if (merged.Rows.Select(row => row.Error).Distinct().ToList() is [{ } error])
        {
            // What fails every cell in the same way is a fault of the command.
            saved.AbandonIfEmpty();
            throw new ArgumentException(error);
        }

        if (AsJson)
        {
            SweepView.WriteJson(terminal, merged);
        }
        else
        {
            SweepView.Show(terminal, merged);
        }

        var exitCode = Conclude(merged);
        if (Draw is not null)
        {
            WriteTable(merged);
            Draw(merged);
            if (merged.Unfinished.Count > 0)
            {
                terminal.Note($"{merged.Unfinished.Count} of {saved.Sweep.CellCount} cells lack a result. "
                    + $"Repeat the command {(retriesFailures ? "" : "without --no-wait ")}to run only those.");
            }
        }

        return exitCode;
    }

    private void WriteTable(SavedSweep merged)
    {
        merged.WriteTable(saved.TablePath);
        terminal.Note($"The table is {saved.TablePath}.");
    }

    /// <summary>Passes on warnings, and names the cells that are not done. After an interruption, those that were merely not reached are no news.</summary>
    private int Conclude(SavedSweep merged)
    {
        var isInterrupted = IsCancelled && merged.Unfinished.Count > 0;
        var faults = merged.Rows.Where(row => row.Status != CellStatus.Done && !(isInterrupted && row.Status == CellStatus.Missing)).ToList();
        merged.Warnings.ToList().ForEach(terminal.Warn);
        SweepView.WarnOfFaults(terminal, saved.Sweep, faults, fate);
        return isInterrupted ? ExitCode.Interrupted : faults.Count == 0 ? ExitCode.Done : ExitCode.Missed;
    }
}
