using System.CommandLine;
using Mfql.Studies;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>mfql simulate: let a finite number of agents play a mean field policy.</summary>
internal sealed class SimulateCommand(Command command, Terminal terminal)
{
    private const string SavedFile = "simulation.json";

    private static readonly Signature Saved = new(@"\{""model"":.*?""agents"":");

    private readonly Option<string> agents = Flags.Add(command, "--agents", "N", "The number of agents, up to a billion.");
    private readonly GoalOption goal = new(command);
    private readonly Option<string> policy = Flags.Add(command, "--policy", "FILE", $"Play this policy, and not the solved one. {CertifyCommand.Formats}");
    private readonly ModelOptions modelOptions = new(command);
    private readonly Option<string> steps = Flags.Add(command, "--steps", "S", "Without a horizon, the steps of a run, whose later half is averaged. Default: 1000.");
    private readonly Option<string> runs = Flags.Add(command, "--runs", "R", "Independent runs. Default: 20.");
    private readonly Option<string> seed = Flags.Add(command, "--seed", "S", "The seed of the first run. Default: 1.");
    private readonly Option<string> threads = Flags.Add(command, "--threads", "N", "Threads to use. Results do not depend on it. Default: one for each core.");
    private readonly Option<bool> json = Flags.Json(command);
    private readonly Option<string> folder = Flags.Add(command, "--out", "DIR", $"Save {SavedFile} and a report in this folder.");
    private readonly ReportOption report = new(command, terminal);

    public static Command Create(Terminal terminal)
    {
        var command = new ToolCommand(
            "simulate",
            "Let N agents play the mean field policy against their own population.",
            ("mfql simulate epidemic --agents 500", "Each statistic and the cost of 500 agents, beside the limit."),
            ("mfql simulate beach-bar --agents 50 --horizon 10 --goal game --out fifty", "With a report of sample paths, and of the error against N."));
        command.SetAction(new SimulateCommand(command, terminal).Run);
        return command;
    }

    private int Run(ParseResult parsed)
    {
        var options = Options(parsed);
        var source = modelOptions.Read(parsed);
        var (model, experiment) = (source.BuildBounded(), new Experiment { Source = source, Goals = goal.Read(parsed, source), Solve = new() });
        experiment.Validate();
        Simulation.Validate(model, options);
        Flags.RequireWith(parsed, folder, report.Skip);
        var path = parsed.GetValue(folder);
        using var folderLock = path is null ? null : Claim(path);

        var (limits, missed) = parsed.GetValue(policy) is { } file ? (Given(file, model, goal.Named(parsed)), false) : Solved(experiment, model);
        var results = Simulate(model, limits, [options]);
        Show(model, results, parsed.GetValue(json));
        if (path is not null)
        {
            AtomicFile.Write(Path.Combine(path, SavedFile), Saved, stream => ResultJson.Write(stream, model, results));
            terminal.Note($"Saved in {path}.");
            report.Draw(parsed, () =>
            {
                var others = Simulate(model, limits, [.. SimulationReport.Sizes(options.Agents).Except([options.Agents]).Select(size => options with { Agents = size })]);
                return ReportFiles.Write(() => SimulationReport.Of(model, results, [.. results.Concat(others).OrderBy(result => result.Agents)]), path);
            });
        }

        return missed ? ExitCode.Missed : ExitCode.Done;
    }

    private SimulateOptions Options(ParseResult parsed)
    {
        var defaults = new SimulateOptions { Agents = parsed.Typed(agents)?.Count ?? throw new ArgumentException("simulate needs --agents N.") };
        return defaults with
        {
            Steps = parsed.Typed(steps)?.Count,
            Runs = parsed.Typed(runs)?.Count ?? defaults.Runs,
            Seed = parsed.Typed(seed)?.Whole ?? defaults.Seed,
            Threads = parsed.ThreadCount(threads),
        };
    }

    /// <summary>A folder has one report, so one that holds other work is refused before anything is computed.</summary>
    private static FolderLock Claim(string path)
    {
        Require.That(!string.IsNullOrWhiteSpace(path), $"The folder's name is empty.");
        Require.That(
            !ResultFolder.HasResults(path) && !SweepFolder.Holds(path) && !StudyFolder.Holds(path),
            $"{path} holds other results, whose report this would replace. Choose another folder.");
        Saved.RequireReplaceable(Path.Combine(path, SavedFile));
        return new(path);
    }

    private static List<Result> Given(string file, Model model, Goal? named)
    {
        var policies = PolicyFile.Read(file);
        return named is { } asked
            ? [(policies.Find(given => given.Goal == asked) ?? policies[0]).Evaluate(model, asked)]
            : [.. policies.Select(given => given.Evaluate(model, given.Goal ?? Goal.Game))];
    }

    private (List<Result> Limits, bool Missed) Solved(Experiment experiment, Model model)
    {
        List<Result> limits = [];
        terminal.ShowProgress("Solving", advance => limits.AddRange(experiment.Answers(model, experiment.Goals, null, new ShareProgress(advance), terminal.Cancellation)));
        terminal.Cancellation.ThrowIfCancellationRequested();
        foreach (var limit in limits)
        {
            limit.Warnings.ToList().ForEach(warning => terminal.Warn($"{limit.Goal.Spelled()}: {warning}"));
            terminal.Warn(experiment.Missed(limit) ? $"{limit.Goal.Spelled()}: The solver missed its tolerance, so the policy that the agents play is not a solution." : null);
        }

        return (limits, limits.Exists(experiment.Missed));
    }

    private List<SimulationResult> Simulate(Model model, List<Result> limits, List<SimulateOptions> sizes)
    {
        List<SimulationResult> results = [];
        terminal.ShowProgress("Simulating", advance =>
        {
            foreach (var (limit, options) in limits.SelectMany(_ => sizes, (limit, options) => (limit, options)))
            {
                results.Add(Simulation.Run(model, limit, options, terminal.Cancellation));
                advance((double)results.Count / (limits.Count * sizes.Count));
            }
        });
        return results;
    }

    private void Show(Model model, List<SimulationResult> results, bool asJson)
    {
        if (asJson)
        {
            ResultJson.Write(terminal, model, results);
        }
        else
        {
            terminal.Screen.MarkupLine($"[bold]{Terminal.Escaped(model.Name)}[/]{(Prose.Negation(model) is { } negation ? $". {negation}" : "")}");
            foreach (var result in results)
            {
                var table = SimulationReport.Table(model, result);
                terminal.Screen.Write(new Rows(new Text(""), new Text(table.Caption), Tables.Of(table.Header, table.Rows), new Text(""), new Text(SimulationReport.Finding(result))));
            }
        }

        results.ForEach(result => result.Warnings.ToList().ForEach(warning => terminal.Warn($"{result.Goal.Spelled()}: {warning}")));
    }
}
