namespace Mfql.Tests;

public class VerifierTests
{
    private static readonly VerifyOptions Few = new() { Cases = 30 };

    /// <summary>Twenty places on a line, where agents step right or stay.</summary>
    private static readonly Model Line = new()
    {
        States = Variable.Grid("x", 0, 19, 1),
        Actions = Variable.OfNumbers("a", 0, 1),
        Discount = 0.9,
        Means = [new("m", state => state)],
        Cost = (state, action, population) => action + state * population.Mean(),
        Transitions = (state, action, _, next) => next.Add((state + action) % 20, 0.5),
    };

    [Fact]
    public void A_monotone_model_passes_everything_and_its_constants_are_found()
    {
        // The cost x·m is steepest at x = 19, between the two ends: 19·19 over a distance of 2.
        var report = Verifier.Verify(Line);
        Assert.All(report.Findings, finding => Assert.Equal(Verdict.Passed, finding.Verdict));
        Assert.InRange(report.CostLipschitz!.Value, 0.85 * 180.5, 180.5 + 1e-6);
        Assert.Equal(0, report.KernelLipschitz);
    }

    [Fact]
    public void A_kernel_that_reads_the_population_has_its_constant_and_a_remark_on_uniqueness()
    {
        var report = Verifier.Verify(SmallModels.Machines with { Cost = (state, _, _) => state, Transitions = (_, _, crowd, next) => next.Add(1, 0.7 * crowd.Mean()) }, Few);
        Assert.Equal(0.7, report.KernelLipschitz!.Value, 1e-9);
        Only(report, Verdict.Remark, "Monotone cost", "kernel depends");
    }

    [Fact]
    public void The_benchmark_is_valid_but_not_monotone()
    {
        // Its Lasry-Lions sum is −2·c1·c2·(m − m′)²·Δt.
        var model = new LinearQuadratic().ToModel();
        var finding = Only(Verifier.Verify(model, new() { Cases = 8 }), Verdict.Remark, "Monotone cost", "not monotone");
        var places = finding.Counterexample!.Populations.Select(masses => model.States.Value(masses.IndexOf(1))).ToList();
        Assert.Contains(FormattableString.Invariant($"{-0.0075 * Math.Pow(places[0] - places[1], 2):G4}"), finding.Detail, StringComparison.OrdinalIgnoreCase);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(15)]
    public void A_kernel_that_breaks_at_some_populations_gives_a_shrunk_counterexample_that_replays(double limit)
    {
        // The limit 5 breaks it at the initial population already.
        var broken = Line with { Transitions = (_, _, population, next) => next.Add(0, population.Mean() / limit) };
        var finding = Only(Verifier.Verify(broken, Few), Verdict.Failed, "Valid costs and transitions", "above 1");
        Assert.True(Assert.Single(finding.Counterexample!.Populations).IndexOf(1) > limit);
        Assert.Equal(finding.Counterexample.Description, Verifier.Verify(broken, Few).Findings[0].Counterexample!.Description);
    }

    [Fact]
    public void A_fault_at_one_time_of_a_horizon_is_found()
    {
        var timed = Line with { Horizon = 12, Discount = 1 };
        Assert.All(Verifier.Verify(timed, Few).Findings, finding => Assert.Equal(Verdict.Passed, finding.Verdict));
        var report = Verifier.Verify(timed with { Cost = (_, _, population) => 1.0 / (population.Time - 7) }, Few);
        Assert.Equal(7, Only(report, Verdict.Failed, "Valid costs and transitions", "not a finite number").Counterexample!.Time);
    }

    [Fact]
    public void Broken_models_fail_the_check_that_names_their_fault()
    {
        var calls = 0;
        void Fails(Model model, string check, string detail) => Only(Verifier.Verify(model, Few), Verdict.Failed, check, detail);
        Fails(Line with { Cost = (_, _, population) => population.Density }, "Declared dependence", "Density");
        Fails(Line with { Transitions = (_, _, population, next) => next.Add(0, population.Mass(3)) }, "Declared dependence", "Mass");
        Fails(Line with { Cost = (_, _, _) => calls++ }, "Pure functions", "two different steps");
        Fails(Line with { Cost = (_, _, _) => throw new KeyNotFoundException("No price.") }, "Valid costs and transitions", "No price.");
        Fails(Line with { Discount = 1 }, "Bounded cost-to-go", "neither a discount");

        var promised = Line with { CostIsQuadraticInMean = true };
        Fails(promised with { Cost = (_, _, population) => Math.Pow(population.Mean(), 3) }, "Promise of a quadratic cost", "third difference");
        Fails(promised with { Sight = Sight.Density, Cost = (_, _, population) => population.Density }, "Promise of a quadratic cost", "more than the mean");
    }

    [Fact]
    public void Valid_models_that_lack_a_guarantee_earn_only_a_remark()
    {
        void Remarks(Model model, string check, string detail) => Only(Verifier.Verify(model, Few), Verdict.Remark, check, detail);
        Remarks(Line with { Cost = (state, _, population) => population.Mean() > 7.3 ? state : 0 }, "Lipschitz cost", "jumps");
        Remarks(SmallModels.Crowds with { Cost = (_, _, population) => Math.Sqrt(population.Density) }, "Lipschitz cost", "very steep");
        Remarks(SmallModels.Crowds with { Sight = Sight.Everything }, "Declared dependence", "more than Density");
        var report = Verifier.Verify(Line with { Transitions = (_, _, population, next) => next.Add(0, population.Mean() > 7.3 ? 1 : 0) }, Few);
        Assert.Equal((false, null), (report.IsBroken, report.KernelLipschitz));
    }

    [Fact]
    public void A_simulators_promise_of_fixed_dynamics_is_judged_on_the_law_of_its_next_states()
    {
        var promised = SmallModels.SampledMachines with { HasFixedDynamics = true };
        Verdict Judged(StepFunction step) =>
            Verifier.Verify(promised with { Step = step }, Few).Findings.Single(finding => finding.Check == "Promise of fixed dynamics").Verdict;
        Assert.Equal(Verdict.Passed, Judged(promised.Step));
        Assert.Equal(Verdict.Failed, Judged((_, _, population, random) => (0, random.NextDouble() < population.Mean() ? 1 : 0)));
        Assert.Equal(Verdict.Remark, Judged((_, _, population, random) => (0, random.NextDouble() < 0.5 == population.Mean() > 0.5 ? 1 : 0)));
    }

    [Fact]
    public void Bad_options_are_refused_and_cancellation_is_heard()
    {
        Assert.Throws<ArgumentException>(() => Verifier.Verify(Line, new() { Cases = 0 }));
        Assert.Throws<ArgumentException>(() => Verifier.Verify(Line with { TimeStep = -1 }));
        Assert.Throws<OperationCanceledException>(() => Verifier.Verify(Line, Few, new(canceled: true)));
    }

    /// <summary>The one finding with a verdict, in a report that is broken only if that verdict is a failure.</summary>
    private static Finding Only(VerifyReport report, Verdict verdict, string check, string detail)
    {
        var finding = Assert.Single(report.Findings, finding => finding.Verdict == verdict);
        Assert.Equal((check, verdict == Verdict.Failed), (finding.Check, report.IsBroken));
        Assert.Contains(detail, finding.Detail, StringComparison.Ordinal);
        return finding;
    }
}
