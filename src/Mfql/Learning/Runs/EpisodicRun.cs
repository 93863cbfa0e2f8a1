using System.Runtime.CompilerServices;
using Mfql.Engine;

namespace Mfql;

/// <summary>A run of Algorithm 1, priced or not, or of one of its sequels, on the engine: its window, its trace and its stopping rule.</summary>
internal sealed class EpisodicRun : LearningRun
{
    /// <summary>Short episodes are taken several at a time, so that the scheduler looks at the clock only once in so many steps.</summary>
    private const int FewestSteps = 512;

    /// <summary>Reading every state's outcome must stay cheap, so there are so many steps for each state between readings.</summary>
    private const long StepsPerReading = 8;

    private readonly QLearner learner;
    private readonly PreparedProblem problem;
    private readonly StoppingRule? rule;
    private readonly Trajectory trajectory;
    private readonly WindowAverage window;
    private readonly TraceRecorder trace;
    private readonly double[] masses;
    private readonly double[] values;
    private readonly int[] actions;
    private bool ruleHeld;

    public EpisodicRun(QLearner learner, LearnOptions options, long seed)
        : base(seed)
    {
        (this.learner, problem, rule) = (learner, learner.Problem, options.StoppingRule);
        trajectory = new(learner, seed);
        window = new(problem, learner.Episodes, options.Window, stride: 1 + StepsPerReading * problem.RowCount / learner.Settings.EpisodeLength);
        trace = new(problem.Frame, learner.Episodes, options.TracePoints);
        (masses, values, actions) = (new double[problem.RowCount], new double[problem.RowCount], new int[problem.RowCount]);
    }

    public override long Samples => trajectory.Episode * learner.EpisodeSamples;

    public override StopReason? StopReason =>
        ruleHeld ? Mfql.StopReason.SmallIncrements : trajectory.Episode >= learner.Episodes ? Mfql.StopReason.Budget : null;

    public override int Lanes => QLearner.Lanes;

    private double[] EarlierQ => field ??= new double[masses.Length * problem.Frame.ActionCount];

    private double[] EarlierMasses => field ??= new double[masses.Length];

    /// <summary>What all runs share. The priced learner keeps the game's rates for both goals.</summary>
    public static QLearner LearnerFor(PreparedProblem problem, Goal goal, LearnOptions options)
    {
        var priced = options.Method == LearnMethod.Priced;
        var paper = Core.Episodic.paper(priced ? Core.Goal.Game : goal.ToCore());
        var (qRate, populationRate) = (options.QRate?.ToCore() ?? paper.QRate, options.PopulationRate?.ToCore() ?? paper.PopulationRate);
        var localRate = options.LocalRate?.ToCore() ?? (goal == Goal.ControlGame ? Core.ThreeTimescale.localRate : null);
        return new(problem, new(options.EpisodeLength, options.Exploration, qRate, populationRate), localRate, priced && goal == Goal.Control, options.Budget);
    }

    /// <summary>About what a run takes, with its share of the tables.</summary>
    public static double Bytes(PreparedProblem problem, int episodeLength) =>
        StepPopulations.Bytes(problem, episodeLength) + Coupling.Bytes(problem) + sizeof(int) * ((double)problem.Frame.StateCount + episodeLength);

    public override void Advance() => Advance([this]);

    public override void Advance(ReadOnlySpan<LearningRun> batch)
    {
        var trajectories = default(InlineArray6<Trajectory>);
        var hasEnded = false;
        for (var steps = 0; steps < FewestSteps && !hasEnded; steps += learner.Settings.EpisodeLength)
        {
            for (var lane = 0; lane < batch.Length; lane++)
            {
                trajectories[lane] = ((EpisodicRun)batch[lane]).BeforeEpisode();
            }

            learner.Episode(trajectories[..batch.Length]);
            foreach (var run in batch)
            {
                hasEnded |= ((EpisodicRun)run).AfterEpisode();
            }
        }
    }

    public override unsafe Run ToRun()
    {
        var last = Read().ToTimeline(problem);
        return problem.ToRun(window.Average()?.ToTimeline(problem) ?? last) with
        {
            Last = last[0],
            Visits = trajectory.Rows.Visits().Rows(problem.Frame.ActionCount),
            Toll = learner.Probes > 0 ? [.. Enumerable.Range(0, problem.Frame.StateCount).Select(state => trajectory.Rows[state]->Toll)] : [],
            Trace = trace.Points,
        };
    }

    public override void Transfer(StateStream stream)
    {
        stream.Transfer(ref ruleHeld);
        trajectory.Transfer(stream);
        window.Transfer(stream);
        trace.Transfer(stream);
    }

    private Trajectory BeforeEpisode()
    {
        if (rule is not null || trace.IsDue(trajectory.Episode + 1))
        {
            trajectory.Rows.CopyTo(EarlierQ);
            if (problem.HasHorizon)
            {
                trajectory.Populations.CopyTo(EarlierMasses);
            }
        }

        return trajectory;
    }

    /// <summary>Takes note of an episode, and tells whether it was the last.</summary>
    private bool AfterEpisode()
    {
        ruleHeld = rule is not null && PopulationIncrement() <= rule.Population && trajectory.Rows.DistanceFrom(EarlierQ) < rule.Q;
        if (window.IsDue(trajectory.Episode))
        {
            ReadRows();
            if (trajectory.DrawsLots)
            {
                window.Add(masses, Core.Ties.policy(trajectory.Rows.ToTable()).Probabilities, values);
            }
            else
            {
                window.Add(masses, actions, values);
            }
        }

        if (trace.IsDue(trajectory.Episode))
        {
            trace.Add(trajectory.Episode, Samples, Read().Means(problem), actions, PopulationIncrement(), trajectory.Rows.DistanceFrom(EarlierQ));
        }

        return StopReason is not null;
    }

    /// <summary>‖Δμ_T‖₁ or, with a horizon, the sum of ‖Δμₜ‖₁.</summary>
    private double PopulationIncrement()
    {
        if (!problem.HasHorizon)
        {
            return trajectory.PopulationIncrement;
        }

        trajectory.Populations.CopyTo(masses);
        return Core.DistributionModule.distance(new(masses), new(EarlierMasses));
    }

    private Snapshot Read()
    {
        ReadRows();
        return new(masses, Snapshot.Deterministic(actions, problem.Frame.ActionCount), values);
    }

    private void ReadRows()
    {
        if (problem.HasHorizon)
        {
            trajectory.Populations.CopyTo(masses);
        }
        else
        {
            trajectory.Final.CopyTo(masses);
        }

        for (var row = 0; row < masses.Length; row++)
        {
            (actions[row], values[row]) = (trajectory.Rows.Greedy(row), trajectory.Rows.Minimum(row));
        }
    }
}
