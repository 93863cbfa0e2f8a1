using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>Where a step gets its cost or its next state. Each choice is compiled separately, so no step tests for it.</summary>
internal static class Source
{
    /// <summary>From the step table.</summary>
    public struct Table;

    /// <summary>From the step table's lists of more than three successors.</summary>
    public struct WideTable;

    /// <summary>From the problem's own functions.</summary>
    public struct Call;
}

/// <summary>
/// The inner loop of Algorithm 1. One run's steps wait on each other, so up to four runs take turns, and the processor
/// overlaps them. <c>Episodic.step</c> in the core is its specification.
/// </summary>
internal static unsafe class Stepper<TCost, TMove>
    where TCost : struct
    where TMove : struct
{
    /// <summary>Takes every step of the episode that each walker has begun.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Walk(ReadOnlySpan<Walker> walkers, Plan plan)
    {
        var memory = stackalloc byte[Plan.Lanes * sizeof(Draws) + PinnedBuffer.CacheLine];
        var draws = (Draws*)(((nint)memory + PinnedBuffer.CacheLine - 1) & -PinnedBuffer.CacheLine);
        for (var first = 0; first < plan.Settings.EpisodeLength; first += Draws.Length)
        {
            var count = Math.Min(Draws.Length, plan.Settings.EpisodeLength - first);
            for (var lane = 0; lane < walkers.Length; lane++)
            {
                var walker = walkers[lane];
                Draws.Fill(draws + lane, walker.TakeWords(count), plan.ExplorationThreshold, typeof(TMove) == typeof(Source.Table));
                if (typeof(TCost) == typeof(Source.Table))
                {
                    Draws.LoadMeans(draws + lane, walker.Populations.Means.AsSpan(first), 1 - walker.PopulationRate);
                }
            }

            Chunk(walkers, plan, draws, count);
            for (var lane = 0; typeof(TCost) == typeof(Source.Table) && lane < walkers.Length; lane++)
            {
                new ReadOnlySpan<double>(draws[lane].Mean, count).CopyTo(walkers[lane].Populations.Means.AsSpan(first));
            }
        }
    }

    private static void Chunk(ReadOnlySpan<Walker> walkers, Plan plan, Draws* draws, int count)
    {
        switch (walkers.Length)
        {
            case 1: Chunk<byte>(walkers, plan, draws, count); break;
            case 2: Chunk<(byte, byte)>(walkers, plan, draws, count); break;
            case 3: Chunk<(byte, byte, byte)>(walkers, plan, draws, count); break;
            default: Chunk<(byte, byte, byte, byte)>(walkers, plan, draws, count); break;
        }
    }

    /// <summary>The size of <typeparamref name="TLanes"/> is the number of walkers, as a constant for the compiler.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Chunk<TLanes>(ReadOnlySpan<Walker> walkers, Plan plan, Draws* draws, int count)
        where TLanes : unmanaged
    {
        var (a, b, c, d) = (walkers[0], walkers[1 % sizeof(TLanes)], walkers[2 % sizeof(TLanes)], walkers[3 % sizeof(TLanes)]);
        var (rateA, rateB, rateC, rateD) = (a.PopulationRate, b.PopulationRate, c.PopulationRate, d.PopulationRate);
        Row* rowA = a.Here, rowB = b.Here, rowC = c.Here, rowD = d.Here;
        var pieces = plan.Rates.Pieces;
        var discount = plan.Discount;

        // Sliding the pointer by one entry puts each step's draws at index 0 of every column.
        for (Draws* now = draws, end = (Draws*)((ulong*)draws + count); now < end; now = (Draws*)((ulong*)now + 1))
        {
            rowA = Step(a, rowA, now, rateA, discount, pieces);
            if (sizeof(TLanes) > 1)
            {
                rowB = Step(b, rowB, now + 1, rateB, discount, pieces);
            }

            if (sizeof(TLanes) > 2)
            {
                rowC = Step(c, rowC, now + 2, rateC, discount, pieces);
            }

            if (sizeof(TLanes) > 3)
            {
                rowD = Step(d, rowD, now + 3, rateD, discount, pieces);
            }
        }

        // In reverse, as the lanes that are not in use name an earlier walker again.
        d.Here = rowD;
        c.Here = rowC;
        b.Here = rowB;
        a.Here = rowA;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Row* Step(Walker walker, Row* row, Draws* draw, double populationRate, double discount, RateTable.Cubic* pieces)
    {
        // The ε-greedy choice, without a branch: one of the two terms is zero.
        var choice = (uint*)draw->Choice;
        var slot = (nuint)((row->Best & choice[1]) + ((ulong)choice[0] * row->Count >> 32));
        var cell = row->Cells + slot;

        double cost;
        Row* next;
        if (typeof(TMove) == typeof(Source.Call))
        {
            cost = walker.Sample(row->State, cell->Action, draw->Word[0]);
            next = walker.Here;
        }
        else
        {
            cost = typeof(TCost) == typeof(Source.Call) ? walker.Cost(row->State, cell->Action) : TableCost(row, cell, draw, populationRate);
            var jump = typeof(TMove) == typeof(Source.Table) ? Cell.NarrowJump(cell, draw->Word[0]) : Cell.WideJump(cell, (uint)(draw->Word[0] >> 33));
            next = (Row*)((byte*)row + jump);
        }

        var q = Row.Q(row)[slot];
        var error = Math.FusedMultiplyAdd(discount, Row.Q(next)[next->Best], cost + row->Toll) - q;
        q = Math.FusedMultiplyAdd(RateTable.Next(pieces, row->Counters + slot), error, q);
        Row.Q(row)[slot] = q;

        var floor = double.MinNative(q + draw->Shield[0], row->Floor);
        row->Floor = floor;
        if (Row.Q(row)[row->Best] >= floor)
        {
            Row.Scan(row);
        }

        return next;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double TableCost(Row* row, Cell* cell, Draws* draw, double populationRate)
    {
        var mean = Math.FusedMultiplyAdd(populationRate, row->Feature, draw->Mean[0]);
        draw->Mean[0] = mean;
        return Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(cell->C2, mean, cell->C1), mean, cell->C0);
    }
}
