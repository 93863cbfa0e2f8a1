using System.Runtime.InteropServices;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>Readies problems for the core and the engine.</summary>
internal static class Preparation
{
    public static PreparedProblem Prepare(this Problem problem) => problem is Simulator simulator
        ? new(simulator, simulator.ToFrame(), simulator.HasFixedDynamics, null, () => new SimulatorSampler(simulator))
        : PreparedProblem.Of((Model)problem, problem.ToFrame());
}

/// <summary>A validated problem, in the forms that the core and the engine take.</summary>
/// <param name="Source">The problem as the user stated it.</param>
/// <param name="Frame">Its states, actions, discount and view of the population.</param>
/// <param name="HasFixedDynamics">Whether next states are independent of the population and the time.</param>
/// <param name="Known">The core's model, where the kernel is known.</param>
/// <param name="NewSampler">Makes a sampler, for use by one thread at a time.</param>
internal sealed record PreparedProblem(Problem Source, Core.Frame Frame, bool HasFixedDynamics, Core.Model? Known, Func<Sampler> NewSampler)
{
    /// <summary>The core's model, for a method that cannot do without the kernel.</summary>
    public Core.Model Model => Known ?? throw new ArgumentException(
        "The euler scheme keeps the state continuous, so the model has no kernel and can only be learned. Choose the moment or the rounded scheme.");

    public static PreparedProblem Of(Model model, Core.Frame frame)
    {
        var isFixed = !DynamicsReadPopulation(model, frame);
        if (!model.HasKernel)
        {
            return new(model, frame, isFixed, null, () => new EulerSampler(model));
        }

        var motions = new ThreadLocal<Motion>(() => new(model));
        var varying = Core.Dynamics.NewVarying(new StepSuccessors(motions));
        var known = new Core.Model(frame, new StepCost(model), varying);
        if (!isFixed)
        {
            return new(model, frame, isFixed, known, () => new KernelSampler(model));
        }

        var kernel = Core.ModelModule.kernel(Core.FrameModule.observe(frame.Initial, frame), known);
        return new(model, frame, isFixed, new(frame, known.Cost, Core.Dynamics.NewFixed(kernel)), () => new TabulatedSampler(model, kernel));
    }

    /// <summary>Refuses a kernel that a few of its states show to be past the limit, without building it.</summary>
    public static void ForeseeKernel(Model model, Core.Frame frame) => DynamicsReadPopulation(model, frame, sampleOnly: true);

    /// <summary>The core's simulator, which hides the kernel. It is for use by one thread at a time.</summary>
    public Core.Simulator NewSimulator() => new(Frame, new SampledStep(NewSampler()));

    /// <summary>Dynamics that read nothing of one population, at any state and action, can read nothing of another.</summary>
    private static bool DynamicsReadPopulation(Model model, Core.Frame frame, bool sampleOnly = false)
    {
        var motion = new Motion(model);
        var crowds = Core.FrameModule.observe(frame.Initial, frame);
        var entries = 0.0;
        var reads = false;

        // A large prime stride visits every state, and scatters the first few, which foretell the kernel's size.
        const long Stride = 2_654_435_761;
        const int Sample = 64;
        for (var visited = 1; visited <= frame.StateCount && (!(reads || sampleOnly) || visited <= Sample); visited++)
        {
            var state = (int)(visited * Stride % frame.StateCount);
            var population = new Population(crowds.Invoke(state));
            foreach (var action in frame.Choices[state])
            {
                entries += CountSuccessors(model, motion, state, action, population);
                if (entries / Math.Max(visited, Math.Min(Sample, frame.StateCount)) * frame.StateCount > Limits.KernelEntries)
                {
                    Require.That(false, $"The kernel would have more entries than the limit of {Limits.KernelEntries:N0}. Use a coarser grid or a shorter time step.");
                }
            }

            reads |= population.WasRead;
        }

        return reads;
    }

    private static int CountSuccessors(Model model, Motion motion, int state, int action, Population population)
    {
        try
        {
            for (var index = 0; !model.HasKernel && index < model.Diffusions.Count; index++)
            {
                motion.Increment(index, state, action, population);
            }

            return (model.HasKernel ? motion.Successors(state, action, population) : motion.Jumps(state, action, population)).Length;
        }
        catch (ModelException) when (population.WasRead)
        {
            // The fault may belong to this population alone, such as an empty state's, which no method need ever meet.
            return 0;
        }
    }

    private sealed class StepSuccessors(ThreadLocal<Motion> motions) : OptimizedClosures.FSharpFunc<int, int, Core.Crowd, Core.Successor[]>
    {
        public override Core.Successor[] Invoke(int state, int action, Core.Crowd crowd) =>
            motions.Value!.Successors(state, action, new(crowd)).ToArray();
    }

    private sealed class SampledStep(Sampler sampler) : OptimizedClosures.FSharpFunc<Core.Position, int, Core.Crowd, Core.Noise, (double, Core.Position)>
    {
        public override (double, Core.Position) Invoke(Core.Position position, int action, Core.Crowd crowd, Core.Noise noise)
        {
            double[] offsets = sampler.OffsetCount == 0 ? [] : new double[sampler.OffsetCount];
            position.Offsets.CopyTo(offsets);
            var (cost, next) = sampler.Step(position.State, action, new(crowd), noise, offsets);
            return (cost, new(next, ImmutableCollectionsMarshal.AsImmutableArray(offsets)));
        }
    }
}
