using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Published models, against values that were found without these solvers. Each summary names its source.</summary>
public class PublishedTests
{
    /// <summary>Huang's closed form, in which all invest the same share of their wealth. This grid may differ by 0.003.</summary>
    [Fact]
    public void Investment_follows_the_closed_form() =>
        Assert.Equal([0.362259, 0.561456], Solved("accumulation", Goal.Game).Timeline.Take(2).Select(step => step.Statistics["z"]), (left, right) => Math.Abs(left - right) < 0.003);

    /// <summary>All hours in use have one price, so the cars fill the valley of demand to the level that holds their 10 units.</summary>
    [Fact]
    public void Charging_fills_the_valley()
    {
        var demand = ModelSource.Open("charging").Tables["demand"].Numbers;
        var level = MathNet.Numerics.RootFinding.Bisection.FindRoot(level => demand.Sum(hour => Math.Max(0, level - hour)) - 10, 0, 20);
        Assert.Equal(
            demand.Select(hour => Math.Max(0, level - hour)),
            Solved("charging", Goal.Game).Timeline.Take(24).Select(step => step.Statistics["load"]),
            (left, right) => Math.Abs(left - right) < 1e-4);
    }

    /// <summary>The planner's cost is also what adjoint gradients give with continuous contact, 0.7089009.</summary>
    [Theory]
    [InlineData(Goal.Game, 13.4578586)]
    [InlineData(Goal.Control, 0.7089011)]
    public void The_age_groups_pay_the_known_cost(Goal goal, double cost) => Assert.Equal(cost, Solved("age-groups", goal).Certificate!.SocialCost, 1e-6);

    /// <summary>The closed forms are 0.714286, 0.240964 and 0.139860, and the grid moves each by less than 0.004.</summary>
    [Theory]
    [InlineData(Goal.Game, 0.7160)]
    [InlineData(Goal.ControlGame, 0.2372)]
    [InlineData(Goal.Control, 0.1372)]
    public void The_control_game_lies_between_the_game_and_control(Goal goal, double mean) => Assert.Equal(mean, Solved("control-game", goal).Statistics["m"], 1e-4);

    /// <summary>By version 0.1.0, and to 1e-4 by value iteration inside a fixed point.</summary>
    [Fact]
    public void The_square_has_the_known_mean() =>
        Assert.Equal(0.803030, Solved(Repository.PathOf("tests/Mfql.Tests/Solving/Published/square.toml"), Goal.Game).Statistics["mx"], 1e-4);

    private static Result Solved(string model, Goal goal)
    {
        var result = Solver.Solve(ModelFile.Load(model), goal);
        Assert.Equal(StopReason.Converged, result.StopReason);
        return result;
    }
}
