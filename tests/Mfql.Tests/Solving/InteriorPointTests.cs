using Mfql.Studies;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>The exact method with a horizon, on models large enough for the interior-point method to go first.</summary>
public class InteriorPointTests
{
    /// <summary>Annealing takes more steps than this on each of these models, so a pass shows that the cheap method did the work.</summary>
    private static readonly SolveOptions FewSteps = new() { Iterations = 35 };

    /// <summary>Annealing reached these social costs too. Adding the toll to log(density) adds a constant, so the planner agrees.</summary>
    [Theory]
    [InlineData("four-rooms", Goal.Game, -163.931156)]
    [InlineData("building", Goal.Game, -33.1257775)]
    [InlineData("building", Goal.Control, -33.1257775)]
    public void Crowds_on_a_grid_take_few_steps(string name, Goal goal, double cost)
    {
        var result = Solver.Solve(ModelFile.Load(Repository.PathOf($"tests/Mfql.Tests/Solving/Published/{name}.toml")), goal, FewSteps);
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(cost, result.Certificate!.SocialCost, 1e-6);
    }

    [Fact]
    public void A_long_horizon_takes_no_more_steps() => Assert.Equal(StopReason.Converged, Solver.Solve(BeachBar(20, 300), Goal.Game, FewSteps).StopReason);

    /// <summary>Far from the start an even crowd makes all moves tie, which tells nothing of the size of the costs.</summary>
    [Fact]
    public void A_maze_that_is_mostly_ties_takes_few_steps()
    {
        var source = ModelSource.Open(Repository.PathOf("tests/Mfql.Tests/Solving/Published/four-rooms.toml"));
        var model = (source with { Horizon = 100, Parameters = new Dictionary<string, double> { ["n"] = 7 } }).Build();
        Assert.Equal(StopReason.Converged, Solver.Solve(model, Goal.Game, FewSteps).StopReason);
    }

    /// <summary>Adjoint gradients with continuous contact give 0.7089009.</summary>
    [Fact]
    public void The_planner_of_an_epidemic_takes_few_steps()
    {
        var result = Solver.Solve(ModelFile.Load("age-groups"), Goal.Control, FewSteps);
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(0.7089011, result.Certificate!.SocialCost, 1e-6);
    }

    /// <summary>
    /// The first trade is the exact one with continuous rates, to the grid's error. The social cost is the one that annealing
    /// reaches with all actions; in the game, the two certify flows whose costs are 6·10⁻⁷ apart. The first menus lie far from
    /// the answer, so they must be renewed.
    /// The planner's cost is nearly flat in the last holding: to end d from the best one costs only d²/10.2. Rounding the rates
    /// to 0.1 costs 0.1²/24, so the grid can shift that holding by up to 0.065.
    /// </summary>
    [Theory]
    [InlineData(Goal.Game, -1.0067, 0.1285, 0.01, 0.5838601)]
    [InlineData(Goal.Control, 0.8587, 2.1244, 0.065, 0.1763551)]
    public void Traders_find_their_rates_among_a_hundred(Goal goal, double first, double last, double shift, double cost)
    {
        var result = Solved(ModelFile.Load("price-impact"), goal);
        Assert.Equal(first, result.Statistics["trade"], 0.01);
        Assert.Equal(last, result.Final.Statistics["holding"], shift);
        Assert.Equal(cost, result.Certificate!.SocialCost, 1e-6);
    }

    /// <summary>On this grid the planner's cost has a saddle near the answer, at which undamped steps jam for good.</summary>
    [Fact]
    public void The_planner_gets_past_a_saddle()
    {
        var model = (ModelSource.Open("price-impact") with { Parameters = new Dictionary<string, double> { ["grain"] = 0.125 } }).Build();
        var result = Solver.Solve(model, Goal.Control, new() { Iterations = 300 });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(0.8587, result.Statistics["trade"], 0.01);
    }

    [Fact]
    public void The_result_does_not_depend_on_the_threads()
    {
        var model = BeachBar(60, 30);
        Assert.Equal(Masses(Solver.Solve(model, Goal.Control, new() { Threads = 1 })), Masses(Solver.Solve(model, Goal.Control, new() { Threads = 3 })));
    }

    [Theory]
    [InlineData("beach-bar")]
    [InlineData("accumulation")]
    public void An_interrupted_solve_goes_on_from_its_checkpoint(string name)
    {
        var model = name == "beach-bar" ? BeachBar(30, 30) : ModelFile.Load(name);
        var whole = Solved(model, Goal.Game);
        using var stop = new CancellationTokenSource();
        var (saves, state) = (0, default(byte[]));
        var options = new SolveOptions { Checkpoints = new(TimeSpan.Zero, () => state, Save) };
        Assert.Equal(StopReason.Interrupted, Solver.Solve(model, Goal.Game, options, stop.Token).StopReason);

        var before = saves;
        var resumed = Solver.Solve(model, Goal.Game, options);
        Assert.Equal((StopReason.Converged, whole.Iterations), (resumed.StopReason, resumed.Iterations));
        Assert.Equal(whole.Iterations - 5, saves - before);
        Assert.Equal(whole.Certificate!.SocialCost, resumed.Certificate!.SocialCost, 1e-8);

        void Save(byte[] saved)
        {
            state = saved;
            if (++saves == 5)
            {
                stop.Cancel();
            }
        }
    }

    /// <summary>
    /// Buyers value a ticket at 1, 2, 3 or 4, and the supply grows by a quarter in each step, so the price falls through those
    /// values. Several starts are left to the method of multipliers.
    /// </summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Each_time_has_a_price_of_its_own(int starts)
    {
        var model = ModelFile.Parse("""
            horizon = 3
            cost = "buy * (price - worth)"
            states.worth = [1, 2, 3, 4]
            actions.buy = [0, 1]
            population.sold = "mean(buy)"
            unknowns.price = { between = [0, 9], zero = "sold - 0.1 - t / 4" }
            """);
        var result = Solver.Solve(model, Goal.Game, new() { Starts = starts });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal([4, 3, 2, 1], result.Timeline.Select(step => Math.Round(step.Statistics["price"], 6)));
        Assert.InRange(result.Certificate!.ClearingResidual!.Value, 0, 1e-9);
    }

    /// <summary>
    /// Pigou's roads with a quarter on road 1 in equilibrium. Nobody may choose it while 0.4 are there, as under the uniform
    /// policy, so every method starts without it. The short horizon is annealed, and the long one is not.
    /// </summary>
    [Theory]
    [InlineData(4)]
    [InlineData(600)]
    public void An_action_that_the_start_rules_out_comes_back(int horizon)
    {
        var model = Rooms((room, _, population) => room == 0 ? 1 : 4 * population.Mean()) with
        {
            Horizon = horizon,
            Initial = room => 1 - room,
            Feasible = (_, next, population) => next == 0 || population.Mean() < 0.4,
        };
        Assert.All(Solved(model, Goal.Game).Timeline.Skip(1), step => Assert.Equal(0.25, step.Statistics["share"], 1e-7));
    }

    private static IEnumerable<double> Masses(Result result) => result.Timeline.SelectMany(step => step.Distribution);
}
