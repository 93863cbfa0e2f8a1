namespace Mfql.Tests.Learning;

/// <summary>The empirical learner with horizons, and means that read the action, are indexed or are local. All but one problem are simulators, which have no kernel.</summary>
public class EmpiricalReachTests
{
    private static readonly LearnOptions Brief = new() { Method = LearnMethod.Empirical, Samples = 50_000, Runs = 2, Seed = 1001 };

    /// <summary>At time t the train takes 30 + 15·t minutes, and the road 15 + 90 times the share who take it then.</summary>
    private static readonly Simulator RushHour = new()
    {
        States = Variable.OfLabels("place", "home"),
        Actions = Variable.OfLabels("route", "train", "road"),
        Horizon = 2,
        Means = [new("driving", (_, _, action) => action)],
        Step = (_, action, population, _) => (action == 0 ? 30 + 15 * population.Time : 15 + 90 * population.Mean(), 0),
    };

    /// <summary>The healthy fall ill with the chance m·(t + 1)/4, unless they pay to stay home.</summary>
    private static readonly Simulator Outbreak = new()
    {
        States = Variable.OfLabels("health", "well", "ill"),
        Actions = Variable.OfLabels("choice", "out", "home"),
        Horizon = 3,
        Initial = state => state == 0 ? 0.8 : 0.2,
        Means = [new("ill", state => state)],
        Step = (state, action, population, random) =>
            (state + 2.0 * action, action == 0 && random.NextDouble() < population.Mean() * (population.Time + 1) / 4 ? 1 : state),
    };

    [Theory]
    [InlineData(Goal.Game, 90)]
    [InlineData(Goal.Control, 180)]
    public void Each_time_gets_its_own_mixed_split(Goal goal, double slope)
    {
        // Drivers equate 15 + 90·m with the train's time, and the planner 15 + 180·m. A driver costs the others 90·m.
        var result = Learner.Learn(RushHour, goal, Brief);

        double[] driving = [15 / slope, 30 / slope, 45 / slope];
        Assert.Equal(driving, result.Timeline.Select(moment => moment.Statistics["driving"]), Within(1e-4));
        Assert.Equal(goal == Goal.Game ? [] : driving.Select(share => 90 * share), result.PairToll.Select(toll => toll[0][1] - toll[0][0]), Within(0.01));
        Assert.Empty(result.Warnings);
    }

    [Fact]
    public void Dynamics_may_depend_on_the_time_and_the_population()
    {
        // Staying home costs 2, and illness at most 3 with a chance below a quarter, so all go out.
        var expected = new List<double> { 0.2 };
        for (var time = 0; time < 3; time++)
        {
            expected.Add(expected[time] + (1 - expected[time]) * expected[time] * (time + 1) / 4);
        }

        Assert.All(Learner.Learn(Outbreak, Goal.Game, Brief with { Samples = 200_000 }).Runs, run =>
            Assert.Equal(expected, run.Timeline.Select(moment => moment.Statistics["ill"]), Within(0.005)));
    }

    [Fact]
    public void Steps_at_the_horizon_stay_out_of_fixed_dynamics()
    {
        var leaving = Outbreak with { HasFixedDynamics = true, Step = (state, action, population, _) => (action, population.Time == 3 ? 1 : state) };
        Assert.All(Learner.Learn(leaving, Goal.Game, Brief).Timeline, moment => Assert.Equal(0.2, moment.Statistics["ill"], 1e-12));
    }

    [Theory]
    [InlineData(Goal.Game, 90)]
    [InlineData(Goal.ControlGame, 120)]
    [InlineData(Goal.Control, 180)]
    public void A_local_mean_is_told_from_the_global_one_that_it_equals(Goal goal, double slope)
    {
        // The road takes 15 + 60·m + 30·ours, and the train 60. A group counts 30·m more, and the planner 90·m.
        var fleets = RushHour with
        {
            Horizon = null,
            Discount = 0.9,
            Means = [RushHour.Means[0], RushHour.Means[0] with { Name = "ours", IsLocal = true }],
            Step = (_, action, population, _) => (action == 0 ? 60 : 15 + 60 * population.Mean(0) + 30 * population.Mean(1), 0),
        };

        Assert.Equal(45 / slope, Learner.Learn(fleets, goal, Brief).Statistics["driving"], 1e-4);
    }

    [Theory]
    [InlineData(Goal.Game, 3, false)]
    [InlineData(Goal.Control, 3, false)]
    [InlineData(Goal.Game, 70, false)]
    [InlineData(Goal.Control, 18, false)]
    [InlineData(Goal.Control, 18, true)]
    public void Each_road_of_an_indexed_mean_gets_its_share(Goal goal, int roads, bool isModel)
    {
        // Road a takes a/n² plus its share. Drivers make that equal on all roads, and the planner a/n² plus twice the share.
        var network = RushHour with
        {
            Actions = Variable.Grid("road", 0, roads - 1, 1),
            Horizon = null,
            Discount = 0.5,
            Means = [new("traffic", _ => 1) { By = ["road"] }],
            Step = (_, road, population, _) => (Minutes(road, population), 0),
        };
        var model = new Model { States = network.States, Actions = network.Actions, Discount = 0.5, Means = network.Means, Cost = (_, road, population) => Minutes(road, population) };

        var result = Learner.Learn(isModel ? model : network, goal, Brief with { Samples = 10_000, Runs = 1 });

        var shares = Enumerable.Range(0, roads).Select(road => 1.0 / roads + ((roads - 1) / 2.0 - road) / (roads * roads) / (goal == Goal.Game ? 1 : 2));
        Assert.Equal(shares, result.Entries["traffic"], Within(1e-6));

        double Minutes(int road, Population population) => (double)road / (roads * roads) + population.Entry(0, road);
    }

    [Theory]
    [InlineData(Goal.Game)]
    [InlineData(Goal.Control)]
    public void Types_keep_their_shares(Goal goal)
    {
        var states = new Space(Variable.OfLabels("age", "young", "old"), Variable.OfLabels("route", "train", "road"));
        var ages = RushHour with
        {
            States = states,
            Horizon = null,
            Discount = 0.9,
            Initial = state => states.Point(state) == 0 ? 0.9 : 0.1,
            Means = [new("driving", state => states.Value(state, 1)), new("old", state => states.Value(state))],
            Step = (state, action, population, random) =>
                (states.Point(state, 1) == 0 ? 60 + 9 * states.Point(state) : 15 + 90 * population.Mean(), random.NextDouble() < 0.9 ? states.With(state, 1, action) : state),
        };

        Assert.All(Learner.Learn(ages, goal, Brief).Runs, run => Assert.Equal(0.1, run.Statistics["old"], 1e-9));
    }

    [Fact]
    public void A_run_with_a_horizon_resumes_bit_for_bit_on_other_threads()
    {
        var watched = Outbreak with { Means = [.. Outbreak.Means, new("home", (_, _, action) => action)] };
        using var cancellation = new CancellationTokenSource();
        var (queries, options) = (0, Brief with { Samples = 20_000, Threads = 1, Checkpoints = new MemoryStore() });
        var cancelling = watched with
        {
            Step = (state, action, population, random) =>
            {
                if (++queries == 25_000)
                {
                    cancellation.Cancel();
                }

                return watched.Step(state, action, population, random);
            },
        };

        Assert.Equal(StopReason.Interrupted, Learner.Learn(cancelling, Goal.Control, options, null, cancellation.Token).StopReason);

        var (resumed, whole) = (Learner.Learn(watched, Goal.Control, options with { Threads = 2 }), Learner.Learn(watched, Goal.Control, options with { Checkpoints = null }));
        Assert.Equal(Numbers(whole), Numbers(resumed));

        static IEnumerable<double> Numbers(Result result) =>
            [.. result.Timeline.SelectMany(moment => moment.Value.Concat(moment.Distribution)), .. result.PairToll.SelectMany(table => table.SelectMany(row => row))];
    }

    private static Func<double, double, bool> Within(double tolerance) => (expected, actual) => Math.Abs(expected - actual) <= tolerance;
}
