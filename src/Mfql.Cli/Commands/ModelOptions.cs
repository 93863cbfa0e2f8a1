using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The arguments that choose a model: MODEL, --set, --scheme and --horizon.</summary>
internal sealed class ModelOptions
{
    private readonly Argument<string> model = new("MODEL")
    {
        Description = "A built-in model (see 'mfql models') or the path of a model file.",
        DefaultValueFactory = _ => "linear-quadratic",
    };

    private readonly Option<string[]> parameters = new("--set")
    {
        HelpName = "NAME=VALUE",
        Description = "Change a parameter of the model. It may be repeated.",
        Arity = ArgumentArity.OneOrMore,
    };

    /// <summary>Adds the arguments to a command.</summary>
    public ModelOptions(Command command)
    {
        command.Add(model);
        command.Add(parameters);
        Scheme = Flags.Add(command, Settings.Scheme);
        Horizon = Flags.Add(command, Settings.Horizon);
    }

    public Option<string> Scheme { get; }

    public Option<string> Horizon { get; }

    public ModelSource Read(ParseResult parsed)
    {
        var changes = (parsed.GetValue(parameters) ?? []).Select(text => new Typed("--set", text).Assignment("NAME=VALUE")).ToList();
        Require.Distinct(changes.Select(change => change.Name), "The parameters given to --set");
        return ModelSource.Open(parsed.GetRequiredValue(model)) with
        {
            Parameters = changes.Select(change => (change.Name, new Typed($"--set {change.Name}", change.Value).Number)).Named(),
            Scheme = parsed.Typed(Scheme)?.Choice<DiffusionScheme>() ?? default,
            Horizon = parsed.Typed(Horizon)?.Count,
        };
    }
}
