using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The arguments that describe an experiment: the model, the goals and every setting.</summary>
internal sealed class ExperimentOptions
{
    private readonly ModelOptions model;
    private readonly GoalOption goal;
    private readonly Option<string[]> changes;
    private readonly Dictionary<Setting, Option<string>> settings = [];

    /// <summary>Adds the arguments to a command. Those that it does not list are still parsed, to say where they belong.</summary>
    public ExperimentOptions(Command command, string methods, Func<Setting, bool> isListed)
    {
        settings[Settings.Method] = Flags.Add(command, Settings.Method with { Description = methods });
        goal = new(command);
        model = new(command);
        changes = Flags.Repeated(command, "--change", "NAME=FORMULA",
            "With --horizon, follow the population from its stationary solution after a parameter changes at t = 0. The formula may read t. It may be repeated.");
        changes.Hidden = !isListed(Settings.Formulation);
        (settings[Settings.Scheme], settings[Settings.Horizon]) = (model.Scheme, model.Horizon);
        foreach (var setting in Settings.All)
        {
            settings[setting] = settings.GetValueOrDefault(setting) ?? Flags.Add(command, setting);
            settings[setting].Hidden = !isListed(setting);
        }
    }

    public string? Method(ParseResult parsed) => parsed.GetValue(settings[Settings.Method]);

    /// <summary>The settings that were given.</summary>
    public List<Setting> Given(ParseResult parsed) => [.. Settings.All.Where(setting => parsed.GetValue(settings[setting]) is not null)];

    /// <summary>What to say if both goals were asked for, and an experiment answers only one.</summary>
    public string? Narrowing(ParseResult parsed, Experiment experiment) =>
        goal.Named(parsed) is null && experiment is { Goals: [_], Solve: not null } ? Prose.OnlyGame : null;

    /// <summary>The experiment, not yet checked for settings that its method would ignore.</summary>
    public Experiment Read(ParseResult parsed, bool learns, SimulatorProcess? simulator = null)
    {
        var changed = (parsed.GetValue(changes) ?? []).Select(text => new Typed("--change", text).Assignment("NAME=FORMULA")).ToList();
        Require.Distinct(changed.Select(change => change.Name), "The parameters given to --change");
        var source = model.Read(parsed, simulator) with { Changes = changed.Named() };
        var experiment = new Experiment
        {
            Source = source,
            Goals = goal.Read(parsed, source),
            Learn = learns ? new() { Method = simulator is null ? default : LearnMethod.Empirical } : null,
            Solve = learns ? null : new(),
        };
        experiment.Validate();
        return Given(parsed).Aggregate(experiment, (changed, setting) => setting.Apply(changed, parsed.Typed(settings[setting])!.Value));
    }
}
