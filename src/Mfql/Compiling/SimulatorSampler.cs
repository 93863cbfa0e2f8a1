using static System.FormattableString;

namespace Mfql;

/// <summary>Samples a user's simulator.</summary>
internal sealed class SimulatorSampler(Simulator simulator) : Core.Sampler
{
    private readonly StepRandom random = new();
    private readonly Population view = new(default);
    private readonly int stateCount = simulator.States.Count;

    public override int OffsetCount => 0;

    public override (double, int) Step(int state, int action, in Core.Crowd crowd, Core.Noise noise, Span<double> offsets)
    {
        random.Source = noise.Source;
        view.Show(crowd);
        var (cost, next) = simulator.Step(state, action, view, random);
        return double.IsFinite(cost) && (uint)next < (uint)stateCount ? (cost, next) : throw simulator.Fault(Cause(cost, next, stateCount), state, action, crowd);
    }

    /// <summary>What is wrong with a step.</summary>
    public static string Cause(double cost, int next, int stateCount) =>
        double.IsFinite(cost) ? Invariant($"The next state is {next}, outside 0 to {stateCount - 1}") : Invariant($"The cost is not a finite number ({cost})");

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
