using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mfql;

/// <summary>Keeps the latest state of one solve.</summary>
/// <param name="Interval">The time between checkpoints. A solve is also saved when it is interrupted.</param>
/// <param name="Load">Gives the state last saved, or null to start afresh.</param>
/// <param name="Save">Replaces it.</param>
internal sealed record SolveCheckpoints(TimeSpan Interval, Func<byte[]?> Load, Action<byte[]> Save);

/// <summary>Passes a solver's progress on, and saves its snapshots: now and then, and at once when it is interrupted.</summary>
internal sealed class SolveWatch : IDisposable
{
    private readonly SolveOptions options;
    private readonly CancellationTokenRegistration onInterruption;
    private readonly Stopwatch sinceSaved = Stopwatch.StartNew();
    private readonly Lock gate = new();
    private Func<double[][]>? unsaved;
    private double reached;

    public SolveWatch(SolveOptions options, CancellationToken cancellationToken)
    {
        this.options = options;
        Watch = new(options.Checkpoints?.Load() is { } state ? Decode(state) : [], Report);

        // One step of a large model can outlast the grace that an interrupted tool has, so the save cannot wait for it.
        onInterruption = cancellationToken.Register(() =>
        {
            try
            {
                Save();
            }
            catch (IOException)
            {
                // The snapshot stays unsaved, so the solver's own thread tries again, and reports the failure.
            }
        });
    }

    /// <summary>What the core's solvers take.</summary>
    public Core.Watch Watch { get; }

    /// <summary>Saves the latest snapshot, unless that has been done.</summary>
    public void Save()
    {
        lock (gate)
        {
            if (unsaved is not null)
            {
                options.Checkpoints?.Save(Encode(unsaved()));
                unsaved = null;
                sinceSaved.Restart();
            }
        }
    }

    public void Dispose() => onInterruption.Dispose();

    private static byte[] Encode(double[][] snapshot)
    {
        double[] numbers = [.. snapshot.SelectMany(part => part.Prepend(part.Length))];
        return MemoryMarshal.AsBytes(numbers.AsSpan()).ToArray();
    }

    private static double[][] Decode(byte[] state)
    {
        List<double[]> parts = [];
        for (var numbers = MemoryMarshal.Cast<byte, double>(state.AsSpan()); !numbers.IsEmpty; numbers = numbers[(1 + parts[^1].Length)..])
        {
            parts.Add(numbers.Slice(1, (int)numbers[0]).ToArray());
        }

        return [.. parts];
    }

    private void Report(double share, Func<double[][]> snapshot)
    {
        lock (gate)
        {
            unsaved = snapshot;
            if (sinceSaved.Elapsed >= options.Checkpoints?.Interval)
            {
                Save();
            }
        }

        reached = Math.Max(reached, share);
        options.Progress?.Report(reached);
    }
}
