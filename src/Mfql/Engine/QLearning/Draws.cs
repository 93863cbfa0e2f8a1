using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Mfql.Engine;

/// <summary>
/// All that does not depend on the agent's path, for one run's next chunk of steps. It is worked out eight steps at a
/// time; where the processor lacks 512-bit vectors, the runtime splits each operation into narrower or scalar ones.
/// </summary>
[StructLayout(LayoutKind.Sequential, Size = 3 * Length * sizeof(ulong) + PinnedBuffer.CacheLine)]
internal unsafe struct Draws
{
    /// <summary>The steps in a chunk. Six runs' chunks take 9 KiB of the first-level cache.</summary>
    public const int Length = 64;

    /// <summary>A mean smaller than this is zero.</summary>
    public const double Negligible = 1e-150;

    /// <summary>The step's random word or, for a narrow table, its top 31 bits twice over with their guards.</summary>
    public fixed ulong Word[Length];

    /// <summary>
    /// Two numbers a step. A greedy step has 0 and all ones. An exploring step has its slot or, unless slots are picked ahead,
    /// the 32-bit fraction that picks it, and 0.
    /// </summary>
    public fixed uint Choice[2 * Length];

    /// <summary>With tabulated costs: (1 − ρ) times the mean of μₙ before the step, and the new mean after it.</summary>
    public fixed double Mean[Length];

    /// <summary>The row of the agent's state between chunks.</summary>
    public Row* Here;

    /// <summary>With tabulated costs, this episode's rate of the mean.</summary>
    public double PopulationRate;

    /// <summary>With computed costs, the step under way: its slot and cell, its cost and, unless a table has it, its next state.</summary>
    public nint Slot;

    public Cell* Cell;

    public double Cost;

    public nint Next;

    /// <summary>Sliding the pointer by some entries puts a later step's draws at index 0 of every column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Draws* At(Draws* draws, nint step) => (Draws*)((ulong*)draws + step);

    /// <summary>Fills so many steps of the chunk with the words that follow a counter, as <c>Rng.word</c> and <c>Episodic.choose</c> read them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fill(Draws* draws, ulong counter, int count, QLearner learner, bool narrow, bool picks)
    {
        const ulong Stride = Core.RngModule.Stride;
        var counters = Vector512.CreateSequence(counter + Stride, Stride);
        var (threshold, slots) = (Vector512.Create((long)learner.ExplorationThreshold), Vector512.Create((ulong)learner.ActionCount));
        for (nint step = 0; step < count; step += 8, counters += Vector512.Create(unchecked(8 * Stride)))
        {
            var word = (counters ^ (counters >>> 30)) * Vector512.Create(Core.RngModule.FirstMixer);
            word = (word ^ (word >>> 27)) * Vector512.Create(Core.RngModule.SecondMixer);
            word ^= word >>> 31;

            var low = word & Vector512.Create((ulong)uint.MaxValue);
            var explores = Vector512.LessThan(low.AsInt64(), threshold).AsUInt64();
            var fraction = (low.AsUInt32() * Vector512.Create(Core.Ties.Spreader)).AsUInt64();
            var pick = picks ? fraction * slots >>> 32 : fraction;
            Vector512.ConditionalSelect(explores, pick, Vector512.Create(~(ulong)uint.MaxValue)).Store((ulong*)draws->Choice + step);

            var top = word >>> 33;
            (narrow ? top | (top << 32) | Vector512.Create(Engine.Cell.Guards) : word).Store(draws->Word + step);
        }
    }

    /// <summary>Brings in a chunk of means, less an offset, and decayed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void LoadMeans(Draws* draws, double* means, double offset)
    {
        var keep = Vector512.Create(1 - draws->PopulationRate);
        for (nint step = 0; step < Length; step += 8)
        {
            var decayed = (Vector512.Load(means + step) - Vector512.Create(offset)) * keep;
            (decayed & Vector512.GreaterThan(Vector512.Abs(decayed), Vector512.Create(Negligible))).Store(draws->Mean + step);
        }
    }

    /// <summary>Puts a chunk of means back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void StoreMeans(Draws* draws, double* means, double offset)
    {
        for (nint step = 0; step < Length; step += 8)
        {
            (Vector512.Load(draws->Mean + step) + Vector512.Create(offset)).Store(means + step);
        }
    }
}
