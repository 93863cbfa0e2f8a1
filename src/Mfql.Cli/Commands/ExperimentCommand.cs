using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql learn and mfql solve: run one experiment, show it, and save it if asked.</summary>
internal sealed class ExperimentCommand
{
    private readonly Terminal terminal;
    private readonly bool learns;
    private readonly ExperimentOptions options;
    private readonly SimulatorOptions simulator;
    private readonly Option<string> threads;
    private readonly Option<bool> json;
    private readonly Option<string> folder;
    private readonly Option<bool> resume;
    private readonly Option<string> interval;
    private readonly ReportOption report;

    private ExperimentCommand(Command command, Terminal terminal, bool learns, string methods)
    {
        (this.terminal, this.learns) = (terminal, learns);
        options = new(command, methods, setting => (learns ? setting.Learners.Length : setting.Solvers.Length) > 0);
        simulator = new(command, isListed: learns);
        threads = Flags.Add(command, "--threads", "N", "Threads to use. Results do not depend on it. Default: one for each core.");
        json = Flags.Json(command);
        folder = Flags.Add(command, "--out", "DIR", "Save results, checkpoints and a report in this folder.");
        resume = Flags.Switch(command, "--resume", "Go on from what the same command saved in --out, if anything.");
        interval = Flags.Add(command, "--checkpoint-every", "SECONDS", "The time between checkpoints. Default: 10.");
        report = new(command, terminal);
    }

    public static Command Learn(Terminal terminal) => Create(
        new(
            "learn",
            "Learn a model from samples alone. The defaults are the paper's.",
            ("mfql learn", "The paper's experiment: the game and control, 10 runs of each."),
            ("mfql learn --goal game --set c4=0.4 --episodes 8000 --runs 4", "A shorter run, with one parameter changed."),
            ("mfql learn epidemic --method empirical --samples 1.6e6", "The learner that needs the fewest samples."),
            ("mfql learn crowd --method actor-critic --samples 2e7", "Model-free, with mixed policies, for any goal and with or without a horizon."),
            ("mfql learn --method priced --goal control --out results --resume", "Control without bias, saved as it goes. Repeat it to go on.")),
        terminal,
        learns: true,
        "two-timescale (default), synchronous, priced, empirical or actor-critic.");

    public static Command Solve(Terminal terminal) => Create(
        new(
            "solve",
            "Solve a model from its transition probabilities, with certificates.",
            ("mfql solve epidemic", "The game and control, with the price of anarchy and the toll."),
            ("mfql solve --goal control --formulation stationary --json", "The least social cost, as JSON."),
            ("mfql solve beach-bar --goal game --horizon 10 --method mirror-descent", "A time-dependent game."),
            ("mfql solve epidemic --horizon 60 --change contagion=0.5", "The way from one stationary solution to the next."),
            ("mfql solve --method two-timescale --goal game --rate-q 1 --rate-mu 0.02 --iterations 2e5 --tolerance 0",
                "The paper's deterministic iteration.")),
        terminal,
        learns: false,
        "exact (default), two-timescale, modified-bellman, mirror-descent or fictitious-play.");

    private static ToolCommand Create(ToolCommand command, Terminal terminal, bool learns, string methods)
    {
        command.SetAction(new ExperimentCommand(command, terminal, learns, methods).Run);
        return command;
    }

    private int Run(ParseResult parsed)
    {
        Snapshot.PrepareFor(terminal.Host);
        using var process = simulator.Read(parsed, terminal);
        var experiment = Read(parsed, process);
        var results = parsed.GetValue(folder) is { } path ? RunIn(path, experiment, parsed) : RunUnsaved(experiment, parsed);
        return !results.IsComplete ? ExitCode.Interrupted : results.Results.Any(experiment.Missed) ? ExitCode.Missed : ExitCode.Done;
    }

    private Experiment Read(ParseResult parsed, SimulatorProcess? process)
    {
        var experiment = options.Read(parsed, learns, process);
        Settings.RequireFit(experiment, options.Given(parsed));
        Flags.RequireWith(parsed, folder, resume, interval, report.Skip);
        if (options.Narrowing(parsed, experiment) is { } narrowing)
        {
            terminal.Note(narrowing);
        }

        return experiment.OnThreads(parsed.Typed(threads)?.Count);
    }

    private ExperimentResults RunUnsaved(Experiment experiment, ParseResult parsed)
    {
        var model = experiment.Source.BuildBounded();
        var results = new ExperimentResults(experiment, []);
        Compute(parsed, model, () => results, progress =>
        {
            foreach (var result in experiment.Answers(model, experiment.Goals, null, progress, terminal.Cancellation))
            {
                results = results with { Results = results.Results.Add(result) };
            }
        });
        if (!results.IsComplete)
        {
            terminal.Note("Interrupted: these are the results so far. With --out DIR, a run can be resumed.");
        }

        return results;
    }

    private ExperimentResults RunIn(string path, Experiment experiment, ParseResult parsed)
    {
        var seconds = parsed.Typed(interval)?.Number ?? CheckpointFolder.DefaultInterval.TotalSeconds;
        Require.InRange(seconds, 0, 1e9, interval.Name);
        using var saved = ResultFolder.Open(path, experiment, parsed.GetValue(resume));
        saved.CheckpointInterval = TimeSpan.FromSeconds(seconds);
        saved.Warnings.ToList().ForEach(terminal.Warn);
        Compute(parsed, saved.Model, () => saved.SoFar, progress => saved.Run(progress, terminal.Cancellation));
        terminal.Note(saved.SoFar.IsComplete
            ? $"Saved in {path}."
            : $"Interrupted: these are the results so far. They are saved in {path}; repeat the command with --resume to go on.");
        report.Draw(parsed, () => Report.Write(saved.SoFar, path));
        return saved.SoFar;
    }

    /// <summary>Does the work and shows its results. Those that were reached are shown even if a later step fails.</summary>
    private void Compute(ParseResult parsed, Model model, Func<ExperimentResults> soFar, Action<IProgress<LearnProgress>> work)
    {
        try
        {
            terminal.ShowProgress(learns ? "Learning" : "Solving", advance => work(new ShareProgress(advance)));
        }
        finally
        {
            if (soFar() is { Results.IsEmpty: false } results)
            {
                Show(terminal, model, results, parsed.GetValue(json));
            }
        }
    }

    /// <summary>Prints results, and then what to know before relying on them.</summary>
    public static void Show(Terminal terminal, Model model, ExperimentResults results, bool asJson)
    {
        if (asJson)
        {
            ResultJson.Write(terminal, model, results);
            new Snapshot(results).LeaveFor(terminal.Host);
        }
        else
        {
            ResultView.Show(terminal.Screen, model, results);
        }

        foreach (var result in results.Results)
        {
            result.Warnings.ToList().ForEach(warning => terminal.Warn($"{result.Goal.Spelled()}: {warning}"));
            if (results.Experiment.Missed(result))
            {
                terminal.Warn($"{result.Goal.Spelled()}: {Sentences.Miss(result)}");
            }
        }

        if (results.Experiment.Goals.Contains(Goal.ControlGame) && model.Benchmark is null && !model.Means.Any(mean => mean.IsLocal))
        {
            terminal.Note("No mean of this model has local = true, so its control game is the same as its game.");
        }

        if (results.Experiment.Learn is { Method: LearnMethod.TwoTimescale } && Sentences.BetterLearner(model, [.. results.Results.Select(result => result.Goal)]) is { } advice)
        {
            terminal.Note(advice);
        }
    }
}
