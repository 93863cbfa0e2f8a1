using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Mfql.Engine;

/// <summary>One allowed action of one state of one run.</summary>
[StructLayout(LayoutKind.Explicit)]
internal struct Slot
{
    [FieldOffset(0)]
    public double Q;

    /// <summary>1 + the weighted number of the next visit: see <see cref="RateTable"/>.</summary>
    [FieldOffset(8)]
    public double Counter;

    [FieldOffset(8)]
    public ulong CounterBits;
}

/// <summary>
/// One state of one run: a cache line with all that a step needs to know of it. Its slots follow it, and before it lies a
/// tournament tree that keeps the least Q. The greedy action changes at every other step, so neither a scan of the row nor
/// a branch around one would be cheap.
/// </summary>
/// <remarks>
/// Node i of the tree holds the lesser of nodes 2i and 2i + 1, and is stored at index ~i, counting back from the row.
/// The leaves start at the number of actions. They hold each Q with its last few bits replaced by its slot, so that the
/// winner names itself: with 32 actions, Q-values that agree to 14 digits count as tied. Unused nodes hold +∞.
/// </remarks>
[StructLayout(LayoutKind.Sequential, Size = PinnedBuffer.CacheLine)]
internal unsafe struct Row
{
    /// <summary>The slot of the least Q, the first of equals.</summary>
    public uint Best;

    /// <summary>The number of allowed actions.</summary>
    public uint Count;

    /// <summary>The least Q.</summary>
    public double Minimum;

    /// <summary>With tabulated costs, φ of their mean, less the centre about which they are expanded.</summary>
    public double Feature;

    public double Toll;

    /// <summary>The tabulated step of each slot, which all runs share.</summary>
    public Cell* Cells;

    /// <summary>The index of the first slot's leaf.</summary>
    public nint FirstLeaf;

    /// <summary><see cref="Cell.Guards"/>. No instruction holds so wide a constant, and reading it here saves one.</summary>
    public ulong Guards;

    public int State;

    /// <summary>The distance between rows. An even number of actions keeps every row on a cache line.</summary>
    public static int Bytes(int actionCount) => sizeof(Row) + (actionCount + 1) / 2 * 2 * (2 * sizeof(double) + sizeof(Slot));

    /// <summary>The number of rounds in the tournament, which is also the number of bits that name a slot.</summary>
    public static int Depth(int actionCount) => Math.Max(1, BitOperations.Log2(BitOperations.RoundUpToPowerOf2((uint)actionCount)));

    /// <summary>Counting in doubles lets one address mode do the scaling.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Slot* SlotAt(Row* row, nint slot) => (Slot*)((double*)(row + 1) + (slot + slot));

    /// <summary>
    /// Replays a slot's rounds of the tournament, now that its Q has changed. In a hurry, the rivals play each other while Q
    /// is still being computed: that is more work, but it ends sooner, which pays where few runs overlap.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Replay(Row* row, nint slot, double q, int depth, bool hurry = false)
    {
        // More bits make a negative number less, so there the slot is inverted to keep ties going to the first.
        var (bits, mask) = (Vector128.CreateScalarUnsafe(q).AsInt64(), Vector128.Create((1L << depth) - 1));
        var own = (Vector128.ConditionalSelect(mask, Vector128.CreateScalarUnsafe((long)slot), bits) ^ ((bits >> 63) & mask)).AsDouble().ToScalar();

        var node = row->FirstLeaf - slot;
        ((double*)row)[node] = own;
        node ^= 1;
        var rival = ((double*)row)[node];
        var winner = double.MinNative(own, rival);

        // Written out, as the compiler does not unroll this loop even where the depth is a constant.
        winner = depth > 1 ? Round(row, ref node, ref rival, own, winner, hurry) : winner;
        winner = depth > 2 ? Round(row, ref node, ref rival, own, winner, hurry) : winner;
        winner = depth > 3 ? Round(row, ref node, ref rival, own, winner, hurry) : winner;
        winner = depth > 4 ? Round(row, ref node, ref rival, own, winner, hurry) : winner;
        for (var round = 5; depth > 5 && round < depth; round++)
        {
            winner = Round(row, ref node, ref rival, own, winner, hurry);
        }

        var key = BitConverter.DoubleToInt64Bits(winner);
        var best = (nint)((key ^ (key >> 63)) & ((1L << depth) - 1));
        row->Best = (uint)best;
        row->Minimum = SlotAt(row, best)->Q;
    }

    /// <summary>Writes the winner one level up, where it meets its sibling.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Round(Row* row, ref nint node, ref double rival, double own, double winner, bool hurry)
    {
        node >>= 1;
        ((double*)row)[node] = winner;
        node ^= 1;
        return hurry ? double.MinNative(own, rival = double.MinNative(rival, ((double*)row)[node])) : double.MinNative(winner, ((double*)row)[node]);
    }
}
