using System.Runtime.CompilerServices;
using static Mfql.Engine.Stepper;

namespace Mfql.Engine;

/// <summary>
/// The inner loop of Algorithm 1. One run's steps wait on each other, so up to six runs take turns, and the processor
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
        for (var lane = 0; lane < walkers.Length; lane++)
        {
            draws[lane].Here = walkers[lane].Here;
            draws[lane].PopulationRate = walkers[lane].PopulationRate;
        }

        // Steps are taken singly while a walker needs to see each one, which on most problems is for the first one or two.
        var isWatched = true;
        for (var first = 0; first < plan.Settings.EpisodeLength; first += Draws.Length)
        {
            var count = Math.Min(Draws.Length, plan.Settings.EpisodeLength - first);
            for (var lane = 0; lane < walkers.Length; lane++)
            {
                var walker = walkers[lane];
                Draws.Fill(draws + lane, walker.TakeWords(count), plan, narrow: typeof(TMove) == typeof(Table));
                if (typeof(TCost) == typeof(Table))
                {
                    Draws.LoadMeans(draws + lane, walker.Populations.Means + first, 1 - walker.PopulationRate);
                }
            }

            for (int from = 0, to; from < count; from = to)
            {
                isWatched = isWatched && Watch(walkers, draws);
                to = isWatched ? from + 1 : count;
                switch (walkers.Length)
                {
                    case 1: Chunk<One>(walkers, plan, draws, from, to); break;
                    case 2: Chunk<Two>(walkers, plan, draws, from, to); break;
                    case 3: Chunk<Three>(walkers, plan, draws, from, to); break;
                    case 4: Chunk<Four>(walkers, plan, draws, from, to); break;
                    case 5: Chunk<Five>(walkers, plan, draws, from, to); break;
                    default: Chunk<Six>(walkers, plan, draws, from, to); break;
                }
            }

            for (var lane = 0; typeof(TCost) == typeof(Table) && lane < walkers.Length; lane++)
            {
                Draws.StoreMeans(draws + lane, walkers[lane].Populations.Means + first);
            }
        }

        for (var lane = 0; lane < walkers.Length; lane++)
        {
            walkers[lane].Here = draws[lane].Here;
        }
    }

    /// <summary>Shows the coming step to the walkers that watch, and tells whether any will want to see the next.</summary>
    private static bool Watch(ReadOnlySpan<Walker> walkers, Draws* draws)
    {
        var isWatched = false;
        for (var lane = 0; lane < walkers.Length; lane++)
        {
            if (walkers[lane].IsWatched)
            {
                walkers[lane].BeforeStep(draws[lane].Here->State);
                isWatched |= walkers[lane].IsWatched;
            }
        }

        return isWatched;
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Chunk<TLanes>(ReadOnlySpan<Walker> walkers, Plan plan, Draws* draws, int from, int to)
        where TLanes : struct, IConstant
    {
        // Locals, so that they stay in registers. Those of lanes that are not in use are never read.
        Row* a = draws[0].Here, b = draws[1].Here, c = draws[2].Here, d = draws[3].Here, e = draws[4].Here, f = draws[5].Here;
        var (rateA, rateB, rateC) = (draws[0].PopulationRate, draws[1].PopulationRate, draws[2].PopulationRate);
        var (rateD, rateE, rateF) = (draws[3].PopulationRate, draws[4].PopulationRate, draws[5].PopulationRate);
        var pieces = plan.Rates.Pieces;
        var (discount, depth) = (plan.Discount, plan.Depth);

        // Sliding the pointer by one entry puts each step's draws at index 0 of every column.
        for (Draws* now = (Draws*)((ulong*)draws + from), end = (Draws*)((ulong*)draws + to); now < end; now = (Draws*)((ulong*)now + 1))
        {
            a = Step<TLanes>(walkers, 0, a, rateA, now, discount, pieces, depth);
            b = TLanes.Value > 1 ? Step<TLanes>(walkers, 1, b, rateB, now, discount, pieces, depth) : b;
            c = TLanes.Value > 2 ? Step<TLanes>(walkers, 2, c, rateC, now, discount, pieces, depth) : c;
            d = TLanes.Value > 3 ? Step<TLanes>(walkers, 3, d, rateD, now, discount, pieces, depth) : d;
            e = TLanes.Value > 4 ? Step<TLanes>(walkers, 4, e, rateE, now, discount, pieces, depth) : e;
            f = TLanes.Value > 5 ? Step<TLanes>(walkers, 5, f, rateF, now, discount, pieces, depth) : f;
        }

        draws[0].Here = a;
        draws[1].Here = b;
        draws[2].Here = c;
        draws[3].Here = d;
        draws[4].Here = e;
        draws[5].Here = f;
    }

    /// <summary>One step of one run. It returns the next state's row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Row* Step<TLanes>(
        ReadOnlySpan<Walker> walkers, int lane, Row* row, double populationRate, Draws* now, double discount, RateTable.Cubic* pieces, int depth)
        where TLanes : struct, IConstant
    {
        // The ε-greedy choice, without a branch: one of the two terms is zero.
        var explored = typeof(TMove) == typeof(Table) ? now[lane].Choice[0] : (uint)((ulong)now[lane].Choice[0] * row->Count >> 32);
        var slot = (nint)((row->Best & now[lane].Choice[1]) | explored);
        var cell = row->Cells + slot;

        double cost;
        if (typeof(TCost) == typeof(Table))
        {
            var mean = Math.FusedMultiplyAdd(row->Feature, populationRate, now[lane].Mean[0]);
            now[lane].Mean[0] = mean;
            cost = Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(cell->C2, mean, cell->C1), mean, cell->C0);
        }
        else
        {
            var walker = walkers[lane];
            cost = typeof(TMove) == typeof(Call) ? walker.Sample(row->State, cell->Action, now[lane].Word[0]) : walker.Cost(row->State, cell->Action);
        }

        var next = typeof(TMove) == typeof(Call) ? walkers[lane].Here
            : typeof(TMove) == typeof(Table) ? (Row*)((byte*)row + Cell.NarrowJump(cell, now[lane].Word[0], row->Guards))
            : (Row*)((byte*)row + Cell.WideJump(cell, (uint)(now[lane].Word[0] >> 33)));

        var entry = Row.SlotAt(row, slot);
        var q = entry->Q;
        var error = Math.FusedMultiplyAdd(next->Minimum, discount, cost - (q - row->Toll));
        entry->Q = q = Math.FusedMultiplyAdd(RateTable.Next(pieces, entry), error, q);
        Row.Replay(row, slot, q, TDepth.Value > 0 ? TDepth.Value : depth, hurry: TLanes.Value < 3);
        return next;
    }
}
