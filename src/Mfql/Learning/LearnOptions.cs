namespace Mfql;

/// <summary>A way to learn from samples.</summary>
public enum LearnMethod
{
    /// <summary>The paper's Algorithm 1 or, for a horizon or the control game, its sequels, as published. Its control regime is biased.</summary>
    TwoTimescale,

    /// <summary>The paper's scheme (3.5), which samples every state and action at each iteration. It can reach only the game.</summary>
    Synchronous,

    /// <summary>Algorithm 1 at the game's rates, with an estimated toll added to each cost for control.</summary>
    Priced,

    /// <summary>Counts the transitions, and plans on the counts. It needs the fewest samples.</summary>
    Empirical,

    /// <summary>Model-free, with mixed policies, for every goal and with or without a horizon. Its memory is in proportion to the pairs.</summary>
    ActorCritic,
}

/// <summary>The paper's stopping rule: stop after an episode that changed both μ and Q by little.</summary>
/// <param name="Population">The most that ‖Δμ_T‖₁ may be.</param>
/// <param name="Q">What ‖ΔQ‖₁,₁ must stay below.</param>
public sealed record StoppingRule(double Population, double Q);

/// <summary>How to learn. The defaults are the paper's.</summary>
public sealed record LearnOptions
{
    /// <summary>The learner.</summary>
    public LearnMethod Method { get; init; }

    /// <summary>The number of episodes of each run.</summary>
    public long Episodes { get; init; } = 80_000;

    /// <summary>The number of steps in an episode. With a horizon N, the two-timescale learner's have N + 1 instead.</summary>
    public int EpisodeLength { get; init; } = 2_000;

    /// <summary>The most samples that a run may draw. It replaces <see cref="Episodes"/> times <see cref="EpisodeLength"/>.</summary>
    public long? Samples { get; init; }

    /// <summary>The number of independent runs.</summary>
    public int Runs { get; init; } = 10;

    /// <summary>The seed of the first run. Each later run takes the next number.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The number of threads, by default one for each core. Results do not depend on it.</summary>
    public int? Threads { get; init; }

    /// <summary>ε, the probability of a random action.</summary>
    public double Exploration { get; init; } = 0.15;

    /// <summary>ρ^Q. By default it is the paper's for the goal.</summary>
    public LearningRate? QRate { get; init; }

    /// <summary>ρ^μ. By default it is the paper's for the goal.</summary>
    public LearningRate? PopulationRate { get; init; }

    /// <summary>For the control game under the two-timescale learner, the rate of the local population. By default it is (1 + n)^−0.15.</summary>
    public LearningRate? LocalRate { get; init; }

    /// <summary>For the synchronous scheme, the temperature of a softmin policy in place of the greedy one.</summary>
    public double? Temperature { get; init; }

    /// <summary>The final share of the budget over which results are averaged: the paper's last 10,000 episodes of 80,000.</summary>
    public double Window { get; init; } = 0.125;

    /// <summary>The paper's stopping rule, which is off by default.</summary>
    public StoppingRule? StoppingRule { get; init; }

    /// <summary>The most moments at which a run's course is recorded.</summary>
    public int TracePoints { get; init; } = 200;

    /// <summary>Where runs are saved as they go, and resumed from.</summary>
    public ICheckpointStore? Checkpoints { get; init; }

    /// <summary>The most samples that a run may draw.</summary>
    internal long Budget => Samples ?? Episodes * EpisodeLength;
}

/// <summary>How far learning has come.</summary>
/// <param name="Samples">The samples drawn so far, over all runs.</param>
/// <param name="Budget">The samples that all runs may draw.</param>
public readonly record struct LearnProgress(long Samples, long Budget);
