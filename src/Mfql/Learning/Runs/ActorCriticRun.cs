using System.Collections.Immutable;
using Mfql.Engine;

namespace Mfql;

/// <summary>A run of the actor-critic on the engine: its window, its trace and its stopping rule.</summary>
internal sealed class ActorCriticRun : LearningRun
{
    private readonly RoundDesign design;
    private readonly PreparedProblem problem;
    private readonly StoppingRule? rule;
    private readonly ActorCritic learner;
    private readonly WindowAverage window;
    private readonly TraceRecorder trace;
    private readonly Snapshot scratch;

    /// <summary>The prices of each time, summed over the window.</summary>
    private readonly double[] priceSums;

    private bool ruleHeld;

    public ActorCriticRun(RoundDesign design, LearnOptions options, long seed)
        : base(seed)
    {
        (this.design, problem, rule) = (design, design.Problem, options.StoppingRule);
        learner = new(design, problem.NewSampler(), seed);
        (window, trace) = (new(problem, design.Rounds, options.Window), new(problem.Frame, design.Rounds, options.TracePoints));
        (scratch, priceSums) = (new(problem), new double[problem.Times * design.Prices.Count]);
    }

    public override long Samples => learner.Round * design.RoundSamples;

    public override StopReason? StopReason => ruleHeld ? Mfql.StopReason.SmallIncrements : learner.Round >= design.Rounds ? Mfql.StopReason.Budget : null;

    /// <summary>What a reader should know of this learner's result.</summary>
    public static IEnumerable<string> Warnings(PreparedProblem problem, List<Run> runs)
    {
        if (RunSummary.Disagreement(runs) is { } disagreement)
        {
            yield return disagreement;
        }

        if (problem.Source is Model { HasKernel: false })
        {
            yield return "The actor-critic starts each step anywhere in a cell, which keeps the drift of a continuous state but overstates its spread.";
        }
    }

    public override void Advance()
    {
        var (populationIncrement, qIncrement) = Round();
        ruleHeld = rule is not null && populationIncrement <= rule.Population && qIncrement < rule.Q;
        if (window.IsDue(learner.Round))
        {
            AddToWindow();
        }

        if (trace.IsDue(learner.Round))
        {
            var (policy, actionCount) = (learner.Stages[0].Policy, problem.Frame.ActionCount);
            int[] likeliest = [.. problem.Frame.Choices.Select((choices, state) => choices.MaxBy(action => policy[state * actionCount + action]))];
            trace.Add(learner.Round, Samples, Read().Means(problem), likeliest, populationIncrement, qIncrement);
        }
    }

    public override Run ToRun()
    {
        var (frame, last) = (problem.Frame, Read().ToTimeline(problem));
        var timeline = window.Average() is { } average ? Conditional(average).ToTimeline(problem) : last;
        var pairTolls = design.Prices.IsCharged ? learner.Stages.Select(PairToll).ToList() : [];
        ImmutableArray<ImmutableArray<double>> tolls = [.. pairTolls.Zip(timeline, (toll, moment) =>
            moment.Policy.Zip(toll, (chances, charges) => chances.Zip(charges, (chance, charge) => chance * charge).Sum()).ToImmutableArray())];
        var visits = learner.Round * design.Repeats * problem.Times;
        return problem.ToRun(timeline) with
        {
            Last = last[0],
            Visits = Array.ConvertAll(Core.FrameModule.zeroQ(frame).Entries, q => double.IsFinite(q) ? visits : 0).Rows(frame.ActionCount),
            Toll = tolls.FirstOrDefault([]),
            Tolls = tolls,
            PairTolls = design.Prices.ReadsAction ? [.. pairTolls] : [],
            Trace = trace.Points,
        };
    }

    public override void Transfer(StateStream stream)
    {
        stream.Transfer(ref ruleHeld);
        learner.Transfer(stream);
        stream.Transfer(priceSums.AsSpan());
        window.Transfer(stream);
        trace.Transfer(stream);
    }

    private (double Population, double Q) Round()
    {
        try
        {
            return learner.Advance();
        }
        catch (ModelException error)
        {
            throw new ModelException(FormattableString.Invariant($"{error.Message} This happened in round {learner.Round} of the run with seed {Seed}."), error);
        }
    }

    /// <summary>The window averages the joint law μ·π, whose policy leads to the average population even if both are still swinging.</summary>
    private void AddToWindow()
    {
        var (now, actionCount) = (Read(), problem.Frame.ActionCount);
        for (var row = 0; row < now.Masses.Length; row++)
        {
            foreach (ref var chance in now.Policy.AsSpan(row * actionCount, actionCount))
            {
                chance *= now.Masses[row] + Draws.Negligible;
            }
        }

        window.Add(now.Masses, now.Policy, now.Values);
        foreach (var stage in learner.Stages)
        {
            for (var place = 0; place < stage.Prices.Length; place++)
            {
                priceSums[stage.Time * stage.Prices.Length + place] += stage.Prices[place];
            }
        }
    }

    private Snapshot Conditional(Snapshot joint) => joint with { Policy = Core.PolicyModule.ofWeights(problem.Frame.ActionCount, joint.Policy).Probabilities };

    private ImmutableArray<ImmutableArray<double>> PairToll(Stage stage)
    {
        var toll = new double[stage.Toll.Length];
        var sums = priceSums.AsSpan(stage.Time * stage.Prices.Length, stage.Prices.Length).ToArray();
        design.Prices.Charge(stage.Time, window.Count > 0 ? Array.ConvertAll(sums, sum => sum / window.Count) : stage.Prices, toll);
        return toll.Rows(problem.Frame.ActionCount);
    }

    private Snapshot Read()
    {
        foreach (var stage in learner.Stages)
        {
            stage.Flow.CopyTo(scratch.Masses, stage.Time * stage.Flow.Length);
            stage.Policy.CopyTo(scratch.Policy, stage.Time * stage.Policy.Length);
            stage.Values.CopyTo(scratch.Values, stage.Time * stage.Values.Length);
        }

        return scratch;
    }
}
