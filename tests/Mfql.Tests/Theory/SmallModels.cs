namespace Mfql.Tests;

/// <summary>Models whose answers can be worked out by hand.</summary>
internal static class SmallModels
{
    /// <summary>The model of examples/ThreeSchemes: a quarter of the machines are broken, and only those are serviced.</summary>
    public static Model Machines { get; } = new()
    {
        States = Variable.OfLabels("machine", "working", "broken"),
        Actions = Variable.OfLabels("choice", "wait", "service"),
        Discount = 0.8,
        Means = [new("broken", state => state)],
        Cost = (state, action, population) => state + action * (0.2 + population.Mean()),
        Transitions = (state, action, _, next) => next.Add(1 - state, (state, action) switch { (0, 0) => 0.2, (1, 1) => 0.6, _ => 0.1 }),
    };

    /// <summary>An action names the next place, and crowds cost. The only equilibrium splits the population evenly.</summary>
    public static Model Crowds { get; } = new()
    {
        States = Variable.OfNumbers("x", 0, 1),
        Actions = Variable.OfNumbers("to", 0, 1),
        Discount = 0.5,
        Sight = Sight.Density,
        Initial = state => state == 0 ? 1 : 0,
        Cost = (_, _, population) => population.Density,
        Transitions = (_, action, _, next) => next.Add(action, 1),
    };

    /// <summary>The machines, as a problem that can only be sampled.</summary>
    public static Simulator SampledMachines { get; } = new()
    {
        States = Machines.States,
        Actions = Machines.Actions,
        Discount = Machines.Discount,
        Means = Machines.Means,
        Step = (state, action, population, random) =>
        {
            var chance = state == action ? 0.2 + 0.4 * state : 0.1;
            return (Machines.Cost(state, action, population), random.NextDouble() < chance ? 1 - state : state);
        },
    };
}
