namespace Mfql;

/// <summary>Readies problems for the core and the engine.</summary>
internal static class Preparation
{
    public static PreparedProblem Prepare(this Problem problem) => problem is Model model ? new(model) : new((Simulator)problem);
}

/// <summary>A validated problem, in the forms that the core and the engine take.</summary>
internal sealed class PreparedProblem
{
    private readonly Func<Core.Sampler> newSampler;
    private readonly Lazy<Core.Model>? known;

    public PreparedProblem(Simulator simulator) =>
        (Source, Frame, HasFixedDynamics, newSampler) = (simulator, simulator.ToFrame(), simulator.HasFixedDynamics, simulator.NewSampler ?? (() => new SimulatorSampler(simulator)));

    public PreparedProblem(Model model)
    {
        Require.That(model.Change is null, $"A model with a change is a transition, which can only be solved.");
        Compiled = model.Compile();
        Pairs = new(Compiled);
        (Source, Frame, HasFixedDynamics, newSampler, known) = (model, Compiled.Frame, Compiled.HasFixedDynamics, () => new Core.ModelSampler(Compiled, Pairs), new(Pairs.ToModel));
    }

    /// <summary>The problem as the user stated it.</summary>
    public Problem Source { get; }

    /// <summary>Its states, actions, discount and aggregates.</summary>
    public Core.Frame Frame { get; private set; }

    public bool HasHorizon => Source.LastTime is not null;

    /// <summary>The number of times that have a policy of their own: N + 1 with a horizon N, and otherwise 1.</summary>
    public int Times => Source.LastTime + 1 ?? 1;

    /// <summary>The number of combinations of a time and a state.</summary>
    public int RowCount => Times * Frame.StateCount;

    /// <summary>Whether next states are independent of the population and the time.</summary>
    public bool HasFixedDynamics { get; }

    /// <summary>The compiled model, unless the problem is a simulator.</summary>
    public Core.CompiledModel? Compiled { get; }

    /// <summary>The same, one pair at a time.</summary>
    public Core.PairModel? Pairs { get; }

    /// <summary>The compiled model, for a solver.</summary>
    public Core.CompiledModel Solvable => Compiled!;

    /// <summary>The model as the paper's operators take it, where the kernel is known.</summary>
    public Core.Model? Known => Compiled is { HasKernel: true } ? Model : null;

    /// <summary>The same, for a method that cannot do without the kernel.</summary>
    public Core.Model Model => known!.Value;

    /// <summary>The same problem, with a frame that tells learners more.</summary>
    public PreparedProblem WithFrame(Core.Frame frame)
    {
        var copy = (PreparedProblem)MemberwiseClone();
        copy.Frame = frame;
        return copy;
    }

    /// <summary>Makes a sampler, for use by one thread at a time.</summary>
    public Core.Sampler NewSampler() => newSampler();

    /// <summary>The core's simulator, which hides the kernel. It is for use by one thread at a time.</summary>
    public Core.Simulator NewSimulator() => NewSampler().ToSimulator(Frame);
}
