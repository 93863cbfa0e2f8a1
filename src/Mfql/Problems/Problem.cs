using System.Globalization;

namespace Mfql;

/// <summary>What a <see cref="Model"/> and a <see cref="Simulator"/> share. States and actions are passed by index.</summary>
/// <remarks>A problem's functions must be pure: they are called from several threads, and their values may be tabulated.</remarks>
public abstract record Problem
{
    private protected Problem()
    {
    }

    /// <summary>The name in tables and reports.</summary>
    public string Name { get; init; } = "Model";

    /// <summary>The states.</summary>
    public required Space States { get; init; }

    /// <summary>The actions.</summary>
    public required Space Actions { get; init; }

    /// <summary>The discount γ of one step. It must be below 1 unless there is a horizon.</summary>
    public double Discount { get; init; } = 1;

    /// <summary>The named means that the problem reads and that results report.</summary>
    public IReadOnlyList<Mean> Means { get; init; } = [];

    /// <summary>How much of the population the problem reads beyond its means.</summary>
    public Sight Sight { get; init; }

    /// <summary>The weight of each state in the initial distribution, which is uniform by default.</summary>
    public Func<int, double>? Initial { get; init; }

    /// <summary>Whether an action, the second argument, may be taken in a state. By default all may.</summary>
    public Func<int, int, bool>? Allowed { get; init; }

    /// <summary>The names of the means and then of any unknowns, in the order of the core's aggregates.</summary>
    internal virtual IEnumerable<string> AggregateNames => Means.Select(mean => mean.Name);

    /// <summary>The horizon, if there is one.</summary>
    internal abstract int? LastTime { get; }

    /// <summary>The error for a fault, with the state, any action and the population at which it happened.</summary>
    internal ModelException Fault(string cause, int state, int action, Core.Crowd crowd)
    {
        var seen = AggregateNames.Zip(crowd.Means ?? [], (name, value) => (Name: name, Value: value))
            .Append((Name: "density", Value: crowd.Means is null ? double.NaN : crowd.OwnMass))
            .Append((Name: "t", Value: LastTime is not null ? crowd.Step : double.NaN))
            .Where(entry => !double.IsNaN(entry.Value))
            .Select(entry => string.Create(CultureInfo.InvariantCulture, $", {entry.Name} = {entry.Value:G6}"));
        return new($"{cause}, at state {States.Describe(state)}{(action < 0 ? "" : $" and action {Actions.Describe(action)}")}{string.Concat(seen)}.");
    }

    /// <summary>Refuses sizes and settings that are out of range.</summary>
    internal virtual void Validate()
    {
        ArgumentNullException.ThrowIfNull(States);
        ArgumentNullException.ThrowIfNull(Actions);
        ArgumentNullException.ThrowIfNull(Means);
        Require.InRange((double)States.Count * Actions.Count, 1, Limits.Pairs, "The number of pairs of a state and an action");
        if (LastTime is { } horizon)
        {
            Require.InRange(horizon, 0, Limits.PairsOverTime / (States.Count * Actions.Count) - 1, "For a model of this size, the horizon");
        }

        Require.InRange(Means.Count, 0, Limits.Means, "The number of named means");
        Require.That(Means.All(mean => mean is { Name: not null, Of: not null, By: not null }), $"Each mean needs a name and a function.");
        Require.Distinct(Means.Select(mean => mean.Name), "The names of means");
        Require.Defined(Sight, "The sight");
    }
}
