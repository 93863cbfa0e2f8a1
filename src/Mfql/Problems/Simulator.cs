namespace Mfql;

/// <summary>Simulates one step of one agent.</summary>
/// <param name="state">The state's index.</param>
/// <param name="action">The action's index.</param>
/// <param name="population">What the agent sees of the population.</param>
/// <param name="random">The step's only source of chance, so that one seed fixes every result.</param>
/// <returns>The cost of the step, and the index of the next state.</returns>
public delegate (double Cost, int Next) StepFunction(int state, int action, Population population, Random random);

/// <summary>A problem that can only be sampled: the paper's environment. It can be learned but not solved.</summary>
public sealed record Simulator : Problem
{
    /// <summary>One step of one agent. Costs are minimised.</summary>
    public required StepFunction Step { get; init; }

    /// <summary>A promise that only the cost depends on the population and the time, not the next state. It saves some learners samples.</summary>
    public bool HasFixedDynamics { get; init; }

    /// <summary>
    /// The last time step N of a time-dependent problem. <see cref="Step"/> is called at t = 0…N, which it reads from
    /// <see cref="Population.Time"/>. At N its cost is the terminal one, and its next state is not used.
    /// </summary>
    public int? Horizon { get; init; }

    /// <summary>For a simulator in another process, what draws whole batches in place of <see cref="Step"/>.</summary>
    internal Func<Core.Sampler>? NewSampler { get; init; }

    internal override int? LastTime => Horizon;

    internal override void Validate()
    {
        ArgumentNullException.ThrowIfNull(Step);
        base.Validate();
    }
}
