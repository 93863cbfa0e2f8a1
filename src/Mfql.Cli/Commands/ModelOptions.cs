using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The arguments that choose a model: MODEL, --set, --scheme and --horizon.</summary>
internal sealed class ModelOptions
{
    private const string DefaultModel = "linear-quadratic";

    private readonly Argument<string> model = new("MODEL")
    {
        Description = $"A built-in model (see 'mfql models') or the path of a model file. Default: {DefaultModel}.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<string[]> parameters;

    /// <summary>Adds the arguments to a command.</summary>
    public ModelOptions(Command command)
    {
        command.Add(model);
        parameters = Flags.Repeated(command, "--set", "NAME=VALUE", "Change a parameter of the model. It may be repeated.");
        Scheme = Flags.Add(command, Settings.Scheme);
        Horizon = Flags.Add(command, Settings.Horizon);
    }

    public Option<string> Scheme { get; }

    public Option<string> Horizon { get; }

    /// <summary>The model, or else the problem that a simulator states.</summary>
    public ModelSource Read(ParseResult parsed, SimulatorProcess? simulator = null)
    {
        if (simulator is not null)
        {
            var rival = parsed.GetValue(model) is null ? new Option[] { parameters, Scheme, Horizon }.FirstOrDefault(parsed.Has)?.Name : model.Name;
            Require.That(rival is null, $"{rival} and --simulator cannot be given together, since a simulator states its own problem.");
            return simulator.Start();
        }

        var changes = (parsed.GetValue(parameters) ?? []).Select(text => new Typed("--set", text).Assignment("NAME=VALUE")).ToList();
        Require.Distinct(changes.Select(change => change.Name), "The parameters given to --set");
        return ModelSource.Open(parsed.GetValue(model) ?? DefaultModel) with
        {
            Parameters = changes.Select(change => (change.Name, new Typed($"--set {change.Name}", change.Value).Number)).Named(),
            Scheme = parsed.Typed(Scheme)?.Choice<DiffusionScheme>() ?? default,
            Horizon = parsed.Typed(Horizon)?.Count,
        };
    }
}
