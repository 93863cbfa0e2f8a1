using Mfql.Studies;

namespace Mfql.Tests.Learning;

/// <summary>Horizons, fixed types, the control game and indexed means, across the learners that take them.</summary>
public class GeneralProblemTests
{
    private static readonly Simulator Typed = new()
    {
        States = new Space([Variable.OfLabels("kind", "rare", "common"), Variable.OfLabels("room", "left", "right")]),
        Actions = Variable.OfLabels("go", "left", "right"),
        Discount = 0.9,
        Initial = state => state < 2 ? 1 : 4,
        Means = [new("rare", state => state < 2 ? 1 : 0), new("right", state => state % 2)],
        Step = (state, action, crowd, random) => (state % 2 * crowd.Mean(1), state / 2 * 2 + (random.NextDouble() < 0.8 ? action : 1 - action)),
    };

    [Theory]
    [InlineData(LearnMethod.TwoTimescale)]
    [InlineData(LearnMethod.Synchronous)]
    [InlineData(LearnMethod.Priced)]
    [InlineData(LearnMethod.ActorCritic)]
    public void Fixed_types_keep_their_shares(LearnMethod method) => Assert.All(
        Learner.Learn(Typed, Goal.Control, new() { Method = method, Samples = 100_000, EpisodeLength = 100, Runs = 2 }).Runs,
        run => Assert.Equal(0.2, run.Statistics["rare"], 1e-10));

    [Theory]
    [InlineData(LearnMethod.TwoTimescale, "price-impact", Goal.Control)]
    [InlineData(LearnMethod.TwoTimescale, "control-game", Goal.ControlGame)]
    [InlineData(LearnMethod.TwoTimescale, "neighbours", Goal.Control)]
    [InlineData(LearnMethod.ActorCritic, "trading", Goal.Control)]
    [InlineData(LearnMethod.ActorCritic, "neighbours", Goal.Control)]
    public void A_resumed_run_on_other_threads_gives_the_same_bits(LearnMethod method, string name, Goal goal)
    {
        var source = ModelSource.Open(name);
        var model = (name == "price-impact" ? source with { Parameters = new Dictionary<string, double> { ["grain"] = 0.5 } } : source).Build();
        var (options, store) = (new LearnOptions { Method = method, Samples = 4_000_000, EpisodeLength = 200, Runs = 2, Threads = 1, TracePoints = 5 }, new MemoryStore());
        using var cancellation = new CancellationTokenSource();
        var stopper = new Watcher(progress =>
        {
            if (progress.Samples > 0)
            {
                cancellation.Cancel();
            }
        });

        var partial = Learner.Learn(model, goal, options with { Checkpoints = store }, stopper, cancellation.Token);
        var (resumed, whole) = (Learner.Learn(model, goal, options with { Checkpoints = store, Threads = 2 }), Learner.Learn(model, goal, options));

        Assert.Equal(StopReason.Interrupted, partial.StopReason);
        Assert.Equal(whole.Numbers(), resumed.Numbers());
        Assert.Equal(whole.Timeline.SelectMany(moment => moment.Distribution), resumed.Timeline.SelectMany(moment => moment.Distribution));
    }

    [Fact]
    public void The_entries_of_an_indexed_mean_survive_many_rescalings()
    {
        // The entry of an agent's own state is its density. At ρ = 0.9 each scale is folded in every 150 episodes.
        var worst = 0.0;
        var compared = Problems.Rooms with
        {
            Means = [new("share", _ => 1) { By = ["room"] }],
            Step = (state, action, crowd, random) =>
            {
                worst = Math.Max(worst, Math.Abs(crowd.Entry(0, state) - crowd.Density));
                return Problems.Rooms.Step(state, action, crowd, random);
            },
        };
        Learner.Learn(compared, Goal.Game, new() { Episodes = 700, EpisodeLength = 3, Runs = 1, PopulationRate = LearningRate.Constant(0.9) });
        Assert.InRange(worst, 0, 1e-12);
    }

    [Theory]
    [InlineData("two-timescale")]
    [InlineData("actor-critic")]
    public void With_a_horizon_a_result_has_the_time_axis_and_a_report(string method)
    {
        using var folder = new TemporaryFolder();
        var run = ToolRun.Of($"learn epidemic --horizon 4 --goal control --method {method} --samples 20000 --runs 2 --json --out", folder.Root).Succeeded();
        var result = run.Json.GetProperty("results")[0];

        Assert.All(["distribution", "policy", "value"], field => Assert.Equal(5, result.GetProperty(field).GetArrayLength()));
        Assert.Equal(5, result.GetProperty("runs")[1].GetProperty("statistics").GetProperty("prevalence").GetArrayLength());
        Assert.True(result.GetProperty("optimalityGap").GetDouble() > -1e-12);
        Assert.Equal(5, ResultFolder.Load(folder.Root).Results[0].Runs[0].Timeline.Length);
        Assert.Equal(method == "two-timescale", run.Error.Contains("suits better"));
    }

    [Theory]
    [InlineData("learn huggett --goal game --method actor-critic", "unknowns")]
    [InlineData("learn aiyagari --goal game", "allowed actions that depend on the population")]
    [InlineData("learn control-game --goal control-game --method priced", "Choose the actor-critic")]
    [InlineData("learn control-game --omega-local 0.2", "only for the goal control-game")]
    [InlineData("learn trading --episode-length 5", "does not apply with a horizon")]
    [InlineData("learn --method actor-critic --samples 10", "Allow more samples")]
    public void What_a_learner_cannot_do_is_refused(string line, string cause) => ToolRun.Of(line).Refused(cause);
}
