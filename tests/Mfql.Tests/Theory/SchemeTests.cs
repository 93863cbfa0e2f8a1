namespace Mfql.Tests;

public class SchemeTests
{
    private static readonly SchemeOptions Constant = new() { QRate = LearningRate.Constant(1), PopulationRate = LearningRate.Constant(0.5), EpisodeLength = 5 };

    public static TheoryData<string> Names => ["deterministic", "synchronous", "episodic"];

    [Theory]
    [MemberData(nameof(Names))]
    public void Iterates_are_lazy_and_replay(string name)
    {
        var calls = 0;
        var iterates = Scheme(name, SmallModels.Machines with { Cost = (state, action, _) => state + action + 0 * calls++ });
        var first = iterates.Take(4).ToList();
        Assert.InRange(calls, 1, 30);
        Assert.Equal([0, 1, 2, 3], first.Select(iterate => iterate.Step));
        Assert.Equal([0, 0, 0, 0], first[0].Q.SelectMany(row => row));
        Assert.Equal(first[3].Q.SelectMany(row => row), iterates.ElementAt(3).Q.SelectMany(row => row));
        Assert.Equal(new Operators(SmallModels.Machines).Residuals(first[3].Q, first[3].Outcome.Distribution).Population, first[3].Residuals!.Value.Population, 1e-12);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void One_driver_tells_why_any_scheme_stopped(string name)
    {
        var iterates = Scheme(name, SmallModels.Machines);
        Assert.Equal((StopReason.Budget, 7L), Ending(Schemes.Run(iterates, 7, tolerance: 1e-9)));
        Assert.Equal((StopReason.Converged, 0L), Ending(Schemes.Run(iterates, 7, tolerance: 2)));
        Assert.Equal((StopReason.Interrupted, 0L), Ending(Schemes.Run(iterates, 7, 0, new(canceled: true))));

        var overflow = Schemes.Run(Scheme(name, SmallModels.Machines with { Cost = (_, _, _) => 1.5e308 }), 100);
        Assert.Equal(StopReason.Diverged, overflow.StopReason);
        Assert.All(overflow.Value, value => Assert.True(double.IsFinite(value)));
    }

    [Fact]
    public void The_solver_returns_a_divergence_with_no_number_that_is_not_finite()
    {
        var result = Solver.Solve(SmallModels.Machines with { Cost = (_, _, _) => 1.5e308 }, Goal.Game, new() { Method = SolveMethod.TwoTimescale });
        Assert.Equal((StopReason.Diverged, null, null), (result.StopReason, result.Residuals, result.Certificate));
    }

    [Fact]
    public void A_simulator_has_no_residuals_to_converge_on()
    {
        var iterates = Schemes.Synchronous(SmallModels.SampledMachines);
        Assert.Equal((null, 50), (Schemes.Run(iterates, 10).Residuals, Schemes.Run(iterates, 10).Samples));
        Assert.Throws<ArgumentException>(() => Schemes.Run(iterates, 10, tolerance: 0.1));
    }

    [Fact]
    public void Bad_settings_are_refused_before_any_iterate_is_asked_for()
    {
        Assert.Throws<ArgumentException>(() => Schemes.Deterministic(SmallModels.Machines with { Discount = 1 }));
        Assert.Throws<ArgumentException>(() => Schemes.Synchronous(SmallModels.Machines, new() { Temperature = -1 }));
        Assert.Throws<ArgumentException>(() => Schemes.Episodic(SmallModels.Machines, new() { EpisodeLength = 0 }));
    }

    [Theory]
    [InlineData("--goal game")]
    [InlineData("--goal control")]
    public void On_the_benchmark_either_rate_may_be_the_faster_and_the_game_is_reached(string goal)
    {
        var run = ToolRun.Of($"solve --method two-timescale --tolerance 1e-5 --json {goal}").Succeeded();
        var result = run.Json.GetProperty("results")[0];
        Assert.Equal("converged", result.GetProperty("stopReason").GetString());
        Assert.Equal(0.8, result.GetProperty("statistics").GetProperty("m").GetDouble(), 5e-4);
        Assert.Equal(goal.EndsWith("control", StringComparison.Ordinal), run.Error.Contains("cannot reach the control optimum", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("", 1)]
    [InlineData("--tolerance 0", 0)]
    public void A_spent_budget_is_a_miss_unless_the_tolerance_is_0(string tolerance, int exitCode)
    {
        var run = ToolRun.Of($"solve --method two-timescale --goal game --iterations 10 --json {tolerance}");
        Assert.Equal((exitCode, "budget"), (run.ExitCode, run.Json.GetProperty("results")[0].GetProperty("stopReason").GetString()));
    }

    [Fact]
    public void Greedy_iteration_cycles_around_a_mixed_equilibrium_where_softmin_converges()
    {
        // Q does not depend on the state but for a constant, so greedy agents all head for the same place.
        var options = new SolveOptions { Method = SolveMethod.TwoTimescale, Iterations = 5000 };
        var greedy = Solver.Solve(SmallModels.Crowds, Goal.Game, options);
        var soft = Solver.Solve(SmallModels.Crowds, Goal.Game, options with { Temperature = 0.1 });
        Assert.Equal((StopReason.Budget, StopReason.Converged), (greedy.StopReason, soft.StopReason));
        Assert.Contains(greedy.Warnings, warning => warning.Contains("cycle", StringComparison.Ordinal));
        Assert.Equal(0.5, soft.Distribution[0], 1e-7);
    }

    [Theory]
    [InlineData(Goal.Game)]
    [InlineData(Goal.Control)]
    public void The_modified_Bellman_method_ends_at_a_solution_of_its_equation(Goal goal)
    {
        var result = Solver.Solve(SmallModels.Machines, goal, new() { Method = SolveMethod.ModifiedBellman });
        var operators = new Operators(SmallModels.Machines);
        var q = operators.ModifiedQ(result.Policy);
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(0.25, result.Statistics["broken"], 1e-12);
        Assert.Equal(q.SelectMany(row => row), operators.ModifiedBellman(q).SelectMany(row => row), (left, right) => Math.Abs(left - right) < 1e-12);
        Assert.Contains(goal == Goal.Game ? "is for control" : "need not be the control optimum", Assert.Single(result.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void The_modified_Bellman_method_stalls_where_no_pure_policy_will_do()
    {
        // Whichever place all head for becomes the dearer one, and no pure policy has the law (2/3, 1/3) that would balance them.
        var uneven = SmallModels.Crowds with { Cost = (state, _, population) => (1 + state) * population.Density };
        var result = Solver.Solve(uneven, Goal.Game, new() { Method = SolveMethod.ModifiedBellman });
        Assert.Equal(StopReason.Stalled, result.StopReason);
        Assert.True(result.Residuals!.Value.Bellman > 0.1);
    }

    private static (StopReason, long?) Ending(Result result) => (result.StopReason, result.Iterations);

    private static IEnumerable<Iterate> Scheme(string name, Model model) => name switch
    {
        "deterministic" => Schemes.Deterministic(model, Constant),
        "synchronous" => Schemes.Synchronous(model, Constant),
        _ => Schemes.Episodic(model, Constant),
    };
}
