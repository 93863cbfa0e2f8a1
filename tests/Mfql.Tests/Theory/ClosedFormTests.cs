namespace Mfql.Tests;

public class ClosedFormTests
{
    private static readonly LinearQuadratic Paper = new();

    /// <summary>2Γ₂ = (√(β² + 8(c1 + c3)) − β) / 2.</summary>
    private static readonly double Slope = (Math.Sqrt(7) - 1) / 2;

    [Theory]
    [InlineData(Goal.Game, 0.375)]
    [InlineData(Goal.Control, 5.5625)]
    public void The_benchmark_has_the_mean_and_the_exponent_of_its_denominator(Goal goal, double denominator)
    {
        var (mean, exponent) = (0.3 / denominator, (1 - Math.Sqrt(1 + 8 * denominator)) / 2);
        var (resting, moving) = (Paper.Solution(goal), Paper.TimeDependentSolution(goal, initialMean: 2, initialVariance: 0.25));
        Assert.Equal(mean, resting.Mean, 1e-14);
        Assert.Equal(0.3 / Math.Sqrt(2 * Slope), resting.StandardDeviation, 1e-14);
        Assert.Equal(-Slope * (1 - mean), resting.Control(1), 1e-14);
        Assert.Equal(exponent, moving.Exponent, 1e-14);
        Assert.Equal(mean + (2 - mean) * Math.Exp(exponent), moving.Mean(1), 1e-14);
        Assert.Equal(exponent * (2 - mean), moving.Control(0, 2), 1e-14);
        Assert.Equal(1 / Math.Sqrt(Math.PI / 2), moving.At(0).Density(2), 1e-14);
    }

    [Fact]
    public void The_planners_value_with_the_toll_is_the_quadratic_of_A5()
    {
        var solution = Paper.Solution(Goal.Control);
        var (m, linear) = (solution.Mean, -Slope * solution.Mean);
        var constant = 5 * m * m + 0.5 * 0.36 + 0.25 * 2.25 * m * m + 0.09 * Slope / 2 - linear * linear / 2;
        Assert.Equal(Slope / 2 * 4 + linear * 2 + constant, solution.ValueWithToll(2), 1e-12);
        Assert.Equal(10.375 * m * 2, solution.Toll(2), 1e-12);
        Assert.True(solution.Value(2) < solution.ValueWithToll(2));
    }

    [Fact]
    public void Only_the_planner_differs_between_the_formulations()
    {
        var (asymptotic, stationary) = (Paper.Solution(Goal.Control), Paper.Solution(Goal.Control, Formulation.Stationary));
        Assert.Equal(-Math.Sqrt(1.5), stationary.Control(stationary.Mean + 1), 1e-14);
        Assert.True(stationary.SocialCost < asymptotic.SocialCost);
        Assert.Equal(Paper.Solution(Goal.Game).Control(0), Paper.Solution(Goal.Game, Formulation.Stationary).Control(0));
    }

    [Fact]
    public void The_control_error_covers_the_central_99_percent()
    {
        // 2.576 deviations are 0.602, so the states from 0.2 to 1.4 count, and Σ (k/10)² over k = −6…6 is 1.82.
        var solution = Paper.Solution(Goal.Game);
        var still = Solver.Solve(Paper.ToModel(), Goal.Game, new() { Method = SolveMethod.TwoTimescale, Iterations = 0, Temperature = 1 });
        Assert.Equal(Slope * Math.Sqrt(1.82 / 13), solution.ControlError([.. Enumerable.Repeat(10, 41)]), 1e-12);
        Assert.Equal(Slope * Math.Sqrt(1.82 / 13), solution.ControlError(still), 1e-12);
        Assert.Throws<ArgumentException>(() => solution.ControlError([0]));
    }

    [Fact]
    public void Without_noise_the_law_is_a_point_and_nothing_is_NaN()
    {
        var solution = (Paper with { Sigma = 0 }).Solution(Goal.Control);
        Assert.Equal((0, double.PositiveInfinity), (solution.Density(1), solution.Density(solution.Mean)));
        Assert.Equal(Slope * (0.1 - solution.Mean), solution.ControlError([.. Enumerable.Repeat(10, 41)]), 1e-12);
    }

    [Fact]
    public void Parameters_with_no_solution_are_refused_with_the_reason()
    {
        static void Refused(string reason, Func<object> solve) =>
            Assert.Contains(reason, Assert.Throws<ArgumentException>(solve).Message, StringComparison.Ordinal);
        Refused("is zero", () => (Paper with { C2 = 3 }).Solution(Goal.Game));
        Refused("is zero", () => (Paper with { C1 = 0.1, C3 = 0.2, C2 = 3 }).Solution(Goal.Game));
        Refused("no eigenvalue is negative", () => (Paper with { C2 = 4 }).TimeDependentSolution(Goal.Game, 0, 1));
        Refused("gains without end", () => (Paper with { C5 = -2 }).Solution(Goal.Control));
        Refused("c1 + c3", () => (Paper with { C3 = -0.25 }).Solution(Goal.Game));
        Refused("beta", () => (Paper with { Beta = 0 }).Solution(Goal.Game));
        Refused("c4", () => (Paper with { C4 = double.NaN }).Solution(Goal.Game));
        Refused("variance", () => Paper.TimeDependentSolution(Goal.Game, 0, -1));
        Refused("time", () => Paper.TimeDependentSolution(Goal.Game, 0, 1).At(-1));
    }
}
