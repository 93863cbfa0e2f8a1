using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>Where a step's cost or its next state comes from, the fastest first.</summary>
internal enum StepSource
{
    /// <summary>The cells: a cost that is quadratic in one mean, or a fixed kernel with at most three successors.</summary>
    Table,

    /// <summary>The core's thresholds of any other fixed kernel.</summary>
    List,

    /// <summary>Machine code made from the model's formulas.</summary>
    Code,

    /// <summary>The model's own cost function.</summary>
    Function,

    /// <summary>The problem's sampler, which gives both.</summary>
    Sampler,
}

/// <summary>Reads the compiled model for the fastest way to take its steps, and works out once what all runs can share.</summary>
internal sealed unsafe class StepTable
{
    private const int NarrowSuccessors = 3;

    private readonly Core.Frame frame;
    private readonly PinnedBuffer cells;

    public StepTable(PreparedProblem problem, Coupling coupling)
    {
        frame = problem.Frame;
        cells = new((long)frame.StateCount * frame.ActionCount * sizeof(Cell));
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var slot = 0; slot < frame.Choices[state].Length; slot++)
            {
                Cells(state)[slot].Action = frame.Choices[state][slot];
                Cell.Features(Cells(state) + slot) = coupling.Features + state * coupling.StateStride + frame.Choices[state][slot] * coupling.ActionStride;
            }
        }

        (Costs, Moves) = (StepSource.Sampler, StepSource.Sampler);
        if (problem is not { Pairs: { } pairs, Compiled: { } compiled, Source: Model model })
        {
            return;
        }

        (Model, TerminalStep) = (model, pairs.TerminalTime);
        if (pairs.HasTable && IsQuadratic(problem, model, coupling))
        {
            (Costs, Moves) = (StepSource.Table, TabulateMoves(pairs, fewest: 1));
            Features = coupling.Means is [var mean] ? frame.Features[mean] : new double[frame.StateCount];
            Centre = (Features.Min() + Features.Max()) / 2;
            SavedCentre = frame.MeanCount == 1 && model.CostIsQuadraticInMean ? Centre : 0;
            TabulateCosts(compiled, coupling);
        }
        else if (pairs.HasTable || pairs.CodeMoves)
        {
            (Code, TerminalCode) = (pairs.Code(false), pairs.Code(true));
            var hasCode = Code is not null && TerminalCode is not null;
            (Costs, Moves) = pairs.HasTable ? (hasCode ? StepSource.Code : StepSource.Function, TabulateMoves(pairs, fewest: 0))
                : hasCode ? (StepSource.Code, StepSource.Code)
                : (Costs, Moves);
        }
    }

    public StepSource Costs { get; }

    public StepSource Moves { get; }

    public Model? Model { get; }

    /// <summary>The step at which the model's terminal cost is paid, or −1.</summary>
    public int TerminalStep { get; } = -1;

    public Core.StepCode? Code { get; }

    public Core.StepCode? TerminalCode { get; }

    /// <summary>With tabulated costs, φ of the mean that they read.</summary>
    public double[]? Features { get; }

    /// <summary>The value of that mean about which the costs are expanded, which keeps the three terms from cancelling.</summary>
    public double Centre { get; }

    /// <summary>What is taken off the mean between episodes and in checkpoints. Their format has the centre off a model's only mean, and off no other.</summary>
    public double SavedCentre { get; }

    public Cell* Cells(int state) => (Cell*)cells.Start + (long)state * frame.ActionCount;

    /// <summary>Whether the cost reads at most one plain mean of the state, and is of degree at most 2 in it by its formula or by a promise.</summary>
    private static bool IsQuadratic(PreparedProblem problem, Model model, Coupling coupling) =>
        !problem.HasHorizon && problem.Frame.Sight.IsMeans && coupling is { IndexedMeans: [], ActionStride: 0 } && coupling.Means switch
        {
            [] => true,
            [_] => problem.Frame.MeanCount == 1 && model.CostIsQuadraticInMean || problem.Compiled!.Statement.Cost.Term.Degree <= 2,
            _ => false,
        };

    /// <summary>A wide table points into the model's thresholds, which live as long as the prepared problem.</summary>
    /// <param name="model">The model.</param>
    /// <param name="fewest">The fewest successors of a pair in a narrow table: 1 where the loop needs every action to be allowed.</param>
    private StepSource TabulateMoves(Core.PairModel model, int fewest)
    {
        var (starts, thresholds, rowBytes) = (model.Starts, model.Thresholds, Row.Bytes(frame.ActionCount));
        var counts = Enumerable.Range(0, starts.Length - 1).Select(row => starts[row + 1] - starts[row]);
        var (isNarrow, halvings) = (counts.All(count => count >= fewest && count <= NarrowSuccessors), Core.Threshold.Halvings(counts.Max()));
        for (var state = 0; state < frame.StateCount; state++)
        {
            var unreachable = Core.Threshold.After(1, state);
            for (var cell = Cells(state); cell < Cells(state) + frame.Choices[state].Length; cell++)
            {
                var row = state * frame.ActionCount + cell->Action;
                var list = thresholds.AsSpan(starts[row]..starts[row + 1]);
                var (second, third) = (list.Length > 1 ? list[1] : unreachable, list.Length > 2 ? list[2] : unreachable);
                cell->Levels = isNarrow ? second.From | (ulong)third.From << 32 : (ulong)Unsafe.AsPointer(ref list[0]);
                (cell->Jumps[0], cell->Jumps[1], cell->Jumps[2]) = isNarrow
                    ? ((list[0].Next - state) * rowBytes, (second.Next - state) * rowBytes, (third.Next - state) * rowBytes)
                    : (list.Length, halvings, rowBytes);
            }
        }

        return isNarrow ? StepSource.Table : StepSource.List;
    }

    /// <summary>Three values fix a quadratic: at the least mean, the centre and the greatest.</summary>
    private void TabulateCosts(Core.CompiledModel model, Coupling coupling)
    {
        var reach = Features!.Max() - Centre;
        var (low, middle, high) = (At(Centre - reach), At(Centre), At(Centre + reach));
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var cell = Cells(state); cell < Cells(state) + frame.Choices[state].Length; cell++)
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

        Core.QTable At(double mean) => model.Costs(
            Core.FrameModule.fieldOf(0, [.. Enumerable.Range(0, frame.Layout.Count).Select(place => coupling.Means.Contains(place) ? mean : double.NaN)], [], frame));
    }
}
