using Mfql.Studies;

namespace Mfql.Tests.Learning;

/// <summary>Answers that must not depend on the order of the actions, or on the phase at which an episode ends.</summary>
public class TiesAndCyclesTests
{
    public static TheoryData<LearnMethod> Methods => LearnerTests.Methods;

    [Theory]
    [MemberData(nameof(Methods))]
    public void The_end_of_a_corridor_is_found_however_the_actions_are_listed(LearnMethod method)
    {
        var corridor = File.ReadAllText(Repository.PathOf("tests/Mfql.Tests/Cases/corridor.toml"));
        foreach (var actions in (string[])["[-1, 1]", "[1, -1]", "[0, 1, -1]"])
        {
            var result = Learner.Learn(ModelFile.Parse(corridor.Replace("[-1, 1]", actions)), Goal.Game, new() { Method = method, Samples = 4_000_000, Runs = 1 });
            Assert.Equal(1, result.Statistics["done"], 0.01);
            Assert.Empty(result.Warnings);
        }
    }

    /// <summary>
    /// The way on is the first action and the last in turn, so no fixed order finds it. Under a negative constant the first
    /// action tried looks best, until exploring has brought the other level with it: some 50,000·k steps at the k-th state.
    /// </summary>
    [Theory]
    [InlineData(LearnMethod.TwoTimescale, 0)]
    [InlineData(LearnMethod.TwoTimescale, -1)]
    [InlineData(LearnMethod.TwoTimescale, 1)]
    [InlineData(LearnMethod.Priced, 0)]
    public void A_simulator_with_a_winding_way_is_solved(LearnMethod method, double constant)
    {
        const int End = 24;
        var winding = new Simulator
        {
            States = Variable.Grid("x", 0, End, 1),
            Actions = Variable.OfLabels("door", "red", "blue"),
            Discount = 0.8,
            Initial = state => state == 0 ? 1 : 0,
            Means = [new("done", state => state / End)],
            Step = (state, action, _, _) => state == End ? (constant - 1, End) : (constant, action == state / 8 % 2 ? Math.Max(0, state - 1) : state + 1),
        };

        Assert.Equal(1, Learner.Learn(winding, Goal.Control, new() { Method = method, Samples = 40_000_000, Runs = 1 }).Statistics["done"], 0.01);
    }

    /// <summary>
    /// From a hall, two equally good doors lead to a room each, and the rooms lead back. By symmetry each room holds a quarter.
    /// With the first door always, the second room would hold ε/4 = 0.04. The noise of four runs is below 0.01.
    /// </summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void Equally_good_actions_share_the_population(LearnMethod method)
    {
        var hall = new Simulator
        {
            States = Variable.Grid("x", 0, 2, 1),
            Actions = Variable.OfNumbers("door", 1, 2),
            Discount = 0.5,
            Step = (state, action, _, _) => (1, state == 0 ? 1 + action : 0),
        };

        var result = Learner.Learn(hall, Goal.Game, new() { Method = method, Samples = 1_000_000, EpisodeLength = 300, Runs = 4 });

        Assert.Equal([0.5, 0.25, 0.25], result.Distribution, (left, right) => Math.Abs(left - right) < 0.04);
        Assert.Equal(0.5, result.Policy[0][0], 1e-6);
    }

    /// <summary>Every other step is at 1, which leads on to 0 or 2 as 1 to 3. A run of 100 episodes has a noise of 0.02.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void A_periodic_chain_gives_its_average(LearnMethod method)
    {
        var model = ModelFile.Load(Repository.PathOf("tests/Mfql.Tests/Cases/periodic.toml"));
        var result = Learner.Learn(model, Goal.Game, new() { Method = method, Samples = 200_000, Runs = 2 });
        Assert.Equal([0.125, 0.5, 0.375], result.Distribution, (left, right) => Math.Abs(left - right) < 0.05);
        Assert.Empty(result.Warnings);
    }

    /// <summary>On a ring each state holds 1/n. An agent pays its state's share, so every value is 1/(n·(1 − γ)), and 1/(1 − γ) in one phase.</summary>
    [Theory]
    [InlineData(2)]
    [InlineData(5)]
    [InlineData(6)]
    [InlineData(7)]
    public void A_simulated_ring_is_learned_against_its_average_population(int length)
    {
        var ring = new Simulator
        {
            States = Variable.Grid("x", 1, length, 1),
            Actions = Variable.OfNumbers("a", 0),
            Discount = 0.5,
            Sight = Sight.Density,
            Initial = state => state == 0 ? 1 : 0,
            Step = (state, _, population, _) => (population.Density, (state + 1) % length),
        };

        var result = Learner.Learn(ring, Goal.Game, new() { Episodes = 10_000, EpisodeLength = 100, Runs = 2 });

        Assert.All(result.Distribution, mass => Assert.Equal(1.0 / length, mass, 1e-6));
        Assert.Equal(2.0 / length, result.Value.Average(), 0.02);
    }

    [Fact]
    public void A_run_that_draws_lots_does_not_depend_on_its_batch()
    {
        var (model, options) = (ModelFile.Load(Repository.PathOf("tests/Mfql.Tests/Cases/corridor.toml")), new LearnOptions { Episodes = 50, Runs = 7, Threads = 1 });
        Assert.All(Learner.Learn(model, Goal.Game, options).Runs, run =>
            Assert.Equal(run.Numbers(), Learner.Learn(model, Goal.Game, options with { Runs = 1, Seed = run.Seed }).Numbers()));
    }
}
