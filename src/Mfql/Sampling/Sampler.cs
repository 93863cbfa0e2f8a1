namespace Mfql;

/// <summary>Draws a problem's steps without allocating. It has scratch space, so each thread needs its own.</summary>
internal abstract class Sampler
{
    /// <summary>The number of continuous variables, whose offsets within their cells live on between steps.</summary>
    public virtual int OffsetCount => 0;

    /// <summary>One checked step: its cost and its next state. The offsets are updated in place.</summary>
    public abstract (double Cost, int Next) Step(int state, int action, Population population, Core.Noise noise, Span<double> offsets);
}

/// <summary>Samples a user's simulator.</summary>
internal sealed class SimulatorSampler(Simulator simulator) : Sampler
{
    private readonly StepRandom random = new();
    private readonly int stateCount = simulator.States.Count;

    public override (double Cost, int Next) Step(int state, int action, Population population, Core.Noise noise, Span<double> offsets)
    {
        random.Source = noise.Source;
        var (cost, next) = simulator.Step(state, action, population, random);
        return double.IsFinite(cost) && (uint)next < (uint)stateCount ? (cost, next) : throw Fault(cost, next, state, action, population);
    }

    private ModelException Fault(double cost, int next, int state, int action, Population population) => double.IsFinite(cost)
        ? simulator.Fault($"The next state is {next}, outside 0 to {stateCount - 1}", state, action, population)
        : simulator.BadCost(cost, state, action, population);

    /// <summary>Presents the step's own random source as a <see cref="Random"/>, whose other methods all draw on these.</summary>
    private sealed class StepRandom() : Random(0)
    {
        public Core.Rng Source { get; set; }

        public override double NextDouble()
        {
            (var uniform, Source) = Core.RngModule.uniform(Source);
            return uniform;
        }

        public override int Next() => Next(int.MaxValue);

        public override int Next(int minValue, int maxValue) => (int)NextInt64(minValue, maxValue);

        public override void NextBytes(byte[] buffer) => NextBytes(buffer.AsSpan());

        protected override double Sample() => NextDouble();
    }
}

/// <summary>Samples a model whose kernel is known, by listing each step's successors.</summary>
internal sealed class KernelSampler(Model model) : Sampler
{
    private readonly Motion motion = new(model);

    public override (double Cost, int Next) Step(int state, int action, Population population, Core.Noise noise, Span<double> offsets) =>
        (model.StepCost(state, action, population), Successors.Pick(motion.Successors(state, action, population), noise.Uniform));
}

/// <summary>Samples a model whose diffusions stay continuous (4.2). Costs and rates are read at the cell's centre.</summary>
internal sealed class EulerSampler(Model model) : Sampler
{
    private readonly Motion motion = new(model);

    public override int OffsetCount => model.Diffusions.Count;

    public override (double Cost, int Next) Step(int state, int action, Population population, Core.Noise noise, Span<double> offsets)
    {
        var next = Successors.Pick(motion.Jumps(state, action, population), noise.Uniform);
        var source = noise.Source;
        for (var index = 0; index < offsets.Length; index++)
        {
            var (variable, count, increment) = motion.Increment(index, state, action, population);
            (var normal, source) = Core.RngModule.normal(source);
            (var cell, offsets[index]) = Core.Diffusion.euler(count, model.States.Point(next, variable), offsets[index], increment, normal);
            next = model.States.With(next, variable, cell);
        }

        return (model.StepCost(state, action, population), next);
    }
}
