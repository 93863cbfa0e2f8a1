using System.Collections.Concurrent;

namespace Mfql.Studies;

/// <summary>Shares threads among independent pieces of work, such as the cells of a sweep or the parts of a study.</summary>
/// <param name="Threads">The threads to use in all.</param>
/// <param name="Report">Receives the share of the work that is done, from any thread.</param>
/// <param name="Cancellation">Keeps further pieces from starting.</param>
internal sealed record SideBySide(int Threads, Action<double> Report, CancellationToken Cancellation)
{
    /// <summary>The threads that one piece can keep busy.</summary>
    public int ThreadsEach { get; init; } = 1;

    /// <summary>Does the pieces, the largest first. As many run at once as it takes to keep the threads busy.</summary>
    /// <param name="pieces">What to do.</param>
    /// <param name="size">How much work a piece is, in any unit.</param>
    /// <param name="run">Does a piece on a number of threads, and may report the share of it that is done.</param>
    public void Run<T>(IReadOnlyList<T> pieces, Func<T, double> size, Action<T, int, Action<double>> run)
    {
        var atOnce = Math.Max(1, Math.Min(Threads / ThreadsEach, pieces.Count));
        var (total, done, gate) = (pieces.Sum(size), 0.0, new Lock());
        var oneByOne = Partitioner.Create(pieces.OrderByDescending(size), EnumerablePartitionerOptions.NoBuffering);
        Parallel.ForEach(oneByOne, new() { MaxDegreeOfParallelism = atOnce }, piece =>
        {
            var reached = 0.0;
            if (!Cancellation.IsCancellationRequested)
            {
                run(piece, Threads / atOnce, Reach);
                Reach(1);
            }

            void Reach(double share)
            {
                lock (gate)
                {
                    (done, reached) = (done + (share - reached) * size(piece), share);
                    Report(done / total);
                }
            }
        });
    }
}
