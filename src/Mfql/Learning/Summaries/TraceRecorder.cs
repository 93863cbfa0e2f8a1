using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace Mfql;

/// <summary>Records a run's course at a bounded number of steps, spaced as squares are so that the start is seen closely.</summary>
/// <param name="frame">The problem's frame.</param>
/// <param name="steps">The number of episodes, iterations or rounds in the whole run.</param>
/// <param name="most">The most points to record.</param>
internal sealed class TraceRecorder(Core.Frame frame, long steps, int most)
{
    private const int MostStatesWithActions = 1_000;

    private readonly List<TracePoint> points = [];

    public ImmutableArray<TracePoint> Points => [.. points];

    private int ActionsKept => frame.StateCount <= MostStatesWithActions ? frame.StateCount : 0;

    /// <summary>Whether a step, counted from 1, is to be recorded.</summary>
    public bool IsDue(long step) => points.Count < most && step >= steps * Square((points.Count + 1.0) / most);

    public void Add(long step, long samples, Core.Distribution population, ReadOnlySpan<int> actions, double populationIncrement, double qIncrement) =>
        Add(step, samples, Core.FrameModule.means(population, frame), actions, populationIncrement, qIncrement);

    public void Add(long step, long samples, double[] means, ReadOnlySpan<int> actions, double populationIncrement, double qIncrement) =>
        points.Add(new(step, samples, [.. means], [.. actions[..ActionsKept]], populationIncrement, qIncrement));

    public void Transfer(StateStream stream)
    {
        var count = points.Count;
        stream.Transfer(ref count);
        while (points.Count < Math.Min(count, most))
        {
            points.Add(new(0, 0, [.. new double[frame.MeanCount]], [.. new int[ActionsKept]], 0, 0));
        }

        foreach (ref var point in CollectionsMarshal.AsSpan(points))
        {
            var (step, samples, means, actions, populationIncrement, qIncrement) = point;
            stream.Transfer(ref step);
            stream.Transfer(ref samples);
            stream.Transfer(ImmutableCollectionsMarshal.AsArray(means).AsSpan());
            stream.Transfer(ImmutableCollectionsMarshal.AsArray(actions).AsSpan());
            stream.Transfer(ref populationIncrement);
            stream.Transfer(ref qIncrement);
            point = new(step, samples, means, actions, populationIncrement, qIncrement);
        }
    }

    private static double Square(double value) => value * value;
}
