using Mfql.Studies;
using Xunit.Abstractions;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>The exact method with a horizon, and what all three methods share.</summary>
public class HorizonTests(ITestOutputHelper output)
{
    public static TheoryData<Goal> Goals { get; } = [Goal.Game, Goal.Control];

    public static TheoryData<SolveMethod> Methods { get; } = [SolveMethod.Exact, SolveMethod.MirrorDescent, SolveMethod.FictitiousPlay];

    [Theory]
    [MemberData(nameof(Goals))]
    public void The_outbreak_is_solved_where_the_first_order_methods_stall(Goal goal)
    {
        var certificate = Certifier.Certify(Outbreak(), Solved(Outbreak(), goal), goal);
        Assert.InRange(certificate.OptimalityGap ?? certificate.Exploitability, 0, 1e-8);
    }

    /// <summary>Many policies make the same flow here, which leaves Newton's steps ill-determined at low temperatures.</summary>
    [Theory]
    [MemberData(nameof(Goals))]
    public void A_wide_beach_is_solved_from_one_start(Goal goal) =>
        Assert.Equal(StopReason.Converged, Solver.Solve(BeachBar(44, 70), goal, new() { Starts = 1, Iterations = 100 }).StopReason);

    /// <summary>Each time is Pigou's problem again. The planner's toll on room 1 is twice its share.</summary>
    [Theory]
    [InlineData(1e-12)]
    [InlineData(1)]
    [InlineData(1e12)]
    public void The_solution_does_not_depend_on_the_scale_of_the_costs(double scale)
    {
        var model = Pigou(scale) with { Horizon = 4, Initial = room => 1 - room };
        var (game, control) = (Solved(model, Goal.Game), Solved(model, Goal.Control));
        Assert.All(Enumerable.Range(1, 4), time =>
        {
            Assert.Equal(0.5, game.Timeline[time].Statistics["share"], 1e-7);
            Assert.Equal(0.25, control.Timeline[time].Statistics["share"], 1e-7);
            Assert.Equal(0.5, (control.Toll[time][1] - control.Toll[time][0]) / scale, 1e-7);
        });
    }

    /// <summary>
    /// The last four units of time are left out, as agents there see the horizon coming. Both starts keep the control
    /// inside the grid of actions. The bound is the second-order error of a grid whose points are 0.1 apart.
    /// </summary>
    [Theory]
    [MemberData(nameof(Goals))]
    public void On_a_long_horizon_the_benchmark_s_mean_follows_its_closed_form(Goal goal)
    {
        const double Start = 0.2, Variance = 0.02;
        var benchmark = new LinearQuadratic { States = Variable.Grid("x", -0.7, 1.7, 0.1), TimeStep = 0.04 };
        var model = benchmark.ToModel() with { Horizon = 200, Initial = state => Math.Exp(-Math.Pow(benchmark.States.Values[state] - Start, 2) / (2 * Variance)) };
        var form = benchmark.TimeDependentSolution(goal, Start, Variance);
        var result = Solver.Solve(model, goal, new() { Tolerance = 1e-6 });
        var error = result.Timeline.Take(101).Select((step, time) => Math.Abs(step.Statistics["m"] - form.Mean(time * benchmark.TimeStep))).Max();
        output.WriteLine(FormattableString.Invariant($"{goal}: the mean moves from {Start} to {form.Mean(4):G3}, and is off by at most {error:G2}"));
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.InRange(error, 0, 0.01);
    }

    [Theory]
    [MemberData(nameof(Goals))]
    public void Every_model_of_the_gallery_is_solved_with_a_horizon(Goal goal) => Assert.All(SmallGallery.OfStates, source =>
        Solved((source with { Horizon = source.Build().Horizon ?? 8 }).Build(), goal));

    /// <summary>Only the first step's choices matter, so the planner has two probabilities to choose.</summary>
    [Fact]
    public void Control_is_no_worse_than_brute_force_over_one_step()
    {
        foreach (var seed in Enumerable.Range(1, 10))
        {
            var drawn = RandomModels.Draw(new Random(seed), 2, 2);
            var model = drawn with { Horizon = 1, TerminalCost = (state, _, population) => drawn.Cost(state, 0, population) };
            var chances = Enumerable.Range(0, 21).Select(step => step / 20.0).ToList();
            var searched = chances.SelectMany(_ => chances, (first, second) => new[] { first, second })
                .Min(mix => Certifier.Certify(model, (_, state, action) => action == 1 ? mix[state] : 1 - mix[state]).SocialCost);
            Assert.InRange(Solved(model, Goal.Control).Certificate!.SocialCost, double.MinValue, searched + 1e-8);
        }
    }

    /// <summary>Each room costs the share in the other, so all may gather in either.</summary>
    [Fact]
    public void Several_equilibria_are_reported_as_such()
    {
        var model = Rooms((room, _, population) => room == 0 ? population.Mean() : 1.2 - population.Mean()) with { Horizon = 1 };
        var result = Solver.Solve(model, Goal.Game, new() { Starts = 12 });
        var shares = result.Alternatives.Prepend(result).Select(found => Math.Round(found.Timeline[1].Statistics["share"], 6)).ToHashSet();
        Assert.Superset(new HashSet<double> { 0, 1 }, shares);
        Assert.Subset(new HashSet<double> { 0, 0.6, 1 }, shares);
        Assert.Contains("several equilibria", Assert.Single(result.Warnings));
        Assert.All(result.Alternatives, other => Assert.Equal("exact", other.Method));
    }

    /// <summary>Room 1 is free, but nobody may enter it. Half start there, and stay.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void A_forbidden_action_is_never_taken(SolveMethod method)
    {
        var model = Rooms((room, _, _) => 1 - room) with { Horizon = 3, Discount = 1, Allowed = (room, next) => next <= room };
        foreach (var goal in new[] { Goal.Game, Goal.Control })
        {
            var result = Solver.Solve(model, goal, new() { Method = method, Tolerance = 0.01 });
            Assert.Equal(StopReason.Converged, result.StopReason);
            Assert.All(result.Timeline, step => Assert.Equal(0, step.Policy[0][1]));
            Assert.InRange(result.Certificate!.SocialCost, 2, 2.01);
        }
    }

    /// <summary>Room 1 is the cheaper exactly while it holds less than half, so no population is an equilibrium.</summary>
    [Fact]
    public void A_game_without_an_equilibrium_stalls_and_says_so()
    {
        var model = Rooms((room, _, population) => room * (population.Mean() < 0.5 ? -1 : 1)) with { Horizon = 1, Discount = 1 };
        var result = Solver.Solve(model, Goal.Game);
        Assert.Equal(StopReason.Stalled, result.StopReason);
        Assert.InRange(result.Certificate!.Exploitability, 0.5 - 1e-12, 1);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void A_missed_tolerance_prints_the_best_result_and_exits_1(SolveMethod method)
    {
        var run = ToolRun.Of($"solve beach-bar --goal game --iterations 2 --json --method {method.Spelled()}");
        var result = run.Json.GetProperty("results")[0];
        Assert.Equal((1, "budget"), (run.ExitCode, result.GetProperty("stopReason").GetString()));
        Assert.Equal(3, result.GetProperty("distribution").GetArrayLength());
        Assert.Contains("tolerance", run.Error);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Cancelling_gives_the_best_so_far(SolveMethod method) =>
        Assert.Equal(StopReason.Interrupted, Solver.Solve(Outbreak(), Goal.Control, new() { Method = method }, new CancellationToken(canceled: true)).StopReason);

    [Theory]
    [MemberData(nameof(Methods))]
    public void Costs_that_overflow_are_an_error(SolveMethod method) =>
        Assert.Throws<ModelException>(() => Solver.Solve(Rooms((room, _, _) => 1e308 * (1 - 0.1 * room)) with { Horizon = 5 }, Goal.Game, new() { Method = method }));

    [Fact]
    public void A_horizon_of_zero_is_one_choice()
    {
        var result = Solved(Rooms((_, action, _) => 2 - action) with { Horizon = 0 }, Goal.Control);
        Assert.Equal(1, Assert.Single(result.Timeline).Policy[0][1]);
        Assert.Equal(1, result.Certificate!.SocialCost);
    }
}
