using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>The steps of a problem whose costs and next states are all in the table.</summary>
internal static unsafe partial class Stepper<TCost, TMove, TDepth>
{
    /// <summary>Some steps of a chunk. Nothing is called, so all runs stay in registers.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Tabulated<TLanes>(QLearner learner, Draws* draws, int from, int to)
        where TLanes : struct, IConstant
    {
        // Those of lanes that are not in use are never read.
        Row* a = draws[0].Here, b = draws[1].Here, c = draws[2].Here, d = draws[3].Here, e = draws[4].Here, f = draws[5].Here;
        var (rateA, rateB, rateC) = (draws[0].PopulationRate, draws[1].PopulationRate, draws[2].PopulationRate);
        var (rateD, rateE, rateF) = (draws[3].PopulationRate, draws[4].PopulationRate, draws[5].PopulationRate);
        var pieces = learner.Rates.Pieces;
        var (discount, depth) = (learner.Discount, learner.Depth);

        for (Draws* now = Draws.At(draws, from), end = Draws.At(draws, to); now < end; now = Draws.At(now, 1))
        {
            a = TabulatedStep<TLanes>(now, 0, a, rateA, discount, pieces, depth);
            b = TLanes.Value > 1 ? TabulatedStep<TLanes>(now, 1, b, rateB, discount, pieces, depth) : b;
            c = TLanes.Value > 2 ? TabulatedStep<TLanes>(now, 2, c, rateC, discount, pieces, depth) : c;
            d = TLanes.Value > 3 ? TabulatedStep<TLanes>(now, 3, d, rateD, discount, pieces, depth) : d;
            e = TLanes.Value > 4 ? TabulatedStep<TLanes>(now, 4, e, rateE, discount, pieces, depth) : e;
            f = TLanes.Value > 5 ? TabulatedStep<TLanes>(now, 5, f, rateF, discount, pieces, depth) : f;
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
    private static Row* TabulatedStep<TLanes>(Draws* now, int lane, Row* row, double populationRate, double discount, RateTable.Cubic* pieces, int depth)
        where TLanes : struct, IConstant
    {
        var slot = Choose(now, lane, row);
        var cell = row->Cells + slot;
        var mean = Math.FusedMultiplyAdd(row->Feature, populationRate, now[lane].Mean[0]);
        now[lane].Mean[0] = mean;
        var cost = Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(cell->C2, mean, cell->C1), mean, cell->C0);
        var next = (Row*)((byte*)row + Jump(now, lane, row, cell));
        Update(row, slot, cost, next, discount, pieces, 1, depth, hurry: TLanes.Value < 3);
        return next;
    }
}
