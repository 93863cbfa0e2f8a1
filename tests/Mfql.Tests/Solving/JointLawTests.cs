using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Means of actions, indexed means, budgets and unknowns, from files and from lambdas, against answers found by hand.</summary>
public class JointLawTests
{
    /// <summary>Pigou's roads: the train takes 44 and the road 20 + 40·m, so 0.6 drive. The planner adds 40·m, which leaves 0.3.</summary>
    private static readonly Model Roads = new()
    {
        States = Variable.OfNumbers("home", 0),
        Actions = Variable.OfLabels("way", "train", "road"),
        Discount = 0.5,
        Means = [new("driving", (_, _, action) => action)],
        Cost = (_, action, population) => action == 0 ? 44 : 20 + 40 * population.Mean(),
    };

    /// <summary>Half value a ticket at 1 and half at 3. With tickets for 0.7, the price is 1, and 40% of the first half buy.</summary>
    private static readonly Model Tickets = new()
    {
        States = Variable.OfNumbers("worth", 1, 3),
        Actions = Variable.OfNumbers("buy", 0, 1),
        Discount = 0.5,
        Means = [new("sold", (_, _, action) => action)],
        Unknowns = [new("price", new(0, 5), population => population.Mean() - 0.7)],
        Statistics = [new("revenue", population => population.Unknown() * population.Mean())],
        Cost = (state, action, population) => action * (population.Unknown() - (1 + 2 * state)),
    };

    [Theory]
    [InlineData(null)]
    [InlineData(2)]
    public void A_mean_of_actions_is_tolled_by_action(int? horizon)
    {
        var model = Roads with { Horizon = horizon };
        var (game, control) = (Solved(model, Goal.Game), Solved(model, Goal.Control));
        Assert.Equal(0.6, game.Statistics["driving"], 1e-6);
        Assert.Equal(0.3, control.Statistics["driving"], 1e-6);
        Assert.Empty(game.PairToll);
        Assert.Equal(1 + (horizon ?? 0), control.PairToll.Length);
        Assert.All(control.PairToll, toll => Assert.Equal(12, toll[0][1] - toll[0][0], 1e-4));
    }

    /// <summary>With half of the congestion from one's own group, 20 + 40·m + 20·m = 44.</summary>
    [Fact]
    public void The_control_game_lies_between_the_other_two()
    {
        var model = Roads with
        {
            Means = [.. Roads.Means, new("ours", (_, _, action) => action) { IsLocal = true }],
            Cost = (_, action, population) => action == 0 ? 44 : 20 + 20 * population.Mean(0) + 20 * population.Mean(1),
        };
        double[] driving = [.. new[] { Goal.Game, Goal.ControlGame, Goal.Control }.Select(goal => Solved(model, goal).Statistics["driving"])];
        Assert.Equal([0.6, 0.4, 0.3], driving, (left, right) => Math.Abs(left - right) < 1e-6);
    }

    /// <summary>Each of 60 towns has its own two roads, of which the second takes (1 + town)·share, so 1/(2 + town) of a town takes it.</summary>
    [Theory]
    [InlineData(null, true)]
    [InlineData(null, false)]
    public void An_indexed_mean_has_an_entry_for_each_place(int? horizon, bool isFile)
    {
        var file = ModelFile.Parse("""
            discount = 0.5
            cost = "60 * (1 + road * town) * load[town, road]"
            states.town = { from = 0, to = 59, step = 1 }
            actions.road = [0, 1]
            population.load = { mean = "1", by = ["town", "road"] }
            """) with
        { Horizon = horizon };
        var model = isFile ? file : file with { Cost = (town, road, population) => 60 * (1 + road * town) * population.Entry(0, 2 * town + road) };
        var result = Solved(model, Goal.Control);
        Assert.Single(model.Compile().Coupling.Channels, channel => channel.Signals.Length == 120);
        Assert.All(Enumerable.Range(0, 60), town => Assert.Equal(1.0 / (2 + town), 60 * result.Entries["load"][2 * town + 1], 1e-5));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(2)]
    public void An_unknown_clears_its_market_with_agents_who_mix(int? horizon)
    {
        var model = Tickets with { Horizon = horizon };
        var result = Solved(model, Goal.Game);
        Assert.All(result.Timeline.IsEmpty ? [result] : result.Timeline, step =>
        {
            Assert.Equal(1, step.Statistics["price"], 1e-6);
            Assert.Equal(0.7, step.Statistics["revenue"], 1e-6);
            Assert.Equal(0.4, step.Policy[0][1], 1e-6);
        });
        Assert.InRange(Certifier.Certify(model, result).ClearingResidual!.Value, 0, 1e-8);
    }

    /// <summary>Supply is 0.2·price, which meets the demand of the keener half at a price of 2.5.</summary>
    [Fact]
    public void What_must_vanish_may_read_the_unknown_itself() => Assert.Equal(
        2.5,
        Solved(Tickets with { Unknowns = [new("price", new(0, 5), population => 0.2 * population.Unknown() - population.Mean())] }, Goal.Game).Statistics["price"],
        1e-6);

    [Theory]
    [InlineData(null)]
    [InlineData(1)]
    public void A_bracket_without_a_root_is_told_the_sign_at_both_ends(int? horizon) => Assert.Contains(
        "negative (-0.2) at 2, and negative (-0.7) at 5",
        Assert.Throws<ArgumentException>(() => Solver.Solve(Tickets with { Horizon = horizon, Unknowns = [Tickets.Unknowns[0] with { Between = new(2, 5) }] }, Goal.Game)).Message);

    [Fact]
    public void Unknowns_are_for_the_game_alone() =>
        Assert.Contains("only for the game", Assert.Throws<ArgumentException>(() => Solver.Solve(Tickets, Goal.Control)).Message);

    /// <summary>All buy what they can afford, at the price 1 + m/4. With 3 and 8 to spend, only (1, 4) fits its own price, 1.625.</summary>
    [Theory]
    [InlineData(null)]
    [InlineData(1)]
    public void A_budget_may_read_the_price(int? horizon)
    {
        var model = ModelFile.Parse("""
            discount = 0.5
            reward = "units"
            allowed = "units * (1 + m / 4) <= cash"
            states.cash = [3, 8]
            actions.units = { from = 0, to = 8, step = 1 }
            population.m = "mean(units)"
            """) with
        { Horizon = horizon };
        Assert.Equal(2.5, Solved(model, Goal.Game).Statistics["m"], 1e-9);
    }

    [Fact]
    public void A_policy_that_breaks_its_own_budget_has_no_certificate() => Assert.Contains(
        "not allowed against that population",
        Assert.Throws<ArgumentException>(() => Certifier.Certify(Roads with { Feasible = (_, action, population) => action == 0 || population.Mean() < 0.5 }, [[0.0, 1.0]])).Message);

    private static Result Solved(Model model, Goal goal)
    {
        var result = Solver.Solve(model, goal);
        Assert.Equal(StopReason.Converged, result.StopReason);
        return result;
    }
}
