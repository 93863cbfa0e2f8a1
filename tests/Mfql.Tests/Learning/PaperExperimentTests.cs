namespace Mfql.Tests.Learning;

/// <summary>
/// Algorithm 1 at the paper's full budget. The ranges of the mean are those of 20 seeds of an independent C++ program,
/// and the other figures are that program's averages, which four runs should meet to within about a fifth.
/// </summary>
public class PaperExperimentTests
{
    [Theory]
    [InlineData(DiffusionScheme.Moment, Goal.Game, 0.64, 0.77, 0.40, 0.084)]
    [InlineData(DiffusionScheme.Moment, Goal.Control, 0.06, 0.19, 0.24, 0.12)]
    [InlineData(DiffusionScheme.Rounded, Goal.Game, 0.62, 0.75, 0.49, 0.10)]
    [InlineData(DiffusionScheme.Rounded, Goal.Control, 0.06, 0.17, 0.33, 0.10)]
    public void Algorithm_1_lands_where_an_independent_program_does(
        DiffusionScheme scheme, Goal goal, double leastMean, double mostMean, double deviation, double controlError)
    {
        var result = Learner.Learn(Problems.Benchmark with { Scheme = scheme }, goal, new() { Runs = 4 });

        Assert.Equal(160_000_000, result.Samples);
        Assert.InRange(result.Statistics["m"], leastMean, mostMean);
        Assert.InRange(result.StandardDeviationOf(Problems.Benchmark.States) / deviation, 0.9, 1.1);
        Assert.InRange(result.Runs.Average(new LinearQuadratic().Solution(goal).ControlError) / controlError, 0.75, 1.25);
    }

    [Fact]
    public void The_priced_learner_finds_the_planners_answer()
    {
        var exact = new LinearQuadratic().Solution(Goal.Control);

        var result = Learner.Learn(Problems.Benchmark, Goal.Control, new() { Method = LearnMethod.Priced, Runs = 4, Seed = 1001 });

        Assert.Equal(exact.Mean, result.Statistics["m"], 0.015);
        Assert.InRange(result.Runs.Average(exact.ControlError), 0, 0.05);
    }
}
