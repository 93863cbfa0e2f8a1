namespace Mfql.Engine;

/// <summary>
/// The paper's Q-learning, or one of its sequels, made ready for one problem and one set of settings. All runs share it,
/// and nothing in it changes.
/// </summary>
internal sealed class QLearner
{
    /// <summary>The most runs that one thread steps together.</summary>
    public const int Lanes = 6;

    private readonly Action<ReadOnlySpan<Trajectory>, QLearner> takeSteps;

    /// <param name="problem">The problem.</param>
    /// <param name="settings">The settings. With a horizon, an episode has a step for each time.</param>
    /// <param name="localRate">The rate of the local population, where it differs from the global one's.</param>
    /// <param name="priced">Whether the agent pays an estimated toll.</param>
    /// <param name="budget">The samples of a run.</param>
    public QLearner(PreparedProblem problem, Core.Episodic.Settings settings, Core.Rate? localRate, bool priced, long budget)
    {
        (Problem, Settings, LocalRate) = (problem, settings, localRate);
        (ActionCount, Discount) = (problem.Frame.ActionCount, problem.Frame.Discount);
        ExplorationThreshold = Core.Episodic.explorationThreshold(settings.Exploration);
        Probes = priced ? Core.Priced.probeCount(settings, problem.Frame) : 0;
        Require.That(budget >= EpisodeSamples, $"One episode takes {EpisodeSamples} samples, but the budget is {budget}. Allow more samples, or shorten the episodes.");
        Episodes = budget / EpisodeSamples;
        Coupling = new(problem);
        Steps = new(problem, Coupling);
        Rates = new(settings.QRate, budget);
        Depth = Row.Depth(ActionCount);
        takeSteps = Stepper.For(Steps, Depth);
    }

    public PreparedProblem Problem { get; }

    public Core.Episodic.Settings Settings { get; }

    public Core.Rate? LocalRate { get; }

    public int ActionCount { get; }

    /// <summary>The number of levels in a row's tournament tree.</summary>
    public int Depth { get; }

    public double Discount { get; }

    public ulong ExplorationThreshold { get; }

    /// <summary>The number of probes for the toll after each episode, which is zero for Algorithm 1 itself.</summary>
    public int Probes { get; }

    public int EpisodeSamples => Settings.EpisodeLength + 2 * Probes;

    /// <summary>The number of episodes that fit the budget.</summary>
    public long Episodes { get; }

    public Coupling Coupling { get; }

    public StepTable Steps { get; }

    public RateTable Rates { get; }

    /// <summary>Takes one episode for each of up to <see cref="Lanes"/> trajectories.</summary>
    public void Episode(ReadOnlySpan<Trajectory> trajectories)
    {
        foreach (var trajectory in trajectories)
        {
            trajectory.BeginEpisode();
        }

        takeSteps(trajectories, this);
        foreach (var trajectory in trajectories)
        {
            trajectory.EndEpisode();
        }
    }
}
