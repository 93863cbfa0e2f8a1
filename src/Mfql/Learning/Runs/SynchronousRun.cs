using System.Collections.Immutable;

namespace Mfql;

/// <summary>A run of the synchronous scheme (3.5) on the core's pure step: its window, its trace and its stopping rule.</summary>
internal sealed class SynchronousRun : LearningRun
{
    private readonly PreparedProblem problem;
    private readonly Core.TwoTimescale.Settings settings;
    private readonly Core.Simulator simulator;
    private readonly StoppingRule? rule;
    private readonly long stepSamples;
    private readonly long iterations;
    private readonly WindowAverage window;
    private readonly TraceRecorder trace;
    private Core.Synchronous.Iterate current;
    private bool ruleHeld;

    public SynchronousRun(PreparedProblem problem, Goal goal, LearnOptions options, long seed)
        : base(seed)
    {
        var frame = problem.Frame;
        (this.problem, rule, settings) = (problem, options.StoppingRule, Settings(goal, options));
        stepSamples = Core.Synchronous.samplesPerStep(frame);
        Require.That(options.Budget >= stepSamples, $"One iteration takes {stepSamples} samples, but the budget is {options.Budget}. Allow more samples.");
        iterations = options.Budget / stepSamples;
        simulator = problem.NewSimulator();
        window = new(problem, iterations, options.Window);
        trace = new(frame, iterations, options.TracePoints);
        current = Core.Synchronous.start(settings, frame, Core.FrameModule.zeroQ(frame), frame.Initial, Core.RngModule.ofSeed(seed));
    }

    /// <summary>An iteration that overflowed has drawn its samples for Q, though it does not count as an iteration.</summary>
    public override long Samples => current.Iteration * stepSamples + (current.HasDiverged ? stepSamples - 1 : 0);

    public override StopReason? StopReason =>
        current.HasDiverged ? Mfql.StopReason.Diverged
        : ruleHeld ? Mfql.StopReason.SmallIncrements
        : current.Iteration >= iterations ? Mfql.StopReason.Budget
        : null;

    private Core.Policy Policy => settings.Selection.IsGreedy ? Core.Ties.policy(current.Q) : Core.SelectionModule.policy(settings.Selection, current.Q);

    /// <summary>What a reader should know of this scheme's result under these options.</summary>
    public static ImmutableArray<string> Warnings(PreparedProblem problem, Goal goal, LearnOptions options)
    {
        var warnings = PaperMethods.FixedPointWarnings("synchronous", goal, options.Temperature).ToList();
        if (problem.Source is Model { HasKernel: false })
        {
            warnings.Add("The synchronous scheme starts each sample at the centre of a cell, so the euler scheme acts as the rounded one.");
        }

        // The integral of the rate bounds its sum from above.
        var rate = Settings(goal, options).PopulationRate;
        var (count, power) = (1.0 + options.Budget / Core.Synchronous.samplesPerStep(problem.Frame), 1 - rate.Exponent);
        var (steps, lookAhead) = (rate.Scale * (power > 0 ? (Math.Pow(count, power) - 1) / power : Math.Log(count)), 1 / (1 - problem.Frame.Discount));
        if (steps < lookAhead)
        {
            warnings.Add(FormattableString.Invariant(
                $"The population's rates add up to at most {steps:G2} steps of the dynamics, while agents look {lookAhead:0} steps ahead, so it may be far from settled. Choose a larger population rate."));
        }

        return [.. warnings];
    }

    public override void Advance()
    {
        var previous = current;
        current = Core.Synchronous.step(settings, simulator, previous);
        if (current.HasDiverged)
        {
            return;
        }

        if (window.IsDue(current.Iteration))
        {
            window.Add(current.Population.Masses, Policy.Probabilities, Core.QTableModule.values(current.Q));
        }

        if (rule is not null || trace.IsDue(current.Iteration))
        {
            Measure(Core.DistributionModule.distance(previous.Population, current.Population), Core.QTableModule.sumDistance(previous.Q, current.Q));
        }
    }

    public override Run ToRun()
    {
        var last = problem.ToOutcome(current.Population, Policy, Core.QTableModule.values(current.Q));
        return new(window.Average()?.ToTimeline(problem)[0] ?? last)
        {
            Last = last,
            Visits = Array.ConvertAll(current.Q.Entries, entry => double.IsFinite(entry) ? current.Iteration : 0).Rows(current.Q.ActionCount),
            Trace = trace.Points,
        };
    }

    public override void Transfer(StateStream stream)
    {
        var (iteration, counter, hasDiverged) = (current.Iteration, current.Rng.Counter, current.HasDiverged);
        double[] entries = [.. current.Q.Entries], masses = [.. current.Population.Masses];
        stream.Transfer(ref iteration);
        stream.Transfer(ref counter);
        stream.Transfer(ref hasDiverged);
        stream.Transfer(ref ruleHeld);
        stream.Transfer(entries.AsSpan());
        stream.Transfer(masses.AsSpan());
        window.Transfer(stream);
        trace.Transfer(stream);
        current = new(iteration, new(current.Q.ActionCount, entries), new(masses), new(counter), hasDiverged);
    }

    private static Core.TwoTimescale.Settings Settings(Goal goal, LearnOptions options)
    {
        var paper = Core.Episodic.paper(goal.ToCore());
        return new(options.QRate?.ToCore() ?? paper.QRate, options.PopulationRate?.ToCore() ?? paper.PopulationRate, options.Temperature.ToSelection());
    }

    private void Measure(double populationIncrement, double qIncrement)
    {
        ruleHeld = rule is not null && populationIncrement <= rule.Population && qIncrement < rule.Q;
        if (trace.IsDue(current.Iteration))
        {
            int[] actions = [.. Enumerable.Range(0, current.Q.StateCount).Select(state => Core.QTableModule.greedy(state, current.Q))];
            trace.Add(current.Iteration, Samples, current.Population, actions, populationIncrement, qIncrement);
        }
    }
}
