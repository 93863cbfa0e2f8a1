using System.Runtime.CompilerServices;
using static Mfql.Engine.Stepper;

namespace Mfql.Engine;

/// <summary>
/// The inner loop of Algorithm 1. One run's steps wait on each other, so up to four runs take turns, and the processor
/// overlaps them. <c>Episodic.step</c> in the core is its specification.
/// </summary>
internal static unsafe class Stepper<TCost, TMove, TDepth>
    where TCost : struct
    where TMove : struct
    where TDepth : struct, IConstant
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
                Draws.Fill(draws + lane, walker.TakeWords(count), plan, narrow: typeof(TMove) == typeof(Table));
                if (typeof(TCost) == typeof(Table))
                {
                    Draws.LoadMeans(draws + lane, walker.Populations.Means.AsSpan(first), 1 - walker.PopulationRate);
                }
            }

            switch (walkers.Length)
            {
                case 1: Chunk<One>(walkers, plan, draws, count); break;
                case 2: Chunk<Two>(walkers, plan, draws, count); break;
                case 3: Chunk<Three>(walkers, plan, draws, count); break;
                default: Chunk<Four>(walkers, plan, draws, count); break;
            }

            for (var lane = 0; typeof(TCost) == typeof(Table) && lane < walkers.Length; lane++)
            {
                new ReadOnlySpan<double>(draws[lane].Mean, Draws.Length).CopyTo(walkers[lane].Populations.Means.AsSpan(first));
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Chunk<TLanes>(ReadOnlySpan<Walker> walkers, Plan plan, Draws* draws, int count)
        where TLanes : struct, IConstant
    {
        var (a, b, c, d) = (walkers[0], walkers[1 % TLanes.Value], walkers[2 % TLanes.Value], walkers[3 % TLanes.Value]);
        var (rateA, rateB, rateC, rateD) = (a.PopulationRate, b.PopulationRate, c.PopulationRate, d.PopulationRate);
        Row* rowA = a.Here, rowB = b.Here, rowC = c.Here, rowD = d.Here;
        var pieces = plan.Rates.Pieces;
        var (discount, depth) = (plan.Discount, Row.Depth(plan.ActionCount));

        // Sliding the pointer by one entry puts each step's draws at index 0 of every column.
        for (Draws* now = draws, end = (Draws*)((ulong*)draws + count); now < end; now = (Draws*)((ulong*)now + 1))
        {
            rowA = Step(a, rowA, now, 0, rateA, discount, pieces, depth);
            rowB = TLanes.Value > 1 ? Step(b, rowB, now, 1, rateB, discount, pieces, depth) : rowB;
            rowC = TLanes.Value > 2 ? Step(c, rowC, now, 2, rateC, discount, pieces, depth) : rowC;
            rowD = TLanes.Value > 3 ? Step(d, rowD, now, 3, rateD, discount, pieces, depth) : rowD;
        }

        // In reverse, as the lanes that are not in use name an earlier walker again.
        d.Here = rowD;
        c.Here = rowC;
        b.Here = rowB;
        a.Here = rowA;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Row* Step(Walker walker, Row* row, Draws* now, nint lane, double populationRate, double discount, RateTable.Cubic* pieces, int depth)
    {
        // The ε-greedy choice, without a branch: one of the two terms is zero.
        var explored = typeof(TMove) == typeof(Table) ? now[lane].Choice[0] : (uint)((ulong)now[lane].Choice[0] * row->Count >> 32);
        var slot = (nint)((row->Best & now[lane].Choice[1]) | explored);
        var cell = row->Cells + slot;

        double cost;
        if (typeof(TCost) == typeof(Table))
        {
            var mean = Math.FusedMultiplyAdd(populationRate, row->Feature, now[lane].Mean[0]);
            now[lane].Mean[0] = mean;
            cost = Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(cell->C2, mean, cell->C1), mean, cell->C0);
        }
        else
        {
            cost = typeof(TMove) == typeof(Call) ? walker.Sample(row->State, cell->Action, now[lane].Word[0]) : walker.Cost(row->State, cell->Action);
        }

        var next = typeof(TMove) == typeof(Call) ? walker.Here
            : typeof(TMove) == typeof(Table) ? (Row*)((byte*)row + Cell.NarrowJump(cell, now[lane].Word[0]))
            : (Row*)((byte*)row + Cell.WideJump(cell, (uint)(now[lane].Word[0] >> 33)));

        var entry = Row.Slots(row) + slot;
        var q = entry->Q;
        var error = Math.FusedMultiplyAdd(discount, next->Minimum, cost + (row->Toll - q));
        entry->Q = q = Math.FusedMultiplyAdd(RateTable.Next(pieces, entry), error, q);
        Row.Replay(row, slot, q, TDepth.Value > 0 ? TDepth.Value : depth);
        return next;
    }
}
