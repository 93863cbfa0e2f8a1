using Mfql.Studies;

namespace Mfql.Tests.Learning;

/// <summary>What the empirical learner finds. <see cref="LearnerTests"/> holds what all learners promise.</summary>
public class EmpiricalTests
{
    private static readonly LearnOptions Brief = new() { Method = LearnMethod.Empirical, Samples = 100_000, Runs = 3, Seed = 1001 };

    /// <summary>The train takes 60 minutes, and the road 15 + 90·m.</summary>
    private static readonly Simulator Commute = new()
    {
        States = Variable.OfLabels("route", "train", "road"),
        Actions = Variable.OfLabels("tomorrow", "train", "road"),
        Discount = 0.9,
        Means = [new("driving", state => state)],
        Step = (state, action, population, random) => (state == 0 ? 60 : 15 + 90 * population.Mean(), random.NextDouble() < 0.9 ? action : state),
    };

    [Theory]
    [InlineData(Goal.Game, 0.5, 1)]
    [InlineData(Goal.Game, 0.5, 1e-9)]
    [InlineData(Goal.Control, 0.25, 1)]
    [InlineData(Goal.Control, 0.25, 1e9)]
    public void Every_run_finds_the_mixed_split_in_any_unit_of_cost(Goal goal, double driving, double unit)
    {
        // Drivers equate 15 + 90·m with 60, and the planner 15 + 180·m.
        var result = Learner.Learn(Recosted(Commute, (cost, _, _, _) => unit * cost), goal, Brief with { Runs = 8, Samples = 20_000 });

        Assert.All(result.Runs, run => Assert.Equal(driving, run.Statistics["driving"], 0.002));
        Assert.Empty(result.Warnings);
    }

    [Theory]
    [InlineData(Sight.Density, false)]
    [InlineData(Sight.Density, true)]
    [InlineData(Sight.Everything, false)]
    public void A_cost_of_crowding_gets_its_toll(Sight sight, bool hasFixedDynamics)
    {
        // The road's share is its density. The planner minimises 60·(1 − m) + m·(15 + 90·m²), so 270·m² = 45, and a
        // driver costs the others m·180·m = 30.
        var crowded = Recosted(Commute, (_, state, population, _) => state == 0 ? 60 : 15 + 90 * Math.Pow(population.Density, 2));

        var result = Learner.Learn(crowded with { Sight = sight, HasFixedDynamics = hasFixedDynamics }, Goal.Control, Brief);

        Assert.Equal(Math.Sqrt(45.0 / 270), result.Statistics["driving"], 0.005);
        Assert.Equal(30, result.Toll[0][1] - result.Toll[0][0], 0.3);
    }

    [Fact]
    public void Noisy_costs_average_out()
    {
        var noisy = Recosted(Commute, (cost, _, _, random) => 2 * random.NextDouble() * cost);
        Assert.All(Learner.Learn(noisy, Goal.Control, Brief).Runs, run => Assert.Equal(0.25, run.Statistics["driving"], 0.02));
    }

    /// <summary>The prevalences are those of an independent NumPy program.</summary>
    [Theory]
    [InlineData(Goal.Game, 0.423001949)]
    [InlineData(Goal.Control, 0.095162845)]
    public void It_copes_with_dynamics_that_depend_on_the_population(Goal goal, double prevalence) => Assert.All(
        Learner.Learn(ModelFile.Load("epidemic"), goal, Brief).Runs, run => Assert.Equal(prevalence, run.Statistics["prevalence"], 0.005));

    [Fact]
    public void Counts_from_another_regime_do_not_stay_in_the_answer()
    {
        // Near either side of m = 0.4 the dynamics look fixed. The start is above it, and the only stationary law below.
        var stepped = Commute with { Step = (_, _, population, random) => (0, random.NextDouble() < (population.Mean() > 0.4 ? 0.3 : 0.1) ? 1 : 0) };
        Assert.All(Learner.Learn(stepped, Goal.Game, Brief).Runs, run => Assert.Equal(0.1, run.Statistics["driving"], 0.001));
    }

    [Theory]
    [InlineData(Goal.Game)]
    [InlineData(Goal.Control)]
    public void A_hundredth_of_the_papers_samples_finds_the_closed_form(Goal goal)
    {
        var exact = new LinearQuadratic().Solution(goal);

        var result = Learner.Learn(Problems.Benchmark, goal, Brief with { Samples = 1_600_000, Runs = 2 });

        Assert.Equal(exact.Mean, result.Statistics["m"], 0.02);
        Assert.All(result.Runs, run => Assert.InRange(exact.ControlError(run), 0, 0.07));
        Assert.InRange(result.Statistics["m"], result.Intervals["m"].Low, result.Intervals["m"].High);
    }

    [Fact]
    public void A_continuous_state_keeps_its_drift()
    {
        // An agent that drifts at speed 1 and pays x has the cost-to-go Σ γᵏ·kΔt·Δt from 0. Were its steps sampled from
        // the centre of each cell, a third of that would be lost.
        var (step, discount, line) = (0.01, 0.95, Variable.Grid("x", -1, 3, 0.1));
        var drifting = new Model
        {
            States = line,
            Actions = Variable.OfLabels("action", "wait"),
            TimeStep = step,
            Discount = discount,
            Scheme = DiffusionScheme.Euler,
            Cost = (state, _, _) => line.Values[state],
            Diffusions = [new("x", (_, _, _) => 1, (_, _, _) => 0.3)],
        };

        var result = Learner.Learn(drifting, Goal.Game, Brief);

        Assert.InRange(result.Value[10] / (step * step * discount / Math.Pow(1 - discount, 2)), 0.9, 1.1);
    }

    [Fact]
    public void Continuous_states_keep_their_spread()
    {
        // dX = −X·dt + σ·dW has the stationary deviation σ/√2. A step of x is a third of a cell, and one of y nearly a whole one.
        var states = new Space(Variable.Grid("x", -0.8, 0.8, 0.1), Variable.Grid("y", -2, 2, 0.1));
        var returning = new Model
        {
            States = states,
            Actions = Variable.OfLabels("action", "wait"),
            TimeStep = 0.01,
            Discount = 0.5,
            Scheme = DiffusionScheme.Euler,
            Cost = (_, _, _) => 0,
            Diffusions = [new("x", (state, _, _) => -states.Value(state, 0), (_, _, _) => 0.3), new("y", (state, _, _) => -states.Value(state, 1), (_, _, _) => 0.8)],
        };

        var result = Learner.Learn(returning, Goal.Game, Brief with { Samples = 500_000, Runs = 1 });

        Assert.InRange(result.StandardDeviationOf(states, 0) / (0.3 / Math.Sqrt(2)), 0.93, 1.07);
        Assert.InRange(result.StandardDeviationOf(states, 1) / (0.8 / Math.Sqrt(2)), 0.93, 1.07);
    }

    [Fact]
    public void The_spread_draws_bias_no_simulator()
    {
        // Five independent uniform numbers have a product with mean 1/2⁵. Small batches constrain their draws most.
        var values = ExpectedCosts(random => Enumerable.Range(0, 5).Aggregate(1.0, (product, _) => product * random.NextDouble()), samples: 200, runs: 400);
        var error = Math.Sqrt((Math.Pow(3, -5) - Math.Pow(4, -5)) / 100 / values.Length);
        Assert.Equal(1.0 / 32, values.Average(), 4 * error);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    public void The_spread_draws_halve_the_error_of_independent_ones(int skipped)
    {
        var values = ExpectedCosts(random => Enumerable.Range(0, skipped + 1).Select(_ => random.NextDouble()).ToList()[^1] < 0.3 ? 1 : 0, samples: 20_000, runs: 20);
        Assert.InRange(Math.Sqrt(values.Average(value => Math.Pow(value - 0.3, 2))), 0, Math.Sqrt(0.3 * 0.7 / 20_000) / 2);
    }

    [Fact]
    public void Runs_at_different_solutions_earn_a_warning()
    {
        // The planner wants everybody together, and either route will do.
        var herd = Recosted(Commute, (_, state, population, random) => Math.Abs(state - population.Mean()) + 0.01 * random.NextDouble());
        Assert.Contains(Learner.Learn(herd, Goal.Control, Brief with { Samples = 5_000, Runs = 12 }).Warnings, warning => warning.Contains("several solutions"));
    }

    [Fact]
    public void Too_few_samples_earn_a_warning() => Assert.Contains(
        Learner.Learn(Problems.Benchmark, Goal.Game, Brief with { Samples = 3_000, Runs = 1 }).Warnings, warning => warning.Contains("barely visited"));

    [Fact]
    public void The_threads_do_not_change_the_result() => Assert.Equal(
        Learner.Learn(ModelFile.Load("epidemic"), Goal.Control, Brief with { Threads = 1 }).Numbers(),
        Learner.Learn(ModelFile.Load("epidemic"), Goal.Control, Brief with { Threads = 3 }).Numbers());

    [Theory]
    [InlineData(1)]
    [InlineData(60_000)]
    public void Cancelling_stops_it_at_once_and_resuming_changes_nothing(int allowed)
    {
        // A busy road puts off those who chose it, so the checkpoint holds slopes of the dynamics too.
        var jammed = Commute with
        {
            Step = (state, action, population, random) => Commute.Step(state, random.NextDouble() < population.Mean() ? 0 : action, population, random),
        };
        using var cancellation = new CancellationTokenSource();
        var (queries, options) = (0, Brief with { Runs = 1, Checkpoints = new MemoryStore() });
        var cancelling = Recosted(jammed, (cost, _, _, _) =>
        {
            if (++queries == allowed)
            {
                cancellation.Cancel();
            }

            return cost;
        });

        var partial = Learner.Learn(cancelling, Goal.Control, options, null, cancellation.Token);

        Assert.Equal((allowed, StopReason.Interrupted), (queries, partial.StopReason));
        Assert.Equal(1, partial.Distribution.Sum(), 1e-9);
        Assert.Equal(Learner.Learn(jammed, Goal.Control, options with { Checkpoints = null }).Numbers(), Learner.Learn(jammed, Goal.Control, options).Numbers());
    }

    [Theory]
    [InlineData(1_000_000, 6, Sight.Means, 1_000_000_000, "5,000,000 pairs")]
    [InlineData(66, 2, Sight.Everything, 1_000_000, "at most 64 means or masses")]
    [InlineData(100, 2, Sight.Means, 600, "at least 601 samples")]
    public void What_it_cannot_serve_is_refused_before_any_sample(int states, int actions, Sight sight, long samples, string cause)
    {
        var large = Commute with
        {
            States = Variable.Grid("x", 1, states, 1),
            Actions = Variable.Grid("a", 1, actions, 1),
            Sight = sight,
            Step = (_, _, _, _) => throw new InvalidOperationException(),
        };

        var message = Assert.Throws<ArgumentException>(() => Learner.Learn(large, Goal.Control, Brief with { Samples = samples })).Message;

        Assert.Contains(cause, message);
        Assert.Contains("actor-critic learner", message);
    }

    private static Simulator Recosted(Simulator simulator, Func<double, int, Population, Random, double> recost) => simulator with
    {
        Step = (state, action, population, random) =>
        {
            var (cost, next) = simulator.Step(state, action, population, random);
            return (recost(cost, state, population, random), next);
        },
    };

    /// <summary>With one state, one action and no future, each run's value is its estimate of the expected cost.</summary>
    private static double[] ExpectedCosts(Func<Random, double> cost, long samples, int runs)
    {
        var single = new Simulator
        {
            States = Variable.OfLabels("state", "only"),
            Actions = Variable.OfLabels("action", "wait"),
            Discount = 0,
            Step = (_, _, _, random) => (cost(random), 0),
        };
        return [.. Learner.Learn(single, Goal.Game, Brief with { Samples = samples, Runs = runs }).Runs.Select(run => run.Value[0])];
    }
}
