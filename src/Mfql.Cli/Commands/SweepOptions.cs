using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The arguments that describe a sweep: what varies, and the experiment that the cells share.</summary>
internal sealed class SweepOptions
{
    private readonly Option<string[]> vary;
    private readonly Option<string> seeds;
    private readonly Option<bool> solve;
    private readonly ExperimentOptions shared;

    public SweepOptions(Command command)
    {
        vary = Flags.Repeated(
            command,
            "--vary",
            "NAME=VALUES",
            "Vary a parameter or a setting over a list (1,2,5) or a range (0:1:0.25). It may be repeated.");
        seeds = Flags.Add(command, "--seeds", "VALUES", "Vary the seed, as in 1:10. Each cell then has one run.");
        solve = Flags.Switch(command, "--solve", "Solve each cell in place of learning it. A method that only solve has implies this.");
        shared = new(command, "Any method of learn or solve. Default: two-timescale, or exact with --solve.", _ => true);
    }

    public Sweep Read(ParseResult parsed, Terminal terminal)
    {
        var axes = (parsed.GetValue(vary) ?? [])
            .Select(text => new Typed(vary.Name, text).Assignment("NAME=VALUES, such as c5=1,2,5"))
            .ToList();
        if (parsed.GetValue(seeds) is { } values)
        {
            axes.Add((Settings.Seed.Flag, values));
        }

        var methods = axes.Where(axis => axis.Name.TrimStart('-') == Settings.Method.Name)
            .SelectMany(axis => axis.Value.Split(','))
            .Append(shared.Method(parsed));
        var onlySolvers = Enum.GetValues<SolveMethod>().Where(method => method != SolveMethod.TwoTimescale).Select(method => method.Spelled());
        var experiment = shared.Read(parsed, learns: !parsed.GetValue(solve) && !methods.Intersect(onlySolvers).Any());
        var parameters = experiment.Source.ParameterValues().Keys.ToList();
        var sweep = new Sweep(experiment, [.. axes.Select(axis => SweepAxis.Parse(axis.Name, axis.Value, parameters))]);
        var given = shared.Given(parsed);
        if (experiment.Learn is { } learn && sweep.Axes.Any(axis => axis.IsSeed) && !given.Contains(Settings.Runs))
        {
            sweep = sweep with { Experiment = experiment with { Learn = learn with { Runs = 1 } } };
        }

        sweep.Validate(given);
        if (shared.Narrowing(parsed, experiment) is { } narrowing)
        {
            terminal.Note(narrowing);
        }

        return sweep;
    }
}
