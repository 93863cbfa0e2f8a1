namespace Mfql.Tests.Learning;

public class LearnerTests
{
    private static readonly LearnOptions Short = new() { Episodes = 200, EpisodeLength = 100, Runs = 3 };

    public static TheoryData<LearnMethod> Methods => [.. Enum.GetValues<LearnMethod>()];

    public static TheoryData<string, Func<LearnOptions>> BadOptions => new()
    {
        { "number of episodes", () => new() { Episodes = 0 } },
        { "number of samples", () => new() { Episodes = (long)1e13 } },
        { "episode length", () => new() { EpisodeLength = int.MaxValue } },
        { "number of runs", () => new() { Runs = 1_000_000 } },
        { "exploration", () => new() { Exploration = double.NaN } },
        { "One episode takes 2000 samples", () => new() { Samples = 1999 } },
        { "exponent", () => new() { QRate = LearningRate.Decaying(1.5) } },
        { "constant rate", () => new() { PopulationRate = LearningRate.Constant(0) } },
    };

    [Theory]
    [MemberData(nameof(BadOptions))]
    public void Bad_options_are_named(string cause, Func<LearnOptions> options) =>
        Assert.Contains(cause, Assert.Throws<ArgumentException>(() => Learner.Learn(Problems.Benchmark, Goal.Game, options())).Message);

    [Fact]
    public void A_run_past_the_limit_on_memory_is_refused()
    {
        var huge = Problems.Rooms with { States = Variable.Grid("x", 1, 500_000, 1) };
        Assert.Contains("Shorten the episodes", Assert.Throws<ArgumentException>(() => Learner.Learn(huge, Goal.Game)).Message);
    }

    [Theory]
    [InlineData(double.NaN, 0, "not a finite number")]
    [InlineData(0, 2, "next state is 2")]
    public void A_faulty_simulator_is_told_the_state_action_and_episode(double cost, int next, string cause)
    {
        var faulty = Problems.Rooms with { Step = (state, action, _, _) => (state, action) == (1, 1) ? (cost, next) : (0, action) };

        var message = Assert.Throws<ModelException>(() => Learner.Learn(faulty, Goal.Game, Short)).Message;

        Assert.Contains(cause, message);
        Assert.Matches(@"room = right and action go = right.*episode \d+", message);
    }

    [Fact]
    public void Costs_whose_sum_overflows_are_an_error_and_not_NaN()
    {
        var vast = Problems.Rooms with { Step = (_, action, _, _) => (1e308, action) };
        Assert.Contains("overflows", Assert.Throws<ModelException>(() => Learner.Learn(vast, Goal.Game, Short)).Message);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Every_query_counts_against_the_budget(LearnMethod method)
    {
        var queries = 0L;
        var counting = Problems.Rooms with
        {
            Step = (state, action, population, random) =>
            {
                queries++;
                return Problems.Rooms.Step(state, action, population, random);
            },
        };

        var result = Learner.Learn(counting, Goal.Control, new() { Method = method, Samples = 100_000, Runs = 1 });

        Assert.Equal(queries, result.Samples);
        Assert.InRange(queries, 90_000, 100_000);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void A_forbidden_action_is_never_tried_or_advised(LearnMethod method)
    {
        var oneWay = Problems.Rooms with
        {
            Allowed = (state, action) => (state, action) != (1, 0),
            Step = (state, action, population, random) => (state, action) == (1, 0) ? (double.NaN, 0) : Problems.Rooms.Step(state, action, population, random),
        };

        Assert.Equal(0, Learner.Learn(oneWay, Goal.Control, Short with { Method = method }).Policy[1][0]);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void An_interrupted_run_resumes_to_the_same_result(LearnMethod method)
    {
        var options = new LearnOptions { Method = method, Samples = 400_000, EpisodeLength = 50, Runs = 2, Threads = 1 };
        var store = new MemoryStore();
        using var cancellation = new CancellationTokenSource();
        var queries = 0;
        var interrupting = Problems.Rooms with
        {
            Step = (state, action, population, random) =>
            {
                if (++queries == 100_000)
                {
                    cancellation.Cancel();
                }

                return Problems.Rooms.Step(state, action, population, random);
            },
        };

        var partial = Learner.Learn(interrupting, Goal.Control, options with { Checkpoints = store }, null, cancellation.Token);
        var resumed = Learner.Learn(interrupting, Goal.Control, options with { Checkpoints = store });

        Assert.Equal(StopReason.Interrupted, partial.StopReason);
        Assert.Equal(1, partial.Distribution.Sum(), 1e-9);

        // The empirical learner abandons the round under way, and later draws the same samples again.
        var abandoned = method == LearnMethod.Empirical ? 100_000 - partial.Runs.Sum(run => run.Samples) : 0;
        Assert.Equal(resumed.Runs.Sum(run => run.Samples) + abandoned, queries);
        Assert.Equal(Learner.Learn(Problems.Rooms, Goal.Control, options).Numbers(), resumed.Numbers());
    }

    [Fact]
    public void A_checkpoint_of_another_problem_is_refused()
    {
        var options = Short with { Checkpoints = new MemoryStore() };
        Learner.Learn(Problems.Rooms, Goal.Game, options);
        Assert.Contains("does not fit", Assert.Throws<ArgumentException>(() => Learner.Learn(Problems.Benchmark, Goal.Game, options)).Message);
    }

    [Fact]
    public void Progress_rises_to_the_whole_budget()
    {
        var reports = new List<LearnProgress>();
        Learner.Learn(Problems.Rooms, Goal.Game, Short, new Watcher(reports.Add));
        Assert.Equal(reports.OrderBy(report => report.Samples), reports);
        Assert.Equal(new(60_000, 60_000), reports[^1]);
    }

    [Fact]
    public void A_trace_stays_bounded_and_ends_at_the_last_episode()
    {
        var trace = Learner.Learn(Problems.Rooms, Goal.Game, new() { Episodes = 100_000, EpisodeLength = 2, Runs = 1, TracePoints = 50 }).Runs[0].Trace;
        Assert.Equal(50, trace.Length);
        Assert.Equal(100_000, trace[^1].Episode);
    }

    [Fact]
    public void The_window_averages_the_last_episodes()
    {
        var run = Learner.Learn(Problems.Rooms, Goal.Game, Short with { Episodes = 40, Window = 0.25, TracePoints = 1000 }).Runs[0];
        Assert.Equal(run.Trace.TakeLast(10).Average(point => point.Means[0]), run.Statistics["right"], 1e-12);
    }

    [Fact]
    public void The_interval_is_Students()
    {
        // With two degrees of freedom, the quantile at p is (2p − 1)·√(2 / (4p(1 − p))).
        var result = Learner.Learn(Problems.Rooms, Goal.Game, Short);
        var mean = result.Statistics["right"];
        var error = Math.Sqrt(result.Runs.Sum(run => Math.Pow(run.Statistics["right"] - mean, 2)) / 2 / 3);
        Assert.Equal(mean + 0.95 * Math.Sqrt(2 / (4 * 0.975 * 0.025)) * error, result.Intervals["right"].High, 1e-8);
    }

    [Fact]
    public void Mass_in_barely_visited_states_earns_a_warning()
    {
        Assert.Contains(Learner.Learn(Problems.Benchmark, Goal.Game, Short with { Episodes = 5 }).Warnings, warning => warning.Contains("barely visited"));
        Assert.Empty(Learner.Learn(Problems.Rooms, Goal.Game, Short).Warnings);
    }

    [Theory]
    [InlineData(Sight.Means)]
    [InlineData(Sight.Density)]
    [InlineData(Sight.Everything)]
    public void The_priced_toll_is_the_marginal_cost_to_others(Sight sight)
    {
        // Agents land on the right with probability p = 0.75 and pay their room's share, so the social cost is
        // p² + (1 − p)². Beyond an agent's own cost, moving it to the right costs the others p − (1 − p) = 0.5.
        var scattered = Problems.Rooms with
        {
            Sight = sight,
            Step = (state, _, population, random) =>
                (sight == Sight.Means ? Math.Abs(1 - state - population.Mean()) : population.Density, random.NextDouble() < 0.75 ? 1 : 0),
        };

        var toll = Learner.Learn(scattered, Goal.Control, new() { Method = LearnMethod.Priced, Episodes = 20_000, EpisodeLength = 20, Runs = 8 }).Toll[0];

        Assert.Equal(0.5, toll[1] - toll[0], 0.05);
    }

    /// <summary>The crowd's equilibrium is mixed, and the machines' is pure.</summary>
    [Fact]
    public void The_priced_learner_names_the_empirical_one_where_its_policy_is_poor()
    {
        var options = new LearnOptions { Method = LearnMethod.Priced, Episodes = 1_000, Runs = 2 };
        Assert.Contains(Learner.Learn(Studies.ModelFile.Load("crowd"), Goal.Game, options).Warnings, warning => warning.Contains("empirical learner can"));
        Assert.Empty(Learner.Learn(SmallModels.Machines, Goal.Game, options).Warnings);
    }
}
