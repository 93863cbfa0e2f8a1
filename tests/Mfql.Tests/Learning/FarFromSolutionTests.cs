using Mfql.Studies;

namespace Mfql.Tests.Learning;

public class FarFromSolutionTests
{
    /// <summary>The crowd's equilibrium is mixed, which no greedy learner finds. The machines' is pure.</summary>
    [Theory]
    [InlineData(LearnMethod.TwoTimescale)]
    [InlineData(LearnMethod.Synchronous)]
    public void A_greedy_learner_warns_of_a_poor_policy(LearnMethod method)
    {
        var options = new LearnOptions { Method = method, Episodes = 1_000, Runs = 2 };
        Assert.Contains(Learner.Learn(ModelFile.Load("crowd"), Goal.Game, options).Warnings, IsPoor);
        Assert.Empty(Learner.Learn(SmallModels.Machines, Goal.Game, options).Warnings);
    }

    /// <summary>A gamble saves 1 a step, but loses 10⁸ once in 10⁷ steps, which a thousand samples do not show. A third action is hopeless.</summary>
    [Theory]
    [InlineData(LearnMethod.Empirical, 2)]
    [InlineData(LearnMethod.Empirical, 1e20)]
    [InlineData(LearnMethod.TwoTimescale, 1e20)]
    public void A_risk_that_was_never_sampled_shows_in_the_certificate(LearnMethod method, double hopeless)
    {
        var gamble = new Model
        {
            States = Variable.OfLabels("luck", "fine", "ruined"),
            Actions = Variable.OfLabels("a", "gamble", "insure", "fly"),
            Discount = 0.9,
            Initial = state => 1 - state,
            Cost = (state, action, _) => 1e8 * state + (action == 2 ? hopeless : action),
            Transitions = (state, action, _, next) => next.Add(1 - state, state == 1 ? 1 : action == 0 ? 1e-7 : 0),
        };

        Assert.Contains(Learner.Learn(gamble, Goal.Game, new() { Method = method, Samples = 1_000, EpisodeLength = 100, Runs = 1 }).Warnings, IsPoor);
    }

    /// <summary>Episodes of two steps show no cycle, so the population stays in one phase, all of which moves in a step.</summary>
    [Fact]
    public void A_population_that_is_not_stationary_earns_a_warning()
    {
        var model = ModelFile.Load(Repository.PathOf("tests/Mfql.Tests/Cases/periodic.toml"));
        var result = Learner.Learn(model, Goal.Game, new() { Episodes = 1_000, EpisodeLength = 2, Runs = 1 });
        Assert.Contains(result.Warnings, warning => warning.Contains("one step of its policy moves 100% of it"));
    }

    private static bool IsPoor(string warning) => warning.Contains("policy is far from a solution");
}
