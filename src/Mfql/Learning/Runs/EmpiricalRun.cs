using System.Collections.Immutable;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>A run of the empirical learner on the core's pure rounds. Its answer is the last plan, which rests on all the counts.</summary>
internal sealed class EmpiricalRun : LearningRun
{
    /// <summary>Every round solves a model of the problem's size. Each time of a horizon counts.</summary>
    private const int MostPairs = 5_000_000;

    /// <summary>Each direction takes two more samples of every pair, and a derivative in every plan.</summary>
    private const int MostChannels = 64;

    /// <summary>Up to this many entries of indexed means are nudged one by one. Past it, a simulator is watched for which it reads where.</summary>
    private const int FewEntries = 16;

    private readonly PreparedProblem problem;
    private readonly Core.Empirical.Settings settings;
    private readonly Core.IBatchSampler sampler;
    private readonly StoppingRule? rule;
    private readonly long rounds;
    private readonly TraceRecorder trace;
    private Core.Empirical.Iterate current;
    private bool ruleHeld;

    public EmpiricalRun(PreparedProblem problem, Core.Outline outline, Goal goal, LearnOptions options, long seed, CancellationToken cancellationToken)
        : base(seed)
    {
        (this.problem, rule) = (problem, options.StoppingRule);
        settings = new(goal.ToCore(), options.Budget, problem.HasFixedDynamics, FuncConvert.FromFunc(() => cancellationToken.IsCancellationRequested));
        current = Core.Empirical.startFrom(settings, outline, Core.RngModule.ofSeed(seed));

        // A user's step may be slow, so it is interrupted between samples and not only between batches.
        sampler = problem.Source is Simulator { NewSampler: null } ? new Core.SimulatorBatches(problem.NewSimulator(), 0, settings.Interrupted) : problem.NewSampler();
        rounds = Core.Empirical.roundsFor(settings, outline);
        trace = new(problem.Frame, rounds, options.TracePoints);
    }

    public override long Samples => current.Samples;

    public override StopReason? StopReason => ruleHeld ? Mfql.StopReason.SmallIncrements : current.Round >= rounds ? Mfql.StopReason.Budget : null;

    private Snapshot Planned => new(OverTime(plan => plan.Masses), OverTime(plan => plan.Policy), OverTime(plan => plan.Value));

    private Core.QTable Q => new(problem.Frame.ActionCount, OverTime(plan => plan.Q));

    /// <summary>Refuses a problem that is too large, before its kernel is built.</summary>
    public static void Validate(Problem problem)
    {
        var pairs = (long)problem.States.Count * problem.Actions.Count * (problem.LastTime + 1 ?? 1);
        Require.That(
            pairs <= MostPairs,
            $"The empirical learner takes at most {MostPairs:N0} pairs of a state and an action{(problem.LastTime is null ? "" : ", over all times")}, but there are {pairs:N0}. Choose the actor-critic learner.");
    }

    /// <summary>What the learner may know of a problem: its frame, who reads which entry of an indexed mean, and which variables are continuous.</summary>
    public static Core.Outline OutlineOf(PreparedProblem problem, Goal goal)
    {
        var entries = problem.Frame.Means.Sum(mean => mean.Size);
        var coupling = entries == 0 ? null
            : problem.Compiled?.Coupling ?? (entries > FewEntries && problem.Source is Simulator { NewSampler: null } ? Core.OutlineModule.watched(problem.Times, problem.NewSimulator()) : null);
        var diffusions = problem.Compiled is { HasKernel: false } model ? model.Statement.Movement.Diffusions : [];
        var outline = Core.OutlineModule.create(
            goal.ToCore(),
            OptionModule.OfNullable(problem.Source.LastTime),
            OptionModule.OfObj(coupling),
            [.. diffusions.Select(diffusion => new Core.Continuum(diffusion.Stride, diffusion.Count))],
            problem.Frame);
        var channels = Core.OutlineModule.mostChannels(outline);
        Require.That(
            channels <= MostChannels,
            $"The empirical learner can follow at most {MostChannels} means or masses of the population, but the problem reads {channels:N0}. Let it read a few named means or the density, or choose the actor-critic learner.");
        return outline;
    }

    /// <summary>About what the tallies and the fit of a run take, with a few successors for each pair.</summary>
    public static double Bytes(Core.Outline outline) => (double)outline.Times * outline.PairCount * (190 + 50 * Core.OutlineModule.mostChannels(outline));

    /// <summary>What a reader should know of this learner's result.</summary>
    public static IEnumerable<string> Warnings(List<Run> runs)
    {
        if (runs.Count(run => run.IsUnsettled) is > 0 and var unsettled)
        {
            yield return $"In {unsettled} of {runs.Count} runs the last plan does not solve its counts, or lies far from the populations that were sampled. Allow more samples.";
        }

        if (RunSummary.Disagreement(runs) is { } disagreement)
        {
            yield return disagreement;
        }
    }

    public override void Advance()
    {
        var (round, masses, q) = (current.Round, OverTime(plan => plan.Masses), Q);
        current = Core.Empirical.roundFrom(settings, sampler, current);
        if (current.Round == round)
        {
            return;
        }

        var (planned, latest) = (Planned, Q);
        var (populationIncrement, qIncrement) = (Core.Dense.total(Core.Dense.minus(masses, planned.Masses)) / problem.Times, Core.QTableModule.sumDistance(q, latest));
        ruleHeld = rule is not null && populationIncrement <= rule.Population && qIncrement < rule.Q;
        if (trace.IsDue(current.Round))
        {
            int[] actions = [.. Enumerable.Range(0, problem.Frame.StateCount).Select(state => Core.QTableModule.greedy(state, latest))];
            trace.Add(current.Round, Samples, planned.Means(problem), actions, populationIncrement, qIncrement);
        }
    }

    public override Run ToRun()
    {
        var (timeline, actions) = (Planned.ToTimeline(problem), problem.Frame.ActionCount);
        ImmutableArray<ImmutableArray<double>> tolls = settings.Goal.IsGame ? [] : [.. current.Plans.Select(plan => ImmutableArray.Create(plan.Toll))];
        return problem.ToRun(timeline) with
        {
            Last = timeline[0],
            Visits = current.Visits.Rows(actions),
            Toll = tolls.FirstOrDefault([]),
            Tolls = tolls,
            PairTolls = [.. current.Plans.Where(plan => plan.PairToll.Length > 0).Select(plan => plan.PairToll.Rows(actions))],
            Trace = trace.Points,
            IsUnsettled = !current.IsSettled,
        };
    }

    public override void Transfer(StateStream stream)
    {
        var (round, drawn, counter, offsets) = (One(stream, current.Rounds), One(stream, current.Drawn), One(stream, current.Rng.Counter), One(stream, current.Offsets));
        var share = One(stream, current.Share);
        StateStream.Expect(round >= 0 && round <= rounds && drawn >= 0 && drawn <= settings.Budget && offsets is >= 0 and <= 1000 && share is > 0 and < 1);
        var stencils = Array.ConvertAll(current.Stencils, stencil => Stencil(stream, share, stencil));
        current = new(
            round, drawn, new(counter), offsets, share, stencils, One(stream, current.DrawnBefore),
            Array.ConvertAll(current.Headings, heading => Many(stream, heading)), One(stream, current.Stride),
            Array.ConvertAll(stream.IsLoading ? Array.ConvertAll(stencils, Core.TallyModule.empty) : current.Tallies, tally => Tally(stream, tally)),
            Array.ConvertAll(current.Plans, plan => Plan(stream, plan)), Many(stream, current.Visits));
        stream.Transfer(ref ruleHeld);
        trace.Transfer(stream);
    }

    private double[] OverTime(Func<Core.Plan, double[]> part) => current.Plans is [var only] ? part(only) : [.. current.Plans.SelectMany(part)];

    /// <summary>A stencil follows from its share and its centre.</summary>
    private static Core.Stencil Stencil(StateStream stream, double share, Core.Stencil stencil)
    {
        var centre = Many(stream, stencil.Centre);
        StateStream.Expect(Array.TrueForAll(centre, mass => mass is > 0 and <= 1));
        return stream.IsLoading ? Core.StencilModule.around(share, stencil.Field.Time, centre, stencil.Outline) : stencil;
    }

    private static Core.Tally Tally(StateStream stream, Core.Tally tally) =>
        new(Many(stream, tally.Levels), Many(stream, tally.Contrasts), Counts(stream, tally.Arrivals), Counts(stream, tally.Diversions));

    private static Core.Plan Plan(StateStream stream, Core.Plan plan) => new(
        Many(stream, plan.Policy), Many(stream, plan.Masses), Many(stream, plan.Bias), Many(stream, plan.Value), Many(stream, plan.Toll),
        Many(stream, plan.PairToll), Many(stream, plan.Q), Many(stream, plan.Deviations), One(stream, plan.IsSolved));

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
