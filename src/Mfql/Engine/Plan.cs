namespace Mfql.Engine;

/// <summary>What all the runs of one problem and one set of settings share. Nothing in it changes.</summary>
internal sealed class Plan
{
    /// <summary>The most runs that one thread steps together.</summary>
    public const int Lanes = 6;

    private readonly Action<ReadOnlySpan<Walker>, Plan> walk;

    public Plan(PreparedProblem problem, Core.Episodic.Settings settings, bool priced, long budget)
    {
        Problem = problem;
        Settings = settings;
        ActionCount = problem.Frame.ActionCount;
        Discount = problem.Frame.Discount;
        ExplorationThreshold = Core.Episodic.explorationThreshold(settings.Exploration);
        Probes = priced ? Core.Priced.probeCount(settings, problem.Frame) : 0;
        Require.That(budget >= EpisodeSamples, $"One episode takes {EpisodeSamples} samples, but the budget is {budget}. Allow more samples, or shorten the episodes.");
        Episodes = budget / EpisodeSamples;
        Steps = new(problem);
        Rates = new(settings.QRate, budget);
        Depth = Row.Depth(ActionCount);
        walk = Stepper.For(Steps, Depth);
    }

    public PreparedProblem Problem { get; }

    public Core.Episodic.Settings Settings { get; }

    public int ActionCount { get; }

    /// <summary>The number of rounds in a row's knockout.</summary>
    public int Depth { get; }

    public double Discount { get; }

    public ulong ExplorationThreshold { get; }

    /// <summary>The number of probes for the toll after each episode, which is zero for Algorithm 1 itself.</summary>
    public int Probes { get; }

    public int EpisodeSamples => Settings.EpisodeLength + 2 * Probes;

    /// <summary>The number of episodes that fit the budget.</summary>
    public long Episodes { get; }

    public StepTable Steps { get; }

    public RateTable Rates { get; }

    /// <summary>Takes one episode for each of up to <see cref="Lanes"/> walkers.</summary>
    public void Episode(ReadOnlySpan<Walker> walkers)
    {
        foreach (var walker in walkers)
        {
            walker.BeginEpisode();
        }

        walk(walkers, this);
        foreach (var walker in walkers)
        {
            walker.EndEpisode();
        }
    }
}
