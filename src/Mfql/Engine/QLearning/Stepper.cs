using System.Runtime.CompilerServices;
using static Mfql.Engine.Stepper;

namespace Mfql.Engine;

/// <summary>
/// The inner loop of Q-learning. One run's steps wait on each other, so up to six runs take turns, and the processor
/// overlaps them. The core's <c>Episodic</c>, <c>ThreeTimescale</c> and <c>FiniteHorizon</c> are its specification.
/// </summary>
internal static unsafe partial class Stepper<TCost, TMove, TDepth>
    where TCost : struct
    where TMove : struct
    where TDepth : struct, IConstant
{
    /// <summary>Takes every step of the episode that each trajectory has begun.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Episode(ReadOnlySpan<Trajectory> trajectories, QLearner learner)
    {
        var memory = stackalloc byte[QLearner.Lanes * sizeof(Draws) + PinnedBuffer.CacheLine];
        var draws = (Draws*)(((nint)memory + PinnedBuffer.CacheLine - 1) & -PinnedBuffer.CacheLine);
        for (var lane = 0; lane < trajectories.Length; lane++)
        {
            draws[lane].Here = trajectories[lane].Here;
            draws[lane].Cell = null;
            draws[lane].PopulationRate = trajectories[lane].Populations.FirstRate;
        }

        // Steps are taken singly while a trajectory needs to see each one, which on most problems is for the first one or two.
        var (isWatched, offCentre) = (true, learner.Steps.Centre - learner.Steps.SavedCentre);
        for (var first = 0; first < learner.Settings.EpisodeLength; first += Draws.Length)
        {
            var count = Math.Min(Draws.Length, learner.Settings.EpisodeLength - first);
            for (var lane = 0; lane < trajectories.Length; lane++)
            {
                Draws.Fill(draws + lane, trajectories[lane].TakeWords(count), count, learner, narrow: typeof(TMove) == typeof(Table), picks: typeof(TMove) == typeof(Table) && typeof(TCost) == typeof(Table));
                if (typeof(TCost) == typeof(Table))
                {
                    Draws.LoadMeans(draws + lane, trajectories[lane].Populations.Aggregates + first, offCentre);
                }
            }

            for (int from = 0, to; from < count; from = to)
            {
                isWatched = isWatched && Watch(trajectories, draws);
                to = isWatched ? from + 1 : count;
                switch (typeof(TCost) == typeof(Table) ? trajectories.Length : 0)
                {
                    case 0: Computed(trajectories, learner, draws, first + from, first + to); break;
                    case 1: Tabulated<One>(learner, draws, from, to); break;
                    case 2: Tabulated<Two>(learner, draws, from, to); break;
                    case 3: Tabulated<Three>(learner, draws, from, to); break;
                    case 4: Tabulated<Four>(learner, draws, from, to); break;
                    case 5: Tabulated<Five>(learner, draws, from, to); break;
                    default: Tabulated<Six>(learner, draws, from, to); break;
                }
            }

            for (var lane = 0; typeof(TCost) == typeof(Table) && lane < trajectories.Length; lane++)
            {
                Draws.StoreMeans(draws + lane, trajectories[lane].Populations.Aggregates + first, offCentre);
            }
        }

        for (var lane = 0; lane < trajectories.Length; lane++)
        {
            trajectories[lane].Here = draws[lane].Here;
        }
    }

    /// <summary>Shows the coming step to the trajectories that watch, and tells whether any will want to see the next.</summary>
    private static bool Watch(ReadOnlySpan<Trajectory> trajectories, Draws* draws)
    {
        var isWatched = false;
        for (var lane = 0; lane < trajectories.Length; lane++)
        {
            if (trajectories[lane].IsWatched)
            {
                trajectories[lane].BeforeStep(draws[lane].Here->State);
                isWatched |= trajectories[lane].IsWatched;
            }
        }

        return isWatched;
    }

    /// <summary>The ε-greedy slot, without a branch: one of the two terms is zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Choose(Draws* now, int lane, Row* row)
    {
        // Only the tabulated narrow loop knows that every state has as many slots, so that they can be picked ahead.
        var explored = typeof(TMove) == typeof(Table) && typeof(TCost) == typeof(Table) ? now[lane].Choice[0] : (uint)((ulong)now[lane].Choice[0] * row->Count >> 32);
        return (nint)((row->Best & now[lane].Choice[1]) | explored);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Jump(Draws* now, int lane, Row* row, Cell* cell) =>
        typeof(TMove) == typeof(Table) ? Cell.NarrowJump(cell, now[lane].Word[0], row->Guards) : Cell.WideJump(cell, row->State, now[lane].Word[0]);

    /// <summary>Q ← Q + ρ^Q·(cost + toll + γ·min Q(next, ·) − Q).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Update(Row* row, nint slot, double cost, Row* next, double discount, RateTable.Cubic* pieces, double visitWeight, int depth, bool hurry)
    {
        var entry = Row.SlotAt(row, slot);
        var q = entry->Q;
        var error = Math.FusedMultiplyAdd(next->Minimum, discount, cost - (q - row->Toll));
        entry->Q = q = Math.FusedMultiplyAdd(RateTable.Next(pieces, entry, visitWeight), error, q);
        Row.Replay(row, slot, q, TDepth.Value > 0 ? TDepth.Value : depth, hurry);
    }
}
