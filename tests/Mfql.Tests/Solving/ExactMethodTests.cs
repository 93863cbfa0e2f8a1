using Mfql.Studies;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>How the exact method meets awkward models, and how it stops.</summary>
public class ExactMethodTests
{
    /// <summary>Each room costs the share in the other, and room 1 costs 0.2 more: the equilibria have shares 0, 0.6 and 1.</summary>
    private static readonly Model Herding = Rooms((room, _, population) => room == 0 ? population.Mean() : 1.2 - population.Mean());

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1)]
    [InlineData(1e12)]
    public void The_solution_does_not_depend_on_the_scale_of_the_costs(double scale)
    {
        var (game, control) = (Solved(Pigou(scale), Goal.Game), Solved(Pigou(scale), Goal.Control));
        Assert.Equal(0.5, game.Statistics["share"], 1e-9);
        Assert.Equal(0.25, control.Statistics["share"], 1e-9);
        Assert.Equal(8.0 / 7, Certifier.PriceOfAnarchy(game, control)!.Value, 1e-9);
        Assert.Equal(0.5, (control.Toll[0][1] - control.Toll[0][0]) / scale, 1e-9);
        Assert.Empty(game.Toll);
    }

    [Fact]
    public void The_toll_makes_the_planner_s_policy_an_equilibrium()
    {
        var model = Epidemic();
        var control = Solved(model, Goal.Control);
        var tolled = model with { Cost = (state, action, population) => model.Cost(state, action, population) + control.Toll[0][state] };
        Assert.True(control.Certificate!.Exploitability > 0.1);
        Assert.InRange(Certifier.Certify(tolled, control, Goal.Game).Exploitability, 0, 1e-9);
    }

    [Fact]
    public void Several_equilibria_are_reported_as_such()
    {
        var result = Solved(Herding, Goal.Game);
        var shares = result.Alternatives.Prepend(result).Select(found => Math.Round(found.Statistics["share"], 8)).ToList();
        Assert.Superset(new HashSet<double> { 0, 1 }, shares.ToHashSet());
        Assert.Subset(new HashSet<double> { 0, 0.6, 1 }, shares.ToHashSet());
        Assert.Distinct(shares);
        Assert.Contains("several equilibria", Assert.Single(result.Warnings));
    }

    [Fact]
    public void Control_keeps_the_local_optimum_of_least_social_cost()
    {
        var result = Solved(Herding, Goal.Control, Formulation.Stationary);
        Assert.Equal(0, result.Certificate!.SocialCost, 1e-9);
        Assert.Contains(result.Alternatives, other => Math.Abs(other.Certificate!.SocialCost - 2) < 1e-9);
    }

    /// <summary>Room 1 costs so much that nobody is there, but from there too the best response is to leave.</summary>
    [Theory]
    [MemberData(nameof(ExactValueTests.Questions), MemberType = typeof(ExactValueTests))]
    public void A_state_without_mass_has_a_best_response(Goal goal, Formulation formulation)
    {
        var result = Solved(Rooms((room, action, _) => 5 * room + (room == action ? 0 : 1)) with { Initial = room => 1 - room }, goal, formulation);
        Assert.Equal(0, result.Distribution[1], 1e-14);
        Assert.Equal(1, result.Policy[1][0]);
        Assert.Equal(6, result.Value[1], 1e-9);
    }

    /// <summary>Two kinds of agent, who never change kind, share Pigou's roads.</summary>
    [Theory]
    [MemberData(nameof(ExactValueTests.Questions), MemberType = typeof(ExactValueTests))]
    public void Classes_that_never_meet_keep_their_initial_masses(Goal goal, Formulation formulation)
    {
        var model = Pigou() with
        {
            States = new Space(Variable.OfNumbers("kind", 0, 1), Variable.OfNumbers("room", 0, 1)),
            Initial = state => state < 2 ? 1 : 9,
            Means = [new("share", state => state % 2)],
            Cost = (state, _, population) => state % 2 == 0 ? 1 + 0.1 * (1 - state / 2) : 2 * population.Mean(),
            Transitions = (state, action, _, next) => next.Add(state / 2 * 2 + action, 1),
        };
        var result = Solved(model, goal, formulation);
        Assert.Equal(0.1, result.Distribution[1], 1e-9);
        Assert.Equal(goal == Goal.Game ? 0.5 : 0.25, result.Statistics["share"], 1e-9);
    }

    /// <summary>With the cost 20·room + log μ(room), agents are indifferent at μ ∝ exp(−20·room), and the toll is constant.</summary>
    [Theory]
    [InlineData(Goal.Game, Sight.Density)]
    [InlineData(Goal.Control, Sight.Density)]
    [InlineData(Goal.Game, Sight.Everything)]
    public void A_logarithm_of_the_density_gives_the_Gibbs_law(Goal goal, Sight sight)
    {
        var result = Solved(Rooms((room, _, population) => 20 * room + Math.Log(population.Density)) with { Sight = sight }, goal);
        Assert.Equal(-20, Math.Log(result.Distribution[1] / result.Distribution[0]), 1e-6);
    }

    [Fact]
    public void Reading_the_masses_gives_what_reading_the_mean_does()
    {
        var model = Rooms((room, _, population) => room == 0 ? 1 : 2 * population.Mass(1)) with { Sight = Sight.Everything };
        Assert.Equal(0.25, Solved(model, Goal.Control).Statistics["share"], 1e-9);
    }

    [Theory]
    [MemberData(nameof(ExactValueTests.Questions), MemberType = typeof(ExactValueTests))]
    public void Every_stationary_model_of_the_gallery_is_solved(Goal goal, Formulation formulation)
    {
        var models = SmallGallery.OfStates.Select(source => source.Build()).Where(model => model.Horizon is null).ToList();
        Assert.NotEmpty(models);
        Assert.All(models, model => Solved(model, goal, formulation));
    }

    /// <summary>Room 1 is the cheaper exactly while it holds less than half, so no population is an equilibrium.</summary>
    [Fact]
    public void A_game_without_an_equilibrium_stalls_and_says_so()
    {
        var result = Solver.Solve(Rooms((room, _, population) => room * (population.Mean() < 0.5 ? -1 : 1)), Goal.Game, new() { Starts = 1 });
        Assert.Equal(StopReason.Stalled, result.StopReason);
        Assert.True(result.Certificate!.Exploitability > 1);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(5)]
    public void A_spent_budget_gives_the_best_so_far_with_its_certificate(int iterations)
    {
        var result = Solver.Solve(Epidemic(), Goal.Game, new() { Iterations = iterations });
        Assert.Equal((StopReason.Budget, iterations), (result.StopReason, result.Iterations));
        Assert.Equal(Certifier.Certify(Epidemic(), result).Exploitability, result.Certificate!.Exploitability, 1e-9);
    }

    [Fact]
    public void Cancelling_gives_the_best_so_far() =>
        Assert.Equal(StopReason.Interrupted, Solver.Solve(Epidemic(), Goal.Control, null, new CancellationToken(canceled: true)).StopReason);

    [Fact]
    public void A_tolerance_of_zero_gives_all_that_rounding_allows_and_claims_nothing()
    {
        var result = Solver.Solve(Pigou(), Goal.Game, new() { Tolerance = 0 });
        Assert.Equal(StopReason.Budget, result.StopReason);
        Assert.Equal(0.5, result.Statistics["share"], 1e-12);
    }

    [Fact]
    public void A_start_that_the_model_refuses_is_left_out_with_a_warning()
    {
        var result = Solved(Rooms((room, _, population) => room == 0 ? 1 : 2 * population.Mean() + 0 * Math.Sqrt(0.9 - population.Mean())), Goal.Game);
        Assert.Equal(0.5, result.Statistics["share"], 1e-9);
        Assert.Contains("not a finite number", Assert.Single(result.Warnings));
    }

    [Fact]
    public void Too_many_states_in_full_sight_are_refused()
    {
        var model = Pigou() with { States = Variable.Grid("x", 0, 200, 1), Sight = Sight.Everything };
        Assert.Contains("at most 200 states", Assert.Throws<ArgumentException>(() => Solver.Solve(model, Goal.Control)).Message);
    }
}
