using Microsoft.FSharp.Core;

namespace Mfql.Studies;

/// <summary>Turns formulas into a model's functions, whose faults point back to the file even in mid-run.</summary>
/// <param name="outline">The model so far, with its spaces, aggregates and time.</param>
/// <param name="binder">Gives formulas their meaning.</param>
internal sealed class FunctionReader(Model outline, Binder binder)
{
    public Model Outline => outline;

    public Binder Binder => binder;

    /// <summary>The error for a fault of a formula, with the state, action and population at which it happened.</summary>
    public ModelFileException Fault(TomlNode node, string cause, int state, int action, Core.Crowd crowd) =>
        node.Place.Error(outline.Fault(cause, state, action, crowd).Message, null);

    /// <summary>The place of a state variable that rules or a diffusion may move, by the key that names it.</summary>
    public int MovingVariable(TomlNode entry) => outline.States.IndexOf(entry.Key) switch
    {
        < 0 => throw entry.KeyPlace.Error(
            $"There is no state variable '{entry.Key}'. {Spelling.Hint(entry.Key, outline.States.Variables.Select(variable => variable.Name))}"),
        var index when outline.States.Variables[index].Chain is null => index,
        _ => throw entry.KeyPlace.Error($"{entry.Key} follows an AR(1) process by itself, so nothing else can move it."),
    };

    /// <summary>A cost, which is a reward negated.</summary>
    public AgentFunction Cost(TomlNode node) => Function(
        node,
        node.Key.EndsWith("reward", StringComparison.Ordinal) ? Terms.Of("-", Terms.Number(0), binder.Read(node)) : binder.Read(node),
        $"The {node.Key.Replace('_', ' ')}",
        Compiler.CostRange(outline));

    /// <summary>The conditions of 'allowed' that hold once and for all, and those that read the population or the time.</summary>
    public (Func<int, int, bool>? Allowed, Func<int, int, Population, bool>? Feasible) Allowed(TomlNode node)
    {
        var conditions = Core.TermModule.partsUntil(FuncConvert.FromFunc((Term part) => !IsVaryingConjunction(part)), [binder.Read(node)])
            .Where(part => !IsVaryingConjunction(part))
            .ToLookup(part => part.IsFixed);
        return (
            conditions[true].Any() ? Tabulated(node, Core.TermModule.reduce("and", [.. conditions[true]])) : null,
            conditions[false].Any()
                ? outline.Formulas.AddTest(outline, Bounded(node, Core.TermModule.reduce("and", [.. conditions[false]]), "'allowed'", (double.NegativeInfinity, double.PositiveInfinity)))
                : null);

        static bool IsVaryingConjunction(Term term) => !term.IsFixed && term.Node is Core.Node.Apply { Item.Name: "and" };
    }

    public Diffusion Diffusion(TomlNode node)
    {
        var section = node.As<TomlSection>("under a header that names the variable, such as [diffusion.x]");
        var spacing = outline.States.Variables[MovingVariable(node)].Spacing
            ?? throw node.KeyPlace.Error($"{node.Key} diffuses, so its values must be at least two numbers that rise evenly.");
        section.WithOnly(FileLayout.DiffusionKeys);
        var drift = section.Required("drift", $"[diffusion.{node.Key}]");
        var volatility = section.Required("volatility", $"[diffusion.{node.Key}]");
        var ranges = Compiler.RateRanges(outline, spacing);
        return new(
            node.Key,
            Function(drift, binder.Read(drift), $"The drift of {node.Key}", ranges.Drift),
            Function(volatility, binder.Read(volatility), $"The volatility of {node.Key}", ranges.Volatility));
    }

    private Func<int, int, bool> Tabulated(TomlNode node, Term test)
    {
        var (states, actions) = (outline.States, outline.Actions);
        var table = Core.Tabulation.Of(states.Count, actions.Count, 0, test);
        for (var state = 0; state < states.Count; state++)
        {
            var hasChoice = false;
            for (var action = 0; action < actions.Count; action++)
            {
                hasChoice |= !double.IsNaN(table[state, action]) ? table[state, action] != 0 : throw test.Complaint(state, action) ?? node.Place.Error(
                    $"'allowed' is not a number at state {states.Describe(state)} and action {actions.Describe(action)}.");
            }

            if (!hasChoice)
            {
                throw node.Place.Error($"No action is allowed at state {states.Describe(state)}. Every state needs one.");
            }
        }

        return (state, action) => table[state, action] != 0;
    }

    private AgentFunction Function(TomlNode node, Term term, string subject, (double Least, double Most) range) =>
        outline.Formulas.Add(outline, Bounded(node, term, subject, range));

    private Core.Bounded Bounded(TomlNode node, Term term, string subject, (double Least, double Most) range) =>
        new(term, subject, range.Least, range.Most, (cause, state, action, crowd) => Fault(node, cause, state, action, crowd));
}
