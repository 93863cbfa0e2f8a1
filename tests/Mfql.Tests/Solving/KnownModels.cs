using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Small models whose solutions can be worked out by hand.</summary>
internal static class KnownModels
{
    /// <summary>The example epidemic, in which states are susceptible and infected, and actions are to go out and to stay home.</summary>
    public static Model Epidemic() => Example("epidemic", null, []);

    /// <summary>The same over 50 undiscounted steps, where only the infected infect.</summary>
    public static Model Outbreak() => Example("epidemic", 50, new() { ["background"] = 0 }) with { Discount = 1 };

    /// <summary>The example beach bar, with the bar in the middle.</summary>
    public static Model BeachBar(int places, int horizon) => Example("beach-bar", horizon, new() { ["n"] = places, ["bar"] = places / 2 });

    /// <summary>Agents choose which of two rooms to be in next. The only mean is the share in room 1.</summary>
    public static Model Rooms(AgentFunction cost) => new()
    {
        States = Variable.OfNumbers("room", 0, 1),
        Actions = Variable.OfNumbers("next", 0, 1),
        Discount = 0.9,
        Means = [new("share", room => room)],
        Cost = cost,
        Transitions = (_, action, _, next) => next.Add(action, 1),
    };

    /// <summary>Pigou's roads: room 0 costs 1, and room 1 costs twice its share. Half take it, and a planner would send a quarter.</summary>
    public static Model Pigou(double scale = 1) => Rooms((room, _, population) => scale * (room == 0 ? 1 : 2 * population.Mean()));

    /// <summary>Asserts that a result converged, and that its certificate says so too.</summary>
    public static Result Solved(Model model, Goal goal, Formulation formulation = Formulation.Asymptotic)
    {
        var result = Solver.Solve(model, goal, new() { Formulation = formulation });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.InRange(result.Certificate!.StationarityResidual, 0, 1e-10);
        return result;
    }

    private static Model Example(string name, int? horizon, Dictionary<string, double> parameters) =>
        (ModelSource.Open(Repository.PathOf($"examples/models/{name}.toml")) with { Parameters = parameters, Horizon = horizon }).Build();
}
