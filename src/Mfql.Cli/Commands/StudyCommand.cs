using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql study: rerun the paper's experiments, and write their report.</summary>
internal sealed class StudyCommand
{
    private readonly Terminal terminal;
    private readonly Option<string> folder, episodes, runs, seed, scheme, threads;
    private readonly Option<bool> resume;

    private StudyCommand(Command command, Terminal terminal)
    {
        this.terminal = terminal;
        folder = Flags.Add(command, "--out", "DIR", "Save the results, the figures and report.html in this folder. Default: study.");
        resume = Flags.Switch(command, "--resume", "Go on from what the same command saved, if anything.");
        episodes = Flags.Add(command, "--episodes", "N", "Episodes of each run. Every other budget is a share of it. Default: 80000.");
        runs = Flags.Add(command, Settings.Runs);
        seed = Flags.Add(command, Settings.Seed with { Description = "The seed of the first run. Default: 1." });
        scheme = Flags.Add(command, Settings.Scheme);
        threads = Flags.Add(command, "--threads", "N", "Threads to use. Results do not depend on it. Default: one for each core.");
    }

    public static Command Create(Terminal terminal)
    {
        var command = new ToolCommand(
            "study",
            "Rerun the paper's experiments and some that it lacks, and write an HTML report.",
            ("mfql study --out study", "The whole study. After Ctrl-C, repeat it with --resume."),
            ("mfql study --episodes 2000 --runs 4 --out glance", "A small one."));
        command.SetAction(new StudyCommand(command, terminal).Run);
        return command;
    }

    private int Run(ParseResult parsed)
    {
        var (path, study) = (parsed.GetValue(folder) ?? "study", Read(parsed));
        var threadCount = parsed.ThreadCount(threads);
        study.Validate();
        using var folderLock = new FolderLock(path);
        var (saved, stages) = (StudyFolder.Claim(path, folderLock, study, parsed.GetValue(resume)), study.Stages);
        terminal.Warn(folderLock.Warning);
        foreach (var (index, (title, parts)) in stages.Index())
        {
            terminal.Note($"{index + 1} of {stages.Count}: {title}");
            terminal.ShowProgress("Running", report => saved.Run(parts, threadCount, report, terminal.Cancellation));
            if (terminal.Cancellation.IsCancellationRequested)
            {
                terminal.Note($"Interrupted. The work so far is saved in {path}; repeat the command with --resume to go on.");
                return ExitCode.Interrupted;
            }
        }

        ReportCommand.Announce(terminal, Report.Write(saved, path));
        return ExitCode.Done;
    }

    private Study Read(ParseResult parsed)
    {
        var paper = new Study();
        return new()
        {
            Episodes = parsed.Typed(episodes)?.Whole ?? paper.Episodes,
            Runs = parsed.Typed(runs)?.Count ?? paper.Runs,
            Seed = parsed.Typed(seed)?.Whole ?? paper.Seed,
            Scheme = parsed.Typed(scheme)?.Choice<DiffusionScheme>() ?? paper.Scheme,
        };
    }
}
