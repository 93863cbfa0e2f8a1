using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>Mirror descent and fictitious play.</summary>
public class DescentTests
{
    private static readonly Dictionary<string, Func<Model>> Models = new()
    {
        ["small bar"] = () => BeachBar(4, 2),
        ["large bar"] = () => BeachBar(100, 50),
        ["outbreak"] = Outbreak,
    };

    public static TheoryData<SolveMethod> Methods { get; } = [SolveMethod.MirrorDescent, SolveMethod.FictitiousPlay];

    /// <summary>The exploitability after 0, 1, 10 and 100 iterations is from MFGLib 0.3.0, in double precision.</summary>
    [Theory]
    [InlineData("small bar", SolveMethod.MirrorDescent, 1.2212622552965, 0.5316852096716, 0.0760938380137, 0.0016995987283)]
    [InlineData("small bar", SolveMethod.FictitiousPlay, 1.2212622552965, 0.4014371129755, 0.0580191347436, 0.0063429868533)]
    [InlineData("large bar", SolveMethod.MirrorDescent, 827.67948608526, 35.091467492329, 4.4662156835286, 0.0783907610591)]
    [InlineData("large bar", SolveMethod.FictitiousPlay, 827.67948608526, 388.13877654653, 65.449935712659, 6.5786158674578)]
    [InlineData("outbreak", SolveMethod.MirrorDescent, 5.4668739132285, 4.5770307445226, 0.3831708887198, 0.6452652470744)]
    [InlineData("outbreak", SolveMethod.FictitiousPlay, 5.4668739132285, 3.6569169283460, 1.1168072467973, 0.8611284597037)]
    public void The_iterates_are_those_of_an_independent_library(string name, SolveMethod method, double uniform, double first, double tenth, double hundredth)
    {
        var model = Models[name]();
        foreach (var (iterations, expected) in new[] { (0, uniform), (1, first), (10, tenth), (100, hundredth) })
        {
            var result = Solver.Solve(model, Goal.Game, new() { Method = method, Iterations = iterations, Tolerance = 0 });
            Assert.Equal(iterations, result.Iterations);
            Assert.Equal(expected, result.Certificate!.Exploitability, 1e-8 * expected);
        }
    }

    /// <summary>Room 1 costs 1 more, so each iteration adds the step size to the score of going there.</summary>
    [Fact]
    public void The_step_size_scales_the_scores()
    {
        var model = Rooms((room, _, _) => room) with { Discount = 1, Horizon = 1 };
        var result = Solver.Solve(model, Goal.Game, new() { Method = SolveMethod.MirrorDescent, StepSize = 0.25, Iterations = 3, Tolerance = 0 });
        Assert.Equal(1 / (1 + Math.Exp(0.75)), result.Policy[0][1], 1e-15);
    }

    /// <summary>The social cost is 2·(share − ¼)² above its least, and the gap bounds that excess since the cost is convex.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void With_the_toll_they_find_the_planner_s_share(SolveMethod method)
    {
        var result = Solver.Solve(Pigou() with { Discount = 1, Horizon = 1 }, Goal.Control, new() { Method = method, Tolerance = 2e-4 });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(0.25, result.Timeline[1].Statistics["share"], 0.01);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void A_start_that_is_an_equilibrium_takes_no_step(SolveMethod method)
    {
        var result = Solver.Solve(Rooms((_, _, _) => 0) with { Horizon = 3 }, Goal.Game, new() { Method = method });
        Assert.Equal((StopReason.Converged, 0L, 0.0), (result.StopReason, result.Iterations, result.Certificate!.Exploitability));
    }

    [Fact]
    public void A_miss_gives_the_best_iterate_and_not_the_last()
    {
        var options = new SolveOptions { Method = SolveMethod.MirrorDescent, Iterations = 100 };
        var (best, tenth) = (Solver.Solve(Outbreak(), Goal.Game, options), Solver.Solve(Outbreak(), Goal.Game, options with { Iterations = 10, Tolerance = 0 }));
        Assert.Equal(StopReason.Budget, best.StopReason);
        Assert.InRange(best.Certificate!.Exploitability, 1e-3, tenth.Certificate!.Exploitability);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void They_need_a_horizon(SolveMethod method) =>
        Assert.Contains("needs a horizon", Assert.Throws<ArgumentException>(() => Solver.Solve(Pigou(), Goal.Game, new() { Method = method })).Message);
}
