using System.Collections.Immutable;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>A run of the empirical learner on the core's pure rounds. Its answer is the last plan, which rests on all the counts.</summary>
internal sealed class EmpiricalRun : LearningRun
{
    /// <summary>Every round solves a model of the problem's size.</summary>
    private const int MostPairs = 200_000;

    /// <summary>Each sum that agents see takes two more samples of every pair, and a derivative in every plan.</summary>
    private const int MostChannels = 20;

    /// <summary>The share of the population that two runs may place differently without a warning.</summary>
    private const double FarApart = 0.2;

    private readonly PreparedProblem problem;
    private readonly Core.Empirical.Settings settings;
    private readonly Core.Simulator simulator;
    private readonly StoppingRule? rule;
    private readonly long rounds;
    private readonly TraceRecorder trace;
    private Core.Empirical.Iterate current;
    private bool ruleHeld;

    public EmpiricalRun(PreparedProblem problem, Goal goal, LearnOptions options, long seed, CancellationToken cancellationToken)
        : base(seed)
    {
        var frame = problem.Frame;
        (this.problem, rule) = (problem, options.StoppingRule);
        settings = new(goal.ToCore(), options.Budget, problem.HasFixedDynamics, FuncConvert.FromFunc(() => cancellationToken.IsCancellationRequested));
        current = Core.Empirical.start(settings, frame, Core.RngModule.ofSeed(seed));
        simulator = problem.NewSimulator();
        rounds = Core.Empirical.roundCount(settings, frame);
        trace = new(frame, rounds, options.TracePoints);
    }

    public override long Samples => current.Samples;

    public override StopReason? StopReason => ruleHeld ? Mfql.StopReason.SmallIncrements : current.Round >= rounds ? Mfql.StopReason.Budget : null;

    private Core.QTable Q => new(problem.Frame.ActionCount, current.Plan.Q);

    /// <summary>Refuses a problem that is too large, before its kernel is built.</summary>
    public static void Validate(Problem problem)
    {
        var frame = problem.ToFrame();
        var (pairs, channels) = (frame.StateCount * frame.ActionCount, Core.StencilModule.mostChannels(frame));
        Require.That(
            pairs <= MostPairs,
            $"The empirical learner takes at most {MostPairs:N0} pairs of a state and an action, but there are {pairs:N0}. Choose the priced learner.");
        Require.That(
            channels <= MostChannels,
            $"The empirical learner can follow at most {MostChannels} means or masses of the population, but the problem reads {channels:N0}. Let it read a few named means or the density, or choose the priced learner.");
    }

    /// <summary>About what the tallies and the fit of a run take, with a few successors for each pair.</summary>
    public static double Bytes(Core.Frame frame) => 400.0 * frame.StateCount * frame.ActionCount * (1 + Core.StencilModule.mostChannels(frame));

    /// <summary>What a reader should know of this learner's result.</summary>
    public static IEnumerable<string> Warnings(PreparedProblem problem, List<Run> runs)
    {
        if (runs.Count(run => run.IsUnsettled) is > 0 and var unsettled)
        {
            yield return $"In {unsettled} of {runs.Count} runs the last plan does not solve its counts, or lies far from the populations that were sampled. Allow more samples.";
        }

        var apart = runs.Max(run => run.Distribution.Zip(runs[0].Distribution, (own, first) => Math.Abs(own - first)).Sum() / 2);
        if (apart > FarApart)
        {
            yield return FormattableString.Invariant(
                $"Two runs place {100 * apart:0}% of the population differently. Either the samples are too few, or there are several solutions and their average is none: read the runs singly.");
        }

        if (problem.Source is Model { HasKernel: false })
        {
            yield return "The empirical learner plans on cells, which keeps the drift of a continuous state but overstates its spread.";
        }
    }

    public override void Advance()
    {
        var (round, population, q) = (current.Round, current.Population, Q);
        current = Core.Empirical.round(settings, simulator, current);
        if (current.Round == round)
        {
            return;
        }

        var (populationIncrement, qIncrement) = (Core.DistributionModule.distance(population, current.Population), Core.QTableModule.sumDistance(q, Q));
        ruleHeld = rule is not null && populationIncrement <= rule.Population && qIncrement < rule.Q;
        if (trace.IsDue(current.Round))
        {
            int[] actions = [.. Enumerable.Range(0, q.StateCount).Select(state => Core.QTableModule.greedy(state, Q))];
            trace.Add(current.Round, Samples, current.Population, actions, populationIncrement, qIncrement);
        }
    }

    public override Run ToRun()
    {
        var last = problem.ToOutcome(current.Population, current.Policy, current.Plan.Value);
        return new(last)
        {
            Last = last,
            Visits = current.Visits.Rows(problem.Frame.ActionCount),
            Toll = settings.Goal.IsControl ? ImmutableArray.Create(current.Plan.Toll) : [],
            Trace = trace.Points,
            IsUnsettled = !current.IsSettled,
        };
    }

    public override void Transfer(StateStream stream)
    {
        var (round, drawn, counter, offsets) = (One(stream, current.Rounds), One(stream, current.Drawn), One(stream, current.Rng.Counter), One(stream, current.Offsets));
        var (share, centre) = (One(stream, current.Share), Many(stream, current.Stencil.Centre.Masses));
        StateStream.Expect(round >= 0 && round <= rounds && drawn >= 0 && drawn <= settings.Budget && offsets is >= 0 and <= 1000);
        StateStream.Expect(share is > 0 and < 1 && Array.TrueForAll(centre, mass => mass is > 0 and <= 1));
        var stencil = Core.StencilModule.around(share, new(centre), problem.Frame);
        var (tally, plan) = (stream.IsLoading ? Core.TallyModule.empty(stencil) : current.Tally, current.Plan);
        current = new(
            round, drawn, new(counter), offsets, share, stencil, One(stream, current.DrawnBefore), Many(stream, current.Heading), One(stream, current.Stride),
            new(Many(stream, tally.Levels), Many(stream, tally.Contrasts), Counts(stream, tally.Arrivals), Counts(stream, tally.Diversions)),
            new(
                Many(stream, plan.Policy), Many(stream, plan.Masses), Many(stream, plan.Bias), Many(stream, plan.Value), Many(stream, plan.Toll),
                Many(stream, plan.Q), Many(stream, plan.Deviations), One(stream, plan.IsSolved)),
            Many(stream, current.Visits));
        stream.Transfer(ref ruleHeld);
        trace.Transfer(stream);
    }

    private static T One<T>(StateStream stream, T value)
        where T : unmanaged
    {
        stream.Transfer(ref value);
        return value;
    }

    /// <summary>The core's arrays are shared, so loading fills a new one.</summary>
    private static T[] Many<T>(StateStream stream, T[] values, int? count = null)
        where T : unmanaged
    {
        var transferred = stream.IsLoading ? new T[count ?? values.Length] : values;
        stream.Transfer(transferred.AsSpan(0, count ?? values.Length));
        return transferred;
    }

    private static Core.Sparse Counts(StateStream stream, Core.Sparse counts)
    {
        var starts = Many(stream, counts.Starts);
        StateStream.Expect(starts[0] == 0 && starts.Zip(starts.Skip(1)).All(row => row.First <= row.Second && row.Second - row.First <= counts.Width));
        StateStream.Expect(starts[^1] <= Core.TallyModule.MostEntries);
        var columns = Many(stream, counts.Columns, starts[^1]);
        StateStream.Expect(columns.Take(starts[^1]).All(column => (uint)column < (uint)counts.Width));
        return new(counts.Width, starts, columns, Many(stream, counts.Values, starts[^1]));
    }
}
