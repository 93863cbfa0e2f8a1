namespace Mfql;

/// <summary>
/// The stationary models between which a transition runs. The model that has this as its <see cref="Model.Change"/> holds from
/// t = 0 on, unforeseen, and may read the time. All three have the same states and actions.
/// </summary>
/// <param name="Before">The model before the change. The population starts from its stationary solution.</param>
/// <param name="After">The model from the horizon on. The value and the policy at the horizon are those of its stationary solution.</param>
public sealed record Change(Model Before, Model After)
{
    /// <summary>Refuses ends that do not fit the model between them.</summary>
    internal void Validate(Model during)
    {
        Require.That(during.Horizon >= 1, $"A transition needs a horizon of at least 1.");
        Require.That(during.TerminalCost is null, $"A transition ends with the stationary value, so it can have no terminal cost.");
        foreach (var (end, side) in new[] { (Before, "before"), (After, "after") })
        {
            Require.That(
                end is { Horizon: null, Change: null, Discount: < 1 },
                $"A transition needs a stationary solution {side} the change, and so a model with a discount below 1 and no horizon.");
            Require.That(end.AggregateNames.SequenceEqual(during.AggregateNames), $"The model {side} the change must have the same means and unknowns.");
            RequireSame(end.States, during.States, "state");
            RequireSame(end.Actions, during.Actions, "action");
        }
    }

    /// <summary>Agents keep their places on the grid, so its points must stay. Those of an AR(1) state are ranks, and may move.</summary>
    private static void RequireSame(Space end, Space during, string kind)
    {
        Require.That(end.Variables.Length == during.Variables.Length, $"A change must keep the {kind} variables.");
        foreach (var (one, other) in end.Variables.Zip(during.Variables))
        {
            Require.That(
                one.Count == other.Count && (one.Chain is not null || one.Values.SequenceEqual(other.Values)),
                $"The change moves the points of the {kind} variable {one.Name}, but a transition needs the same ones throughout.");
        }
    }
}
