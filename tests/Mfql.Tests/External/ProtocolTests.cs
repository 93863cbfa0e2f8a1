using System.Text;
using Mfql.Studies;
using Mfql.Tests.Learning;
using static Mfql.Tests.External.PipedSimulator;

namespace Mfql.Tests.External;

/// <summary>Learning from a simulator at the other end of two pipes.</summary>
public class ProtocolTests
{
    /// <summary>The train takes 60 minutes, and the road 15 + 90·m. Drivers equate the two at m = 1/2, and the planner's 15 + 180·m gives 1/4.</summary>
    internal static readonly byte[] Commute = Statement("""  "discount": 0.9, "means": [{"name": "driving", "of": [0, 1]}]  """);

    private static readonly LearnOptions Brief = new() { Method = LearnMethod.Empirical, Samples = 20_000, Runs = 2 };

    [Theory]
    [InlineData(LearnMethod.Empirical, Goal.Game, 20_000, 0.5, 0.002)]
    [InlineData(LearnMethod.Empirical, Goal.Control, 20_000, 0.25, 0.002)]
    public void The_split_is_learned_and_the_threads_do_not_change_it(LearnMethod method, Goal goal, long samples, double driving, double tolerance)
    {
        using var other = new PipedSimulator(Commute, 1, Travel);
        var (problem, options) = (other.Problem(), Brief with { Method = method, Samples = samples });

        var result = Learner.Learn(problem, goal, options with { Threads = 2 });

        Assert.Equal(driving, result.Statistics["driving"], tolerance);
        Assert.Equal(result.Numbers(), Learner.Learn(problem, goal, options with { Threads = 1 }).Numbers());
    }

    [Fact]
    public void A_horizon_a_start_a_forbidden_action_and_a_mean_of_actions_are_stated()
    {
        // A fifth have no car. The rest fill the road until 15 + 90·m is the train's 30 + 15·t.
        var first = Statement("""
            "horizon": 2, "initial": [1, 4], "allowed": [[true, false], [true, true]], "means": [{"name": "driving", "of": [[0, 1], [0, 1]]}]
            """);
        using var other = new PipedSimulator(first, 1, batch => batch.Answer(sample =>
            (batch.Actions[sample] == 0 ? 30 + 15 * batch.Time : batch.States[sample] == 0 ? double.NaN : 15 + 90 * batch.Means[0], batch.States[sample])));

        var result = Learner.Learn(other.Problem(), Goal.Game, Brief);

        Assert.Equal([1 / 6.0, 2 / 6.0, 3 / 6.0], result.Timeline.Select(moment => moment.Statistics["driving"]), (expected, actual) => Math.Abs(expected - actual) < 1e-4);
        Assert.Equal(0.2, result.Timeline[^1].Distribution[0], 1e-12);
    }

    [Theory]
    [InlineData("density")]
    [InlineData("everything")]
    public void Masses_follow_the_random_numbers(string sight)
    {
        // The road's share is its density. Each of the other three random numbers adds a noise with mean 0.
        using var other = new PipedSimulator(Statement($"""  "discount": 0.9, "sight": "{sight}"  """), 0, batch => batch.Answer(sample =>
        {
            var (count, state) = (batch.States.Length, batch.States[sample]);
            var noise = batch.Uniforms[count + sample] + batch.Uniforms[2 * count + sample] * batch.Uniforms[3 * count + sample] - 0.75;
            return (state == 0 ? 60 : 15 + 10 * noise + 90 * batch.Rest[sight == "density" ? sample : count + state], batch.Actions[sample]);
        }));

        Assert.Equal(0.25, Learner.Learn(other.Problem(), Goal.Control, Brief).Distribution[1], 0.002);
    }

    [Theory]
    [InlineData("cost", "The cost is not a finite number (NaN), in sample 1 of the simulator's batch 4, at state state = 0 and action action = 0, driving = ")]
    [InlineData("state", "The next state is 2, outside 0 to 1, in sample 1 of the simulator's batch 4")]
    [InlineData("length", "answered with 12 bytes, where a float64 cost and an int32 next state for each sample make")]
    [InlineData("before", "wrote \"debugging\" on its standard output")]
    [InlineData("after", "wrote \"done!\" on its standard output")]
    [InlineData("death", "The simulator closed its output. That was at batch 4, of ")]
    [InlineData("silence", "did not answer within 3 s")]
    [InlineData("failure", "The simulator gave up: no licence. That was at batch 4")]
    public void A_fault_is_named_and_earlier_checkpoints_resume(string fault, string message)
    {
        using var folder = new TemporaryFolder();
        using var faulty = new PipedSimulator(Commute, 1, batch => batch.Number < 4 ? Travel(batch) : fault switch
        {
            "cost" => batch.Answer(sample => (sample == 1 ? double.NaN : 0, 0)),
            "state" => batch.Answer(sample => (0, 2 * sample)),
            "length" => Message("NEXT", new byte[12]),
            "before" => [.. "debugging\n"u8, .. Travel(batch)],
            "after" => [.. Travel(batch), .. "done!\n"u8],
            "death" => null,
            "silence" => [],
            _ => Message("FAIL", "no licence\n"),
        });
        using var mended = new PipedSimulator(Commute, 1, Travel);
        var (path, sound) = (folder.PathOf("out"), ExperimentOn(mended.Problem()));

        Assert.Contains(message, Assert.Throws<ModelException>(() => Run(ExperimentOn(faulty.Problem(fault == "silence" ? 3 : 300)))).Message);

        Assert.Single(Directory.GetFiles(Path.Combine(path, "checkpoints")));
        Assert.Equal(sound.Run().Results[0].Numbers(), Run(sound).Results[0].Numbers());

        static Experiment ExperimentOn(Problem problem) => new() { Source = ModelSource.Of(problem), Goals = [Goal.Game], Learn = Brief with { Runs = 1 } };

        ExperimentResults Run(Experiment experiment)
        {
            using var saved = ResultFolder.Open(path, experiment, resume: true);
            saved.CheckpointInterval = TimeSpan.Zero;
            return saved.Run();
        }
    }

    [Theory]
    [InlineData("""{"protocol": 2}""", "version 2 of the protocol")]
    [InlineData("""{"protocol": 1, "states": 2}""", "needs the key 'actions'")]
    [InlineData("""{"protocol": 1, "states": 2, "actions": 2, "discont": 0.9}""", "'discount'")]
    [InlineData("""{"protocol": 1, "states": 2.5, "actions": 2}""", "states must be a count or a list of variables, but is 2.5")]
    [InlineData("""{"protocol": 1, "states": 1e9, "actions": 2}""", "The number of states must be between 1 and 1,000,000")]
    [InlineData("""{"protocol": 1, "states": 2, "actions": 2, "means": [{"name": "m", "of": [1, 2, 3]}]}""", "means[0].of must have 2 entries, one for each state, but has 3")]
    [InlineData("""{"protocol": 1, "states": 2, "actions": 2, "allowed": [[true, true], [true, 0]]}""", "allowed[1][1] must be true or false")]
    [InlineData("""{"protocol": 1, "states": 2, "actions": 1, "allowed": [[true], [false]]}""", "State 1 has no allowed action")]
    [InlineData("""{"protocol": 1, "states": 2, "actions": 2, "initial": [NaN, 1]}""", "not valid JSON")]
    public void A_faulty_statement_is_refused(string statement, string cause)
    {
        using var other = new PipedSimulator(Message("MFQL", statement), 0, Travel);
        Assert.Contains(cause, Assert.Throws<ModelException>(() => other.Problem()).Message);
    }

    [Fact]
    public void A_short_greeting_is_quoted_without_waiting_for_more()
    {
        using var other = new PipedSimulator(Encoding.UTF8.GetBytes("hi\n"), 0, Travel);
        Assert.Contains("wrote \"hi\"", Assert.Throws<ModelException>(() => other.Problem()).Message);
    }

    internal static byte[] Travel(Request batch)
    {
        // Rounds are saved between legs of 10 ms, and this makes the first round a whole leg.
        Thread.Sleep(batch.Number == 1 ? 20 : 0);
        return batch.Answer(sample => (batch.States[sample] == 0 ? 60 : 15 + 90 * batch.Means[0], batch.Uniforms[sample] < 0.9 ? batch.Actions[sample] : batch.States[sample]));
    }

    private static byte[] Statement(string more) => Message("MFQL", $$"""{"protocol": 1, "states": 2, "actions": 2, {{more}}}""");
}
