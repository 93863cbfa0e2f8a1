using Mfql.Tests.Learning;

namespace Mfql.Tests;

public class SynchronousLearnerTests
{
    private static readonly LearnOptions Short = new() { Method = LearnMethod.Synchronous, Samples = 5_003, Runs = 1 };

    [Fact]
    public void It_learns_the_equilibrium_from_a_simulator()
    {
        var result = Learner.Learn(SmallModels.SampledMachines, Goal.Game, Short with { Samples = 250_000, Runs = 4 });
        Assert.Equal([1, 0, 0, 1], result.Policy.SelectMany(row => row));

        // At ρ^μ = 10⁻⁴ one run's share has the deviation √(ρ·0.1875 / 1.6) = 0.0035, so this is over five for the mean of four.
        Assert.Equal(0.25, result.Statistics["broken"], 0.01);
        Assert.Empty(result.Warnings);
    }

    [Fact]
    public void Every_query_counts_against_the_budget()
    {
        var queries = 0L;
        var counted = SmallModels.SampledMachines with
        {
            Allowed = (state, action) => action <= state,
            Step = (state, _, _, _) => (0 * Interlocked.Increment(ref queries), state),
        };
        var result = Learner.Learn(counted, Goal.Game, Short);
        Assert.Equal((5_000, 5_000), (queries, result.Samples));
        Assert.Equal([1250, 0, 1250, 1250], result.Runs[0].Visits.SelectMany(row => row));
        Assert.Throws<ArgumentException>(() => Learner.Learn(counted, Goal.Game, Short with { Samples = 3 }));
    }

    [Theory]
    [InlineData(DiffusionScheme.Moment)]
    [InlineData(DiffusionScheme.Rounded)]
    public void A_run_on_the_tabulated_kernel_is_the_pure_scheme_on_the_model_itself(DiffusionScheme scheme)
    {
        var model = new LinearQuadratic().ToModel() with { Scheme = scheme };
        var untabulated = model with { Transitions = (_, _, population, _) => population.Mean() };
        var run = Learner.Learn(model, Goal.Game, Short with { Samples = 20 * 862, Seed = 5, Temperature = 0.1 }).Runs[0];
        var pure = Schemes.Synchronous(untabulated, new() { Seed = 5, Temperature = 0.1 }).ElementAt(20).Outcome;
        Assert.Equal(pure.Value.AsEnumerable(), run.Last!.Value);
        Assert.Equal(pure.Distribution.AsEnumerable(), run.Last.Distribution);
        Assert.Equal(20, run.Trace[^1].Episode);
    }

    [Fact]
    public void An_interrupted_run_resumes_to_the_same_result()
    {
        using var interruption = new CancellationTokenSource();
        var queries = 0;
        var interrupting = SmallModels.SampledMachines with
        {
            Step = (state, action, population, random) =>
            {
                if (++queries == 4_700)
                {
                    interruption.Cancel();
                }

                return SmallModels.SampledMachines.Step(state, action, population, random);
            },
        };
        var saving = Short with { Checkpoints = new MemoryStore() };
        Assert.Equal(StopReason.Interrupted, Learner.Learn(interrupting, Goal.Game, saving, null, interruption.Token).StopReason);
        var (resumed, whole) = (Learner.Learn(interrupting, Goal.Game, saving), Learner.Learn(SmallModels.SampledMachines, Goal.Game, Short));
        Assert.Equal(5_000, queries);
        Assert.Equal(whole.Value.Concat(whole.Distribution), resumed.Value.Concat(resumed.Distribution));
        Assert.Equal(whole.Runs[0].Trace.Select(point => point.QIncrement), resumed.Runs[0].Trace.Select(point => point.QIncrement));
    }

    [Fact]
    public void The_stopping_rule_is_named_for_what_it_is() =>
        Assert.Equal(StopReason.SmallIncrements, Learner.Learn(SmallModels.Machines, Goal.Game, Short with { StoppingRule = new(0.1, 1) }).StopReason);

    [Fact]
    public void The_tool_says_what_the_scheme_cannot_do()
    {
        var run = ToolRun.Of("learn --method synchronous --goal control --samples 10000 --runs 1 --scheme euler --json").Succeeded();
        Assert.All(["cannot reach the control optimum", "far from settled", "rounded"], part => Assert.Contains(part, run.Error, StringComparison.Ordinal));
    }
}
