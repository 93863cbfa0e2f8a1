using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>One state and action, tabulated.</summary>
internal unsafe struct Cell
{
    /// <summary>The guard bits above two 31-bit numbers in one word.</summary>
    public const ulong Guards = 0x8000_0000_8000_0000;

    /// <summary>The cost is C0 + C1·d + C2·d², where d is the mean less the table's centre.</summary>
    public double C0, C1, C2;

    /// <summary>In a narrow table, the two levels between the successors; otherwise, the address of a list of <see cref="Move"/>.</summary>
    public ulong Levels;

    /// <summary>In a narrow table, the distance in bytes to each successor's row; otherwise, first, the length of the list.</summary>
    public fixed int Jumps[3];

    public int Action;

    /// <summary>One subtraction compares the draw, held twice over, with both levels: a guard survives where it is not below.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint NarrowJump(Cell* cell, ulong drawTwice, ulong guards) => cell->Jumps[(nuint)ulong.PopCount((drawTwice - cell->Levels) & guards)];

    /// <summary>A binary search with no branch on the draw, which could not be predicted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint WideJump(Cell* cell, uint draw)
    {
        var move = (Move*)cell->Levels;
        for (nint remaining = cell->Jumps[0]; remaining > 1; remaining -= remaining >> 1)
        {
            move += (remaining >> 1) & ~(nint)((draw - (long)move[remaining >> 1].From) >> 63);
        }

        return move->Jump;
    }
}

/// <summary>A successor: the least 31-bit draw that picks it, and the distance in bytes to its row.</summary>
internal readonly record struct Move(uint From, int Jump);

/// <summary>Whatever of a problem's steps can be worked out once, for all runs.</summary>
internal sealed unsafe class StepTable
{
    private const uint Never = 1u << 31;

    private readonly PreparedProblem problem;
    private readonly PinnedBuffer cells;
    private readonly PinnedBuffer? moves;

    public StepTable(PreparedProblem problem)
    {
        this.problem = problem;
        var frame = problem.Frame;
        cells = new((long)frame.StateCount * frame.ActionCount * sizeof(Cell));
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var slot = 0; slot < frame.Choices[state].Length; slot++)
            {
                Cells(state)[slot].Action = frame.Choices[state][slot];
            }
        }

        if (problem is { Compiled: { HasKernel: true, HasFixedDynamics: true } compiled, Source: Model model })
        {
            var kernel = compiled.Kernel(Core.FrameModule.initialField(frame));
            HasMoves = true;
            IsNarrow = Enumerable.Range(0, kernel.Starts.Length - 1).All(row => kernel.Starts[row + 1] - kernel.Starts[row] is >= 1 and <= 3);
            moves = IsNarrow ? null : new((long)kernel.EntryCount * sizeof(Move));
            TabulateMoves(kernel);
            HasCosts = frame.Sight.IsMeans && (frame.MeanCount == 0 || frame.MeanCount == 1 && model.CostIsQuadraticInMean);
            Centre = HasCosts && frame.MeanCount == 1 ? (frame.Features[0].Min() + frame.Features[0].Max()) / 2 : 0;
            if (HasCosts)
            {
                TabulateCosts(compiled);
            }
        }
    }

    /// <summary>Whether the cells hold the next states.</summary>
    public bool HasMoves { get; }

    /// <summary>Whether every action is allowed everywhere, and has at most three successors.</summary>
    public bool IsNarrow { get; }

    /// <summary>Whether the cells also hold the costs.</summary>
    public bool HasCosts { get; }

    /// <summary>The value of the mean about which the costs are expanded, which keeps the three terms from cancelling.</summary>
    public double Centre { get; }

    public Cell* Cells(int state) => (Cell*)cells.Start + (long)state * problem.Frame.ActionCount;

    private void TabulateMoves(Core.Kernel kernel)
    {
        var rowBytes = Row.Bytes(kernel.ActionCount);
        var narrow = stackalloc Move[3];
        for (var state = 0; state < kernel.StateCount; state++)
        {
            for (var cell = Cells(state); cell < Cells(state) + problem.Frame.Choices[state].Length; cell++)
            {
                var row = state * kernel.ActionCount + cell->Action;
                var (first, count, sum) = (kernel.Starts[row], kernel.Starts[row + 1] - kernel.Starts[row], 0.0);
                var list = moves is null ? narrow : (Move*)moves.Start + first;
                narrow[1] = narrow[2] = new(Never, 0);
                for (var index = 0; index < count; sum += kernel.Probabilities[first + index++])
                {
                    // The core passes a successor when sum ≤ (draw + ½) / 2³¹.
                    list[index] = new((uint)Math.Min(Math.Ceiling(sum * Never - 0.5), Never), (kernel.Targets[first + index] - state) * rowBytes);
                }

                cell->Levels = IsNarrow ? list[1].From | (ulong)list[2].From << 32 : (ulong)list;
                (cell->Jumps[0], cell->Jumps[1], cell->Jumps[2]) = IsNarrow ? (list[0].Jump, list[1].Jump, list[2].Jump) : (count, 0, 0);
            }
        }
    }

    /// <summary>Three values fix a quadratic: at the least mean, the centre and the greatest.</summary>
    private void TabulateCosts(Core.CompiledModel model)
    {
        var reach = problem.Frame.MeanCount == 1 ? problem.Frame.Features[0].Max() - Centre : 0;
        var (low, middle, high) = (At(Centre - reach), At(Centre), At(Centre + reach));
        for (var state = 0; state < problem.Frame.StateCount; state++)
        {
            for (var cell = Cells(state); cell < Cells(state) + problem.Frame.Choices[state].Length; cell++)
            {
                cell->C0 = middle[state, cell->Action];
                if (reach > 0)
                {
                    var (below, above) = (low[state, cell->Action], high[state, cell->Action]);
                    cell->C1 = (above - below) / (2 * reach);
                    cell->C2 = (above - cell->C0 + (below - cell->C0)) / (2 * reach * reach);
                }
            }
        }

        Core.QTable At(double mean) => model.Costs(Core.FrameModule.fieldOf(0, problem.Frame.MeanCount == 1 ? [mean] : [], [], problem.Frame));
    }
}
