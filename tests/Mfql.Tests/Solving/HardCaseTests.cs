using Mfql.Studies;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>Small models on which a careless solver passes off a wrong answer: slow chains, costs of many scales, and jumps.</summary>
public class HardCaseTests
{
    public static TheoryData<SolveMethod> HorizonMethods => HorizonTests.Methods;

    /// <summary>By detailed balance, the mass of x + 1 over that of x is the chance of going up over that of coming down.</summary>
    [Theory]
    [InlineData(28, SolveMethod.Exact)]
    [InlineData(28, SolveMethod.ModifiedBellman)]
    [InlineData(600, SolveMethod.Exact)]
    public void Two_wells_have_the_law_of_detailed_balance(int n, SolveMethod method)
    {
        List<double> logs = [0];
        double Up(int x) => x > n / 3.0 ? 0.995 : 0.005;
        for (var x = 0; x < n; x++)
        {
            logs.Add(logs[x] + Math.Log((n - x) * Up(x) / ((x + 1) * (1 - Up(x + 1)))));
        }

        var weights = logs.Select(log => Math.Exp(log - logs.Max())).ToList();
        var result = Solver.Solve(Case("two-wells", ("n", n)), Goal.Game, new() { Method = method, Starts = 1 });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.Equal(1, result.Statistics["high"], 1e-9);
        Assert.Equal(weights.Select(weight => weight / weights.Sum()), result.Distribution, (expected, actual) => Math.Abs(expected - actual) < 1e-10);
    }

    /// <summary>The share at 1 is e/(e + 3e).</summary>
    [Theory]
    [InlineData(1e-3, false)]
    [InlineData(1e-15, true)]
    [InlineData(1e-250, true)]
    public void A_rare_switch_has_its_law_and_a_warning(double rate, bool warns)
    {
        var model = Case("rare-switch", ("e", rate));
        Assert.All([Solved(model, Goal.Game), Solved(model, Goal.Control), Solved(model, Goal.Control, Formulation.Stationary)], result =>
        {
            Assert.Equal(0.25, result.Statistics["m"], 1e-12);
            Assert.Equal(warns, result.Warnings.Any(warning => warning.Contains("no real population")));
        });
        Assert.Equal(2.5, Certifier.Certify(model, [[1.0], [1.0]], distribution: [0.5, 0.5]).SocialCost, 1e-12);
        Assert.Equal(0.25, new Operators(model).StationaryLaw([[1], [1]])[1], 1e-12);
    }

    [Fact]
    public void The_two_timescale_iteration_does_not_take_a_slow_chain_for_a_settled_one()
    {
        var result = Solver.Solve(Case("rare-switch"), Goal.Game, new() { Method = SolveMethod.TwoTimescale });
        Assert.Equal(StopReason.Stalled, result.StopReason);
        Assert.Contains(result.Warnings, warning => warning.Contains("chain is slow"));
    }

    /// <summary>The flows balance where (1 − m)·(1 + m) = 3m.</summary>
    [Fact]
    public void A_slow_chain_that_depends_on_the_population_has_its_law()
    {
        var model = Rooms((room, _, _) => room) with { Transitions = (room, _, population, next) => next.Add(1 - room, 1e-20 * (room == 0 ? 1 + population.Mean() : 3)) };
        Assert.Equal((Math.Sqrt(13) - 3) / 2, Solved(model, Goal.Game).Statistics["share"], 1e-10);
        Assert.Equal((Math.Sqrt(13) - 3) / 2, new Operators(model).StationaryLaw([[1, 0], [1, 0]])[1], 1e-10);
    }

    /// <summary>A quarter end up as drivers (states 1 and 2), who fill Pigou's road until it holds a tenth of everyone. The others cannot use it.</summary>
    [Fact]
    public void A_mixed_equilibrium_follows_a_slow_change_of_type()
    {
        var model = Rooms((state, _, population) => state == 2 ? 10 * population.Mean() : 1) with
        {
            States = Variable.Grid("x", 0, 2, 1),
            Means = [new("share", state => state / 2)],
            Transitions = (state, action, _, next) =>
            {
                next.Add(state == 0 ? 1 : 0, state == 0 ? 1e-20 : 3e-20);
                next.Add(state == 0 ? 0 : 1 + action, 0.5);
            },
        };
        var result = Solved(model, Goal.Game);
        Assert.Equal(0.75, result.Distribution[0], 1e-9);
        Assert.Equal(0.1, result.Statistics["share"], 1e-9);
    }

    /// <summary>An effort that costs 0.1 leaves room 1 nine times as fast, which cuts its share from ½ to 0.1.</summary>
    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e-20)]
    [InlineData(1e-60)]
    public void A_stationary_planner_steers_a_slow_chain(double rate)
    {
        var model = Rooms((room, effort, _) => room + 0.1 * effort) with { Transitions = (room, effort, _, next) => next.Add(1 - room, rate * (1 + 8 * room * effort)) };
        Assert.Equal(0.1, Solved(model, Goal.Control, Formulation.Stationary).Statistics["share"], 1e-9);
        Assert.Equal((0.5 - 0.11) / 0.1, Certifier.Certify(model, [[1.0, 0], [1.0, 0]], Goal.Control, Formulation.Stationary).OptimalityGap!.Value, 1e-9);
    }

    /// <summary>A third room that costs 10²⁰ leaves Pigou's roads as they are.</summary>
    [Fact]
    public void A_trap_changes_no_solution()
    {
        var model = Rooms((room, _, population) => room switch { 0 => 1, 1 => 2 * population.Mean(), _ => 1e20 }) with
        {
            States = Variable.Grid("room", 0, 2, 1),
            Actions = Variable.Grid("next", 0, 2, 1),
            Means = [new("share", room => room % 2)],
        };
        Assert.Equal(0.5, Solved(model, Goal.Game).Statistics["share"], 1e-9);
        Assert.Equal(0.25, Solved(model, Goal.Control).Statistics["share"], 1e-9);
    }

    /// <summary>Eating 4 at each of three times costs (1 + 0.95 + 0.95²)/32, and any other split costs more.</summary>
    [Theory]
    [InlineData(Goal.Game, 1e-10)]
    [InlineData(Goal.Control, 1e-10)]
    [InlineData(Goal.Game, 1e-50)]
    public void A_huge_cost_at_one_state_excuses_no_other(Goal goal, double tiny)
    {
        var result = Solved(Case("cake", ("tiny", tiny)), goal);
        Assert.Equal(1, result.Policy[12][4], 1e-9);
        Assert.Equal(2.8525 / 32, result.Value[12], 1e-9);
        Assert.Empty(result.Alternatives);
    }

    [Theory]
    [MemberData(nameof(HorizonMethods))]
    public void No_method_converges_to_a_wrong_way_of_eating_the_cake(SolveMethod method)
    {
        var result = Solver.Solve(Case("cake"), Goal.Game, new() { Method = method, Iterations = 200 });
        Assert.Equal(result.Policy[12][4] > 1 - 1e-7, result.StopReason == StopReason.Converged);
    }

    /// <summary>Agents are indifferent at 20 + 40m = 44, and the planner at 20 + 80m = 44.</summary>
    [Theory]
    [InlineData("big", 1e20)]
    [InlineData("big", 1e200)]
    [InlineData("s", 1e-9)]
    [InlineData("s", 1e-30)]
    [InlineData("s", 1e15)]
    [InlineData("c", 1e5)]
    [InlineData("g", 1e-4)]
    public void A_penalty_a_unit_or_a_constant_changes_no_solution(string name, double value)
    {
        var model = Case("penalty", (name, value));
        foreach (var (goal, traffic) in new[] { (Goal.Game, 0.6), (Goal.Control, 0.3) })
        {
            Assert.All([Solved(model, goal), Solved(model, goal, Formulation.Stationary), Solved(model with { Horizon = name == "g" ? 1 : 3 }, goal)], result =>
            {
                Assert.Equal(traffic, result.Final.Statistics["traffic"], 1e-5);
                Assert.Empty(result.Alternatives);
            });
        }
    }

    [Theory]
    [InlineData("c", 1e12)]
    [InlineData("c", 1e15)]
    [InlineData("g", 1e-9)]
    [InlineData("g", 1e-14)]
    [InlineData("s", 1e-12)]
    public void Where_rounding_could_hide_the_answer_it_is_right_or_a_miss(string name, double value)
    {
        var model = Case("penalty", (name, value));
        var stationary = new[] { SolveMethod.Exact, SolveMethod.TwoTimescale, SolveMethod.ModifiedBellman }.Select(method => (model, method));
        var timed = new[] { SolveMethod.Exact, SolveMethod.MirrorDescent, SolveMethod.FictitiousPlay }.Select(method => (model with { Horizon = 1 }, method));
        Assert.All(stationary.Concat(timed), question =>
        {
            var result = Solver.Solve(question.Item1, Goal.Game, new() { Method = question.method, Iterations = 2000 });
            Assert.True(result.StopReason != StopReason.Converged || Math.Abs(result.Final.Statistics["traffic"] - 0.6) < 1e-5, $"{question.method} is wrong.");
        });
    }

    [Fact]
    public void A_miss_from_rounding_names_its_cause() =>
        Assert.Contains(Solver.Solve(Case("penalty", ("c", 1e12)), Goal.Game).Warnings, warning => warning.Contains("Rounding hides"));

    /// <summary>Two kinds never meet, and each has Pigou's roads to itself. Half of each kind take the second.</summary>
    [Theory]
    [InlineData(null)]
    [InlineData(2)]
    public void Kinds_of_agent_are_each_solved_in_their_own_units(int? horizon)
    {
        var model = Rooms((state, _, population) => (state < 2 ? 1e-6 : 1e9) * (state % 2 == 0 ? 1 : 4 * population.Mean(state / 2))) with
        {
            States = Variable.Grid("x", 0, 3, 1),
            Horizon = horizon,
            Initial = state => 1 - state % 2,
            Means = [new("small", state => state == 1 ? 1 : 0), new("large", state => state == 3 ? 1 : 0)],
            Transitions = (state, action, _, next) => next.Add(state / 2 * 2 + action, 1),
        };
        Assert.All(Solved(model, Goal.Game).Final.Statistics.Values, share => Assert.Equal(0.25, share, 1e-6));
    }

    /// <summary>From t = 50 on, state 1 costs 100 more, but the discount makes that 10⁻¹³ at t = 0.</summary>
    [Theory]
    [MemberData(nameof(HorizonMethods))]
    public void A_late_mistake_is_no_convergence(SolveMethod method)
    {
        var mild = Rooms((room, _, population) => population.Time < 50 ? 1 : 1 + room * population.Mean()) with { Discount = 0.5, Horizon = 60 };
        var uniform = Solver.Solve(mild, Goal.Game, new() { Method = method, Iterations = 0 });
        Assert.Equal(StopReason.Budget, uniform.StopReason);
        Assert.InRange(uniform.Certificate!.Exploitability, 0, 1e-14);

        var result = Solver.Solve(Case("late"), Goal.Game, new() { Method = method, Iterations = 1 });
        Assert.Equal(result.Timeline[55].Policy[0][1] < 1e-9, result.StopReason == StopReason.Converged);
        Assert.Equal(1, Solved(Case("late"), Goal.Game).Timeline[55].Policy[0][0]);
    }

    /// <summary>Half on each outer road costs 3.5, while the equilibrium, whose toll is 0, costs 3.75.</summary>
    [Fact]
    public void The_planner_searches_across_the_jumps_of_Braess_s_network()
    {
        var result = Solver.Solve(Case("braess"), Goal.Control);
        Assert.InRange(result.Certificate!.SocialCost, 3.4, 3.5 + 1e-9);
        Assert.Contains(result.Warnings, warning => warning.Contains("jumps with the population"));
    }

    /// <summary>The road costs 0.2 while it holds less than 0.3, and else 0.9 against 1. The least cost of a step is near 0.3·0.2 + 0.7.</summary>
    [Theory]
    [InlineData(Formulation.Asymptotic, Sight.Means)]
    [InlineData(Formulation.Stationary, Sight.Means)]
    [InlineData(Formulation.Stationary, Sight.Density)]
    public void The_planner_stops_short_of_a_threshold(Formulation formulation, Sight sight)
    {
        var model = Rooms((room, _, population) => room == 0 ? 1 : (sight == Sight.Means ? population.Mean() : population.Density) < 0.3 ? 0.2 : 0.9);
        var result = Solver.Solve(model with { Sight = sight }, Goal.Control, new() { Formulation = formulation });
        Assert.InRange(result.Certificate!.SocialCost, 7.6, 7.7);
        Assert.Contains(result.Warnings, warning => warning.Contains("jumps with the population"));
    }

    [Fact]
    public void A_kink_a_root_or_a_steep_slope_is_no_jump() => Assert.All(
        new Func<double, double>[] { share => Math.Abs(share - 0.9), Math.Sqrt, share => Math.Tanh(500 * (share - 0.9)), share => 1e9 + share },
        cost => Assert.DoesNotContain(
            Solver.Solve(Rooms((room, _, population) => room * cost(population.Mean())), Goal.Control, new() { Starts = 1 }).Warnings,
            warning => warning.Contains("jumps")));

    private static Model Case(string name, params (string Name, double Value)[] parameters) =>
        (ModelSource.Open(Repository.PathOf($"tests/Mfql.Tests/Solving/Cases/{name}.toml")) with { Parameters = parameters.ToDictionary() }).Build();
}
