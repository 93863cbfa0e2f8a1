using System.CommandLine;
using System.CommandLine.Parsing;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql sweep: run the missing cells of a grid, here or on Slurm, and merge them.</summary>
internal sealed class SweepCommand
{
    private readonly Terminal terminal;
    private readonly SweepOptions options;
    private readonly Option<string> threads, folder, atOnce, cell;
    private readonly Option<bool> json, slurm, noWait;
    private readonly Option<string[]> sbatch;
    private readonly ReportOption report;

    private SweepCommand(Command command, Terminal terminal)
    {
        this.terminal = terminal;
        options = new(command);
        threads = Flags.Add(command, "--threads", "N", "Threads to use here. Results do not depend on it. Default: one for each core.");
        json = Flags.Json(command);
        folder = Flags.Add(
            command, "--out", "DIR", "Save each cell, sweep.csv and a report in this folder. Repeat the command to do the missing cells.");
        Flags.Switch(command, "--resume", "Changes nothing: a sweep always goes on from what --out holds.");
        report = new(command, terminal);
        slurm = Flags.Switch(command, "--slurm", "Run the cells as a Slurm job array, wait for it, and merge the results.");
        sbatch = Flags.Repeated(command, "--sbatch", "OPTION", "Pass one option to sbatch, as in --sbatch=--time=30. It may be repeated.");
        atOnce = Flags.Add(command, "--at-once", "N", "The most tasks of an array that Slurm may run at one time.");
        noWait = Flags.Switch(command, "--no-wait", "Return once the jobs are submitted. Repeat the command later to merge.");
        cell = Flags.Add(command, "--cell", "N", "Run one cell of the sweep that --out holds. Each Slurm task does this.");
    }

    /// <summary>How a node starts this same tool.</summary>
    private static string[] Self => Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet"
        ? [Environment.ProcessPath!, typeof(SweepCommand).Assembly.Location]
        : [Environment.ProcessPath!];

    public static Command Create(Terminal terminal)
    {
        var command = new ToolCommand(
            "sweep",
            "Run a grid of parameters, settings and seeds, here or on Slurm.",
            ("mfql sweep epidemic --solve --vary contagion=0.4:0.9:0.1 --out contagion", "Solve for six values of a parameter."),
            ("mfql sweep --goal game --vary omega-mu=0.15,0.5,0.85 --seeds 1:5 --episodes 8000 --out rates",
                "Learn at three rates, with five seeds each."),
            ("mfql sweep --vary c5=0:5 --seeds 1:20 --out c5 --slurm --sbatch=--time=10 --sbatch=--mem=1G", "120 cells as a Slurm job array."));
        command.SetAction(new SweepCommand(command, terminal).Run);
        return command;
    }

    private int Run(ParseResult parsed)
    {
        var path = parsed.GetValue(folder);
        var threadCount = parsed.ThreadCount(threads);
        Flags.RequireWith(parsed, folder, slurm, cell, report.Skip);
        Flags.RequireWith(parsed, slurm, sbatch, atOnce, noWait);
        Require.That(
            !(parsed.Has(slurm) && parsed.Has(threads)),
            $"--threads is for a sweep on this machine. On Slurm, give --sbatch=--cpus-per-task=N.");
        Require.InRange(parsed.Typed(atOnce)?.Count ?? 1, 1, Sweep.MostCells, atOnce.Name);
        if (parsed.Has(slurm))
        {
            SlurmSweep.RequireUsable(path!, parsed.GetValue(sbatch) ?? []);
        }

        if (parsed.Typed(cell) is { } number)
        {
            return RunCell(SweepFolder.Open(path!), number.Count, threadCount, parsed);
        }

        var sweep = options.Read(parsed, terminal);
        var root = path ?? Directory.CreateTempSubdirectory("mfql-").FullName;
        using var scratch = path is null ? new Cleanup(() => Directory.Delete(root, recursive: true)) : null;
        using var folderLock = new FolderLock(root);
        var saved = SweepFolder.Claim(root, folderLock, sweep);
        terminal.Warn(path is null ? null : folderLock.Warning);
        var run = new SweepRun(terminal, saved, threadCount)
        {
            AsJson = parsed.GetValue(json),
            Draw = path is null ? null : merged => report.Draw(parsed, () => Report.Write(merged, path)),
        };
        return parsed.GetValue(slurm)
            ? run.OnSlurm(new(saved, Self, parsed.GetValue(sbatch) ?? [], parsed.Typed(atOnce)?.Count), waits: !parsed.GetValue(noWait))
            : run.Here();
    }

    private int RunCell(SweepFolder saved, int number, int threadCount, ParseResult parsed)
    {
        var other = parsed.CommandResult.Children.FirstOrDefault(given => given.Tokens.Count > 0
            && !(given is OptionResult { Option: var option } && (option == folder || option == cell || option == threads)));
        Require.That(
            other is null && !parsed.Has(slurm) && !parsed.Has(json),
            $"--cell takes its settings from the saved sweep, so it goes only with --out and --threads.");
        Require.InRange(number, 0, saved.Sweep.CellCount - 1, "The cell's number");
        return new SweepRun(terminal, saved, threadCount).OneCell(number);
    }
}
