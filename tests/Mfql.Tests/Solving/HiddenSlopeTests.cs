using Mfql.Studies;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>Tolls whose finite differences would be lost in rounding: beside a huge cost, or beside a chance of nearly 1.</summary>
public class HiddenSlopeTests
{
    /// <summary>
    /// Half of all agents commute, and the others suffer 10 for each unit of traffic. The planner is indifferent at
    /// 20 + 80m + 10/2 = 44. Without their slope, it would be at m = 0.3.
    /// </summary>
    [Theory]
    [InlineData("10 * m")]
    [InlineData("10 * max(m, 0.01)")]
    [InlineData("10 * abs(m - 0.01)")]
    [InlineData("10 * clamp(m, 0.01, 0.9)")]
    [InlineData("if(m > 0.01, 10 * m, 0.1)")]
    public void A_huge_cost_hides_no_slope_of_a_formula(string nuisance)
    {
        var model = ModelFile.Parse($"""
            discount = 0.9
            cost = "if(kind == far, 1e20 + {nuisance}, if(route == road, 20 + 40 * m, 44))"
            states.kind = ["near", "far"]
            actions.route = ["road", "train"]
            population.m = "mean(route == road and kind == near)"
            """);
        Assert.Equal(0.2375, Solved(model, Goal.Control).Statistics["m"], 1e-7);
        Assert.Equal(0.2375, Solved(model with { Horizon = 2 }, Goal.Control).Statistics["m"], 1e-7);
    }

    /// <summary>The same story in Pigou's rooms. A function's slope cannot be recovered, so the solver must own up.</summary>
    [Fact]
    public void A_slope_that_a_function_rounds_away_is_a_miss()
    {
        var model = Rooms((state, _, population) => state switch { 0 => 44, 1 => 20 + 40 * population.Mean(), _ => 1e20 + 10 * population.Mean() }) with
        {
            States = Variable.Grid("x", 0, 2, 1),
            Initial = state => state == 2 ? 2 : 1,
            Means = [new("share", state => state % 2)],
            Transitions = (state, action, _, next) => next.Add(state == 2 ? 2 : action, 1),
        };
        var result = Solver.Solve(model, Goal.Control);
        Assert.Equal(StopReason.Stalled, result.StopReason);
        Assert.Contains(result.Warnings, warning => warning.Contains("Rounding hides"));
    }

    /// <summary>
    /// Agents fall ill at the rate e·(1 + m) and recover at 3e, so (1 − m)·(1 + m) = 3m. With the toll g, an ill agent's
    /// bias is (1 + g)/(e·(4 + m)) above a healthy one's, and g is (1 − m)·e times that. So g = (1 − m)/(3 + 2m).
    /// </summary>
    [Theory]
    [InlineData(1e-2)]
    [InlineData(1e-13)]
    [InlineData(1e-20)]
    public void A_slow_chain_has_the_toll_of_a_fast_one(double rate)
    {
        var share = (Math.Sqrt(13) - 3) / 2;
        var model = Rooms((room, _, _) => 5 + room) with { Transitions = (room, _, population, next) => next.Add(1 - room, rate * (room == 0 ? 1 + population.Mean() : 3)) };
        var toll = Solved(model, Goal.Control, Formulation.Stationary).Toll[0];
        Assert.Equal((1 - share) / (3 + 2 * share), toll[1] - toll[0], 1e-9);
    }
}
