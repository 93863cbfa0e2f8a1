using Mfql.Engine;

namespace Mfql.Tests.Learning;

public class EngineTests
{
    [Theory]
    [InlineData(0.15)]
    [InlineData(0.55)]
    [InlineData(1.0)]
    public void Tabulated_rates_are_exact_to_1e_9(double omega)
    {
        var table = new RateTable(LearningRate.Decaying(omega).ToCore(), (long)1e14);
        for (var visit = 1.0; visit <= 1e14; visit = Math.Ceiling(visit * 1.0003))
        {
            Assert.InRange(table.At(1 + visit) / Math.Pow(1 + visit, -omega), 1 - 1e-9, 1 + 1e-9);
        }
    }

    [Theory]
    [InlineData(LearnMethod.TwoTimescale)]
    [InlineData(LearnMethod.Priced)]
    public void A_run_does_not_depend_on_the_threads_or_on_its_batch(LearnMethod method)
    {
        var options = new LearnOptions { Method = method, Episodes = 300, Runs = 7, Threads = 1 };
        var together = Learner.Learn(Problems.Benchmark, Goal.Control, options);

        Assert.Equal(together.Numbers(), Learner.Learn(Problems.Benchmark, Goal.Control, options with { Threads = 3 }).Numbers());
        Assert.All(together.Runs, run =>
            Assert.Equal(run.Numbers(), Learner.Learn(Problems.Benchmark, Goal.Control, options with { Runs = 1, Seed = run.Seed }).Numbers()));
        Assert.NotEqual(together.Runs[0].Numbers(), together.Runs[1].Numbers());
    }

    [Theory]
    [InlineData(DiffusionScheme.Moment)]
    [InlineData(DiffusionScheme.Rounded)]
    [InlineData(DiffusionScheme.Euler)]
    public void Episodes_allocate_nothing(DiffusionScheme scheme)
    {
        foreach (var problem in (Problem[])[Problems.Benchmark with { Scheme = scheme }, Problems.Rooms])
        {
            var learner = EpisodicRun.LearnerFor(problem.Prepare(), Goal.Game, new());
            Trajectory[] trajectories = [new(learner, 1), new(learner, 2)];
            learner.Episode(trajectories);
            var before = GC.GetAllocatedBytesForCurrentThread();
            for (var episode = 0; episode < 5; episode++)
            {
                learner.Episode(trajectories);
            }

            Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        }
    }

    [Fact]
    public void The_shared_scale_survives_many_rescalings()
    {
        // At ρ = 0.9 the scale passes 1e-150 every 150 episodes. The core keeps plain masses, with no scale at all.
        var options = new LearnOptions { Episodes = 700, EpisodeLength = 3, Runs = 1, PopulationRate = LearningRate.Constant(0.9) };
        var problem = Problems.Rooms.Prepare();
        var settings = EpisodicRun.LearnerFor(problem, Goal.Game, options).Settings;
        var expected = Core.Episodic.iterates(settings, problem.NewSimulator(), Core.RngModule.ofSeed(1)).ElementAt(700);

        var actual = Learner.Learn(Problems.Rooms, Goal.Game, options).Runs[0].Last!;

        Assert.Equal(Core.QTableModule.values(expected.Agent.Q), actual.Value, (left, right) => Math.Abs(left - right) < 1e-8);
        Assert.Equal(expected.Population[0], actual.Distribution[0], 1e-12);
    }

    [Fact]
    public void The_euler_scheme_follows_the_pure_step_too()
    {
        var model = Problems.Benchmark with { Scheme = DiffusionScheme.Euler };
        var expected = Core.Episodic.iterates(Core.Episodic.paper(Core.Goal.Game), model.Prepare().NewSimulator(), Core.RngModule.ofSeed(1)).ElementAt(3);

        var actual = Learner.Learn(model, Goal.Game, new() { Episodes = 3, Runs = 1 }).Runs[0].Last!;

        Assert.Equal(Core.QTableModule.values(expected.Agent.Q), actual.Value, (left, right) => Math.Abs(left - right) < 1e-8);
    }
}
