using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Mfql.Engine;

/// <summary>
/// One state of one run: a cache line with all that a step needs to know of it, followed by its Q-values. These are
/// indexed by slot, the place among the state's allowed actions, and padded with +∞ to whole vectors.
/// </summary>
[StructLayout(LayoutKind.Sequential, Size = PinnedBuffer.CacheLine)]
internal unsafe struct Row
{
    /// <summary>The slot of the least Q, the first of equals.</summary>
    public uint Best;

    /// <summary>The number of allowed actions.</summary>
    public uint Count;

    /// <summary>No other slot's Q is below this. While the best stays under it, the row needs no scan.</summary>
    public double Floor;

    /// <summary>φ of the only mean, less the centre about which the costs are tabulated.</summary>
    public double Feature;

    public double Toll;

    /// <summary>The tabulated step of each slot, which all runs share.</summary>
    public Cell* Cells;

    /// <summary>The counter of each slot: see <see cref="RateTable"/>.</summary>
    public double* Counters;

    public int State;

    /// <summary>The distance between rows.</summary>
    public static int Bytes(int actionCount) => sizeof(Row) + (actionCount + 7) / 8 * 8 * sizeof(double);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double* Q(Row* row) => (double*)(row + 1);

    /// <summary>Finds the best slot, and the least Q among the others.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Scan(Row* row)
    {
        if (Vector256.IsHardwareAccelerated)
        {
            ScanVectors(row);
            return;
        }

        var q = Q(row);
        var (best, floor) = (0u, double.PositiveInfinity);
        for (var slot = 1u; slot < row->Count; slot++)
        {
            floor = double.MinNative(floor, double.MaxNative(q[slot], q[best]));
            best = q[slot] < q[best] ? slot : best;
        }

        (row->Best, row->Floor) = (best, floor);
    }

    /// <summary>Each lane keeps its two least values, and the lanes are then merged in pairs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ScanVectors(Row* row)
    {
        var q = Q(row);
        var (least, second) = (Vector256.Load(q), Vector256.Create(double.PositiveInfinity));
        for (nuint slot = 4; slot < row->Count; slot += 4)
        {
            var values = Vector256.Load(q + slot);
            second = Vector256.MinNative(second, Vector256.MaxNative(least, values));
            least = Vector256.MinNative(least, values);
        }

        Merge(ref least, ref second, Vector256.Create(2L, 3, 0, 1));
        Merge(ref least, ref second, Vector256.Create(1L, 0, 3, 2));
        row->Floor = second.ToScalar();

        // Matches are gathered 64 slots at a time, so that where the best lies costs no mispredicted branch.
        for (var block = 0u; block < row->Count; block += 64)
        {
            var (matches, size) = (0ul, Math.Min(64, row->Count - block));
            for (var slot = 0; slot < size; slot += 4)
            {
                matches |= (ulong)Vector256.Equals(Vector256.Load(q + block + slot), least).ExtractMostSignificantBits() << slot;
            }

            if (matches != 0)
            {
                // Should Q overflow, the padding could match too.
                row->Best = Math.Min(block + (uint)BitOperations.TrailingZeroCount(matches), row->Count - 1);
                return;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Merge(ref Vector256<double> least, ref Vector256<double> second, Vector256<long> partner)
    {
        var other = Vector256.Shuffle(least, partner);
        second = Vector256.MinNative(Vector256.MinNative(second, Vector256.Shuffle(second, partner)), Vector256.MaxNative(least, other));
        least = Vector256.MinNative(least, other);
    }
}
