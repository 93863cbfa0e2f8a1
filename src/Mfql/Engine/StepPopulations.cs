using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>μₙ for each step n before the last, kept only as far as the problem can see it.</summary>
internal sealed unsafe class StepPopulations
{
    private readonly double[][] features;
    private readonly PinnedBuffer means;
    private readonly double[] weights;
    private readonly int stateStride;
    private readonly int stepStride;
    private double rate;
    private double scale = 1;

    /// <summary>Every μₙ starts as μ₀. Its means are held less the centre of any tabulated costs.</summary>
    public StepPopulations(Core.Frame frame, int length, double centre)
    {
        features = frame.Features;
        var initial = Core.FrameModule.means(frame.Initial, frame);
        means = new((long)sizeof(double) * (length + Draws.Length) * Math.Max(1, initial.Length));
        for (var index = 0; index < length * initial.Length; index++)
        {
            Means[index] = initial[index % initial.Length] - centre;
        }

        // An agent lingers near a state, so for the density alone one state's steps lie side by side.
        (stateStride, stepStride) = frame.Sight.IsDensity ? (length, 1) : (1, frame.StateCount);
        weights = new double[frame.Sight.IsMeans ? 0 : length * frame.StateCount];
        for (var index = 0; index < weights.Length; index++)
        {
            weights[index] = frame.Initial[index / stateStride % frame.StateCount];
        }

        Seen = new(new double[initial.Length], double.NaN, new double[frame.Sight.IsEverything ? frame.StateCount : 0], 0, frame.Layout);
    }

    /// <summary>The means, step by step, with room past the end for a whole chunk.</summary>
    public double* Means => (double*)means.Start;

    private Core.Crowd Seen { get; }

    public static double Bytes(Core.Frame frame, int length) =>
        (double)sizeof(double) * length * (1 + frame.MeanCount + (frame.Sight.IsMeans ? 0 : frame.StateCount));

    public void BeginEpisode(double populationRate)
    {
        rate = populationRate;
        SharedScale.Decay(ref scale, rate, weights);
    }

    /// <summary>Moves μₙ towards the agent's state, and shows it to the agent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Core.Crowd Visit(int step, int state)
    {
        var seen = Seen.Means;
        for (var index = 0; index < seen.Length; index++)
        {
            ref var mean = ref Means[step * seen.Length + index];
            seen[index] = mean = Flush(Math.FusedMultiplyAdd(rate, features[index][state] - mean, mean));
        }

        return weights.Length > 0 ? VisitMasses(step, state) : Seen;
    }

    public void Transfer(StateStream stream, int length)
    {
        stream.Transfer(ref scale);
        stream.Transfer(new Span<double>(Means, length * features.Length));
        stream.Transfer(weights.AsSpan());
    }

    /// <summary>A mean that decays to zero would otherwise stick at a denormal number, which is slow.</summary>
    private static double Flush(double mean) => Math.Abs(mean) < Draws.Negligible ? 0 : mean;

    private Core.Crowd VisitMasses(int step, int state)
    {
        ref var weight = ref weights[state * stateStride + step * stepStride];
        weight += rate / scale;
        var masses = Seen.Masses;
        for (var other = 0; other < masses.Length; other++)
        {
            masses[other] = scale * weights[step * stepStride + other];
        }

        return new(Seen.Means, Math.Min(1, scale * weight), masses, 0, Seen.Layout);
    }
}
