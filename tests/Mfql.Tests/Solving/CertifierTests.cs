using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

public class CertifierTests
{
    /// <summary>Everyone heads for room 1, which then costs 2 against room 0's 1.</summary>
    private static readonly double[][] Stampede = [[0, 1], [0, 1]];

    /// <summary>
    /// A step costs 2, so the social cost is 20. Leaving saves 1 from the next step on: 9 in all. The toll on room 1 is 2,
    /// so leaving then saves 3 in each step: 27 discounted from the next step, or 30 as an average over 1 − γ.
    /// </summary>
    [Theory]
    [InlineData(Goal.Game, Formulation.Asymptotic, double.NaN)]
    [InlineData(Goal.Control, Formulation.Asymptotic, 27)]
    [InlineData(Goal.Control, Formulation.Stationary, 30)]
    public void Any_policy_has_a_certificate(Goal goal, Formulation formulation, double gap)
    {
        var certificate = Certifier.Certify(Pigou(), Stampede, goal, formulation);
        Assert.Equal(20, certificate.SocialCost, 1e-12);
        Assert.Equal(9, certificate.Exploitability, 1e-12);
        Assert.Equal(0, certificate.StationarityResidual);
        Assert.Equal(gap, certificate.OptimalityGap ?? double.NaN, 1e-6);
    }

    [Fact]
    public void The_residual_judges_the_claimed_population_and_the_rest_the_policy_s_own()
    {
        var certificate = Certifier.Certify(Pigou(), Stampede, distribution: [0.25, 0.75]);
        Assert.Equal(0.5, certificate.StationarityResidual, 1e-15);
        Assert.Equal(20, certificate.SocialCost, 1e-12);
    }

    /// <summary>Room 1 is free and never left, but the policy finds it only once in 10²⁰ steps. Its own law is there all the same.</summary>
    [Fact]
    public void A_remote_trap_holds_the_policy_s_own_law()
    {
        var certificate = Certifier.Certify(Rooms((room, _, _) => 1 - room), [[1, 1e-20], [0, 1]], Goal.Control, Formulation.Stationary, [1, 0]);
        Assert.Equal((0, 0), (certificate.SocialCost, certificate.OptimalityGap!.Value));
        Assert.Equal(2e-20, certificate.StationarityResidual, 1e-30);
    }

    /// <summary>Only the far end of a corridor is free, and the policy stays put.</summary>
    [Fact]
    public void The_best_response_crosses_a_long_corridor()
    {
        const int Length = 5000;
        var model = Rooms((place, _, _) => place == Length ? 0 : 1) with
        {
            States = Variable.Grid("x", 0, Length, 1),
            Discount = 0.9999,
            Initial = place => place == 0 ? 1 : 0,
            Transitions = (place, action, _, next) => next.Add(Math.Min(place + action, Length), 1),
        };
        var certificate = Certifier.Certify(model, Enumerable.Repeat<double[]>([1, 0], Length + 1));
        Assert.Equal(Math.Pow(0.9999, Length) / 1e-4, certificate.Exploitability, 1e-6);
    }

    /// <summary>A probability equal to the share would turn negative below 0, where the whole population is.</summary>
    [Fact]
    public void The_toll_is_found_at_the_edge_of_a_mean_s_range()
    {
        var model = Rooms((room, _, _) => room) with
        {
            Transitions = (room, _, population, next) => next.Add(1 - room, room == 0 ? 0.2 * population.Mean() : 0.5),
        };

        // U(1) − U(0) = 1 + g + 0.9·0.5·(U(1) − U(0)), and g = 0.9·0.2·(U(1) − U(0)).
        var result = Solved(model, Goal.Control);
        Assert.Equal(0.18 / 0.37, result.Toll[0][1] - result.Toll[0][0], 1e-7);
    }

    /// <summary>
    /// Time 0 costs 1 in either room, and times 1 and 2 cost 2 in room 1, which weighs 0.9 + 0.81. Leaving would save 1 at
    /// each, or 3 with the toll of 2.
    /// </summary>
    [Fact]
    public void Any_time_dependent_policy_has_a_certificate()
    {
        var certificate = Certifier.Certify(Pigou() with { Horizon = 2 }, (_, _, action) => action, Goal.Control);
        Assert.Equal(1 + 2 * 1.71, certificate.SocialCost, 1e-12);
        Assert.Equal(1.71, certificate.Exploitability, 1e-12);
        Assert.Equal(3 * 1.71, certificate.OptimalityGap!.Value, 1e-6);
        Assert.Equal(0, certificate.StationarityResidual);
    }

    [Fact]
    public void What_does_not_fit_a_horizon_is_refused()
    {
        static string Refusal(Func<Certificate> certify) => Assert.Throws<ArgumentException>(certify).Message;

        var model = Pigou() with { Horizon = 2 };
        Assert.Contains("no horizon", Refusal(() => Certifier.Certify(Pigou(), (_, _, action) => action)));
        Assert.Contains("At time 2", Refusal(() => Certifier.Certify(model, (time, _, action) => time == 2 ? double.NaN : action)));
        Assert.Contains("forbidden", Refusal(() => Certifier.Certify(model with { Allowed = (_, action) => action == 0 }, (_, _, action) => action)));
        Assert.Contains("timeline of 3 times", Refusal(() => Certifier.Certify(model, Solved(Pigou(), Goal.Game))));
        Assert.Contains("2 states and 2 actions", Refusal(() => Certifier.Certify(model, Solved(BeachBar(4, 2), Goal.Game))));
    }

    [Fact]
    public void A_learner_s_result_carries_a_certificate()
    {
        var result = Learner.Learn(Pigou(), Goal.Control, new() { Episodes = 20, EpisodeLength = 20, Runs = 2 });
        Assert.Equal(Certifier.Certify(Pigou(), result).OptimalityGap!.Value, result.Certificate!.OptimalityGap!.Value, 1e-9);
    }

    [Fact]
    public void A_result_that_cannot_be_certified_is_kept_with_a_warning()
    {
        var crowded = Rooms((_, _, population) => Math.Log(population.Density)) with { Sight = Sight.Density };
        var result = Solved(Pigou(), Goal.Game) with { Certificate = null, Policy = [[0, 1], [0, 1]] };
        var attached = Certifier.Attach(crowded.Prepare(), result);
        Assert.Null(attached.Certificate);
        Assert.Equal(result.Policy, attached.Policy);
        Assert.Contains("no certificate", Assert.Single(attached.Warnings));
    }

    [Fact]
    public void The_price_of_anarchy_needs_two_positive_costs_in_order()
    {
        var model = Rooms((room, _, _) => room - 1);
        var (game, control) = (Solved(model, Goal.Game), Solved(model, Goal.Control));
        Assert.Null(Certifier.PriceOfAnarchy(game, control));
        Assert.Throws<ArgumentException>(() => Certifier.PriceOfAnarchy(control, game));
    }

    [Fact]
    public void What_does_not_fit_the_model_is_refused()
    {
        static string Refusal(Model model, double[][] policy, double[]? distribution = null) =>
            Assert.Throws<ArgumentException>(() => Certifier.Certify(model, policy, distribution: distribution)).Message;

        Assert.Contains("function of the time", Refusal(Pigou() with { Horizon = 3 }, Stampede));
        Assert.Contains("discount below 1", Refusal(Pigou() with { Discount = 1 }, Stampede));
        Assert.Contains("must have 2 entries", Refusal(Pigou(), [[0, 1]]));
        Assert.Contains("sum to 1", Refusal(Pigou(), [[0, 1], [double.NaN, 1]]));
        Assert.Contains("must have 2 entries", Refusal(Pigou(), Stampede, [1]));
        Assert.Contains("not allowed", Refusal(Pigou() with { Allowed = (_, action) => action == 0 }, Stampede));
    }
}
