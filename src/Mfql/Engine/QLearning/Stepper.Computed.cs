using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static Mfql.Engine.Stepper;

namespace Mfql.Engine;

/// <summary>The steps of a problem whose costs are computed one at a time.</summary>
internal static unsafe partial class Stepper<TCost, TMove, TDepth>
{
    /// <summary>Some steps of a chunk. Most problems are stationary and read only plain means, and their loop leaves out all else.</summary>
    private static void Computed(ReadOnlySpan<Trajectory> trajectories, QLearner learner, Draws* draws, int from, int to)
    {
        try
        {
            if (learner.Coupling.IsPlain)
            {
                Computed<Plain>(trajectories, learner, draws, from, to);
            }
            else
            {
                Computed<General>(trajectories, learner, draws, from, to);
            }
        }
        catch (ModelException error)
        {
            // The run at fault is the last that has chosen an action and not yet moved.
            var lane = trajectories.Length - 1;
            while (lane > 0 && draws[lane].Cell is null)
            {
                lane--;
            }

            throw trajectories[lane].InThisEpisode(error);
        }
    }

    /// <summary>All runs act, and then all learn: two short loops need fewer registers, and overlap better, than one long one.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Computed<TView>(ReadOnlySpan<Trajectory> trajectories, QLearner learner, Draws* draws, int from, int to)
        where TView : struct
    {
        var (steps, rows, end) = (learner.Steps, trajectories[0].Rows, (nint)(draws + trajectories.Length));
        for (var step = from; step < to; step++)
        {
            var (column, isTerminal) = (step & (Draws.Length - 1), typeof(TView) == typeof(General) && step == steps.TerminalStep);
            ref Trajectory trajectory = ref MemoryMarshal.GetReference(trajectories);
            for (var lane = draws; lane < (Draws*)end; lane++, trajectory = ref Unsafe.Add(ref trajectory, 1))
            {
                Act<TView>(trajectory, steps, isTerminal, lane, Draws.At(lane, column), step);
            }

            var pieces = learner.Rates.Pieces;
            var discount = learner.Discount;
            trajectory = ref MemoryMarshal.GetReference(trajectories);
            for (var lane = draws; lane < (Draws*)end; lane++)
            {
                var row = lane->Here;
                var jump = typeof(TMove) == typeof(Table) || typeof(TMove) == typeof(List) ? Jump(Draws.At(lane, column), 0, row, lane->Cell) : (lane->Next - row->State) * rows.RowBytes;
                var next = lane->Here = (Row*)((byte*)row + jump + (typeof(TView) == typeof(General) ? rows.TimeBytes : 0));
                lane->Cell = null;
                if (typeof(TView) == typeof(General))
                {
                    trajectory.Populations.Expect(step + 1, next->State);
                    trajectory = ref Unsafe.Add(ref trajectory, 1);
                }

                Update(row, lane->Slot, lane->Cost, next, discount, pieces, typeof(TView) == typeof(General) ? rows.VisitWeight : 1, learner.Depth, hurry: false);
            }
        }
    }

    /// <summary>Chooses a run's action, moves its μₙ, and finds the cost. What the fast ways cannot do falls to the sampler.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Act<TView>(Trajectory trajectory, StepTable steps, bool isTerminal, Draws* lane, Draws* now, int step)
        where TView : struct
    {
        var populations = trajectory.Populations;
        var row = lane->Here;
        var cell = lane->Cell = row->Cells + (lane->Slot = Choose(now, 0, row));
        var seen = populations.MoveMeans(step, cell, isPlain: typeof(TView) == typeof(Plain));
        var density = typeof(TView) == typeof(Plain) ? 0 : populations.MoveRest(step, row->State, cell);
        if (typeof(TCost) == typeof(Code))
        {
            var (time, level) = (typeof(TView) == typeof(Plain) ? 0 : populations.TimeAt(step), typeof(TMove) == typeof(Code) ? new Core.Noise(now->Word[0]).Uniform : 0);
            var drawn = (isTerminal ? steps.TerminalCode : steps.Code)!(row->State, cell->Action, ref *seen, ref *(typeof(TView) == typeof(Plain) ? seen : populations.EntryScales), density, time, level);
            lane->Cost = drawn.Cost;
            if (typeof(TMove) == typeof(Code))
            {
                lane->Next = double.ConvertToIntegerNative<nint>(drawn.Next);
            }

            // A finite number less itself is 0, and anything else gives NaN.
            if (drawn.Cost - drawn.Cost <= (typeof(TMove) == typeof(Code) ? drawn.Next : 0))
            {
                return;
            }
        }
        else if (typeof(TCost) == typeof(Function))
        {
            var view = typeof(TView) == typeof(Plain) ? populations.ShowMeans(seen) : populations.Show(step, row->State);
            if (double.IsFinite(lane->Cost = isTerminal ? steps.Model!.TerminalCost!(row->State, cell->Action, view) : steps.Model!.Cost(row->State, cell->Action, view) * steps.Model.TimeStep))
            {
                return;
            }
        }

        trajectory.Sample(lane, step);
    }
}
