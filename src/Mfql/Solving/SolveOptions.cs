namespace Mfql;

/// <summary>A way to solve a model from its kernel.</summary>
public enum SolveMethod
{
    /// <summary>Solves to the tolerance, with or without a horizon, mixed policies included.</summary>
    Exact,

    /// <summary>The paper's deterministic iteration (3.4). It can reach only the game.</summary>
    TwoTimescale,

    /// <summary>The paper's modified Bellman equation for control (3.3).</summary>
    ModifiedBellman,

    /// <summary>Mirror descent, for a model with a horizon.</summary>
    MirrorDescent,

    /// <summary>Fictitious play, for a model with a horizon.</summary>
    FictitiousPlay,
}

/// <summary>How to solve. What is left unset, the method chooses.</summary>
public sealed record SolveOptions
{
    /// <summary>The solver.</summary>
    public SolveMethod Method { get; init; }

    /// <summary>For control without a horizon, what the planner minimises.</summary>
    public Formulation Formulation { get; init; }

    /// <summary>The most iterations.</summary>
    public long? Iterations { get; init; }

    /// <summary>What the gap or the residuals must reach. By default, each state is also judged on its own scale. With 0, every iteration runs and the last is reported, but the exact method still ends by itself.</summary>
    public double? Tolerance { get; init; }

    /// <summary>For the two-timescale iteration, the temperature of a softmin policy in place of the greedy one.</summary>
    public double? Temperature { get; init; }

    /// <summary>For the two-timescale iteration, ρ^Q.</summary>
    public LearningRate? QRate { get; init; }

    /// <summary>For the two-timescale iteration, ρ^μ.</summary>
    public LearningRate? PopulationRate { get; init; }

    /// <summary>For mirror descent, the step size, which is 1 by default.</summary>
    public double? StepSize { get; init; }

    /// <summary>For the exact method, the number of starting points.</summary>
    public int? Starts { get; init; }

    /// <summary>The seed of any random starting points.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The number of threads, by default one for each core. Results do not depend on it. A model's own functions are called from one thread.</summary>
    public int? Threads { get; init; }

    /// <summary>Receives about what share of the exact method's work is done, from 0 to 1.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>Where the exact method is saved as it goes, and resumed from.</summary>
    internal SolveCheckpoints? Checkpoints { get; init; }
}
