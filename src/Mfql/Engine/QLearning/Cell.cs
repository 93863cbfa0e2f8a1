using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>One state and action, tabulated.</summary>
internal unsafe struct Cell
{
    /// <summary>The guard bits above two 31-bit numbers in one word.</summary>
    public const ulong Guards = 0x8000_0000_8000_0000;

    /// <summary>The cost is C0 + C1·d + C2·d², where d is the mean less the table's centre.</summary>
    public double C0, C1, C2;

    /// <summary>In a narrow table, the two thresholds between the successors; otherwise, the address of the core's list of them.</summary>
    public ulong Levels;

    /// <summary>
    /// In a narrow table, the distance in bytes to each successor's row. Otherwise, the length of the list, the halvings that
    /// the longest list takes, and the distance between rows.
    /// </summary>
    public fixed int Jumps[3];

    public int Action;

    /// <summary>Where the cost is computed, C0 gives its place to the address of this pair's φ at time 0: see <see cref="Coupling"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref double* Features(Cell* cell) => ref *(double**)&cell->C0;

    /// <summary>One subtraction compares the draw, held twice over, with both thresholds: a guard survives where it is not below.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint NarrowJump(Cell* cell, ulong drawTwice, ulong guards) => cell->Jumps[(nuint)ulong.PopCount((drawTwice - cell->Levels) & guards)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint WideJump(Cell* cell, int state, ulong word) =>
        (nint)(Core.Threshold.Search(ref *(Core.Threshold*)cell->Levels, cell->Jumps[0], cell->Jumps[1], new(word)) - state) * cell->Jumps[2];
}
