using System.Runtime.CompilerServices;
using Mfql.Engine;

namespace Mfql;

/// <summary>A run of Algorithm 1, priced or not, on the engine: its window, its trace and its stopping rule.</summary>
internal sealed class EpisodicRun : LearningRun
{
    private readonly Plan plan;
    private readonly StoppingRule? rule;
    private readonly Walker walker;
    private readonly WindowAverage window;
    private readonly TraceRecorder trace;
    private readonly double[] masses;
    private readonly double[] values;
    private readonly int[] actions;
    private double[]? earlierQ;
    private bool ruleHeld;

    public EpisodicRun(Plan plan, LearnOptions options, long seed)
        : base(seed)
    {
        this.plan = plan;
        rule = options.StoppingRule;
        var frame = plan.Problem.Frame;
        walker = new(plan, seed);

        // Reading every state's outcome must stay cheap beside the steps between readings.
        window = new(plan.Problem, plan.Episodes, options.Window, stride: 1 + 8L * frame.StateCount / options.EpisodeLength);
        trace = new(frame, plan.Episodes, options.TracePoints);
        (masses, values, actions) = (new double[frame.StateCount], new double[frame.StateCount], new int[frame.StateCount]);
    }

    public override long Samples => walker.Episode * plan.EpisodeSamples;

    public override StopReason? StopReason =>
        ruleHeld ? Mfql.StopReason.SmallIncrements : walker.Episode >= plan.Episodes ? Mfql.StopReason.Budget : null;

    public override int Lanes => Plan.Lanes;

    private double[] EarlierQ => earlierQ ??= new double[masses.Length * plan.Problem.Frame.ActionCount];

    /// <summary>The plan that all runs share. The priced learner keeps the game's rates for both goals.</summary>
    public static Plan PlanFor(PreparedProblem problem, Goal goal, LearnOptions options)
    {
        var priced = options.Method == LearnMethod.Priced;
        var paper = Core.Episodic.paper(priced ? Core.Goal.Game : goal.ToCore());
        var (qRate, populationRate) = (options.QRate?.ToCore() ?? paper.QRate, options.PopulationRate?.ToCore() ?? paper.PopulationRate);
        return new(problem, new(options.EpisodeLength, options.Exploration, qRate, populationRate), priced && goal == Goal.Control, options.Budget);
    }

    public override void Advance() => Advance([this]);

    public override void Advance(ReadOnlySpan<LearningRun> batch)
    {
        var walkers = default(InlineArray6<Walker>);
        for (var lane = 0; lane < batch.Length; lane++)
        {
            walkers[lane] = ((EpisodicRun)batch[lane]).BeforeEpisode();
        }

        plan.Episode(walkers[..batch.Length]);
        foreach (var run in batch)
        {
            ((EpisodicRun)run).AfterEpisode();
        }
    }

    public override unsafe Run ToRun()
    {
        var frame = plan.Problem.Frame;
        ReadOutcome();
        var policy = new double[frame.StateCount * frame.ActionCount];
        for (var state = 0; state < actions.Length; state++)
        {
            policy[state * frame.ActionCount + actions[state]] = 1;
        }

        var last = plan.Problem.ToOutcome(new(masses), new(frame.ActionCount, policy), values);
        return new(window.ToOutcome() ?? last)
        {
            Last = last,
            Visits = walker.Rows.Visits().Rows(frame.ActionCount),
            Toll = plan.Probes > 0 ? [.. Enumerable.Range(0, frame.StateCount).Select(state => walker.Rows[state]->Toll)] : [],
            Trace = trace.Points,
        };
    }

    public override void Transfer(StateStream stream)
    {
        stream.Transfer(ref ruleHeld);
        walker.Transfer(stream);
        window.Transfer(stream);
        trace.Transfer(stream);
    }

    private Walker BeforeEpisode()
    {
        if (rule is not null || trace.IsDue(walker.Episode + 1))
        {
            walker.Rows.CopyTo(EarlierQ);
        }

        return walker;
    }

    private void AfterEpisode()
    {
        ruleHeld = rule is not null && walker.PopulationIncrement <= rule.Population && walker.Rows.DistanceFrom(EarlierQ) < rule.Q;
        if (window.IsDue(walker.Episode))
        {
            ReadOutcome();
            if (walker.DrawsLots)
            {
                window.Add(masses, Core.Ties.policy(walker.Rows.ToTable()), values);
            }
            else
            {
                window.Add(masses, actions, values);
            }
        }

        if (trace.IsDue(walker.Episode))
        {
            ReadOutcome();
            trace.Add(walker.Episode, Samples, new(masses), actions, walker.PopulationIncrement, walker.Rows.DistanceFrom(EarlierQ));
        }
    }

    private void ReadOutcome()
    {
        walker.Final.CopyTo(masses);
        for (var state = 0; state < masses.Length; state++)
        {
            (actions[state], values[state]) = (walker.Rows.Greedy(state), walker.Rows.Minimum(state));
        }
    }
}
