using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>A sweep and the numbers that its cells have given so far.</summary>
/// <param name="Sweep">The grid.</param>
/// <param name="Rows">One row for each cell and goal, in order.</param>
internal sealed record SavedSweep(Sweep Sweep, ImmutableArray<SweepRow> Rows)
{
    /// <summary>The header that <see cref="WriteTable"/> writes.</summary>
    public static Signature Table { get; } = new(@"cell,[^\n]*,goal_*,status_*,stop_reason_*,([^\n]*,)?warnings_*,error_*\n");

    /// <summary>The names of the rows' measures, in order. The model's named means come first.</summary>
    public IEnumerable<string> MeasureNames => Rows.SelectMany(row => row.Measures.Keys).Distinct();

    /// <summary>The cells that lack a result, because they failed or did not run to their end.</summary>
    public IReadOnlyList<int> Unfinished => CellsThatAre(CellStatus.Failed, CellStatus.Missing);

    /// <summary>The first few distinct warnings of the results, each with where it arose.</summary>
    public IEnumerable<string> Warnings
    {
        get
        {
            const int Most = 5;
            var groups = Rows.SelectMany(row => row.Warnings, (row, text) => (row.Cell, row.Goal, Text: text))
                .GroupBy(warning => (warning.Goal, warning.Text), warning => warning.Cell)
                .ToList();
            var shown = groups.Take(Most).Select(cells =>
                $"Cell {cells.First()} ({Sweep.Describe(cells.First())}){(cells.Count() > 1 ? $" and {cells.Count() - 1} more" : "")}, "
                + $"{cells.Key.Goal.Spelled()}: {cells.Key.Text}");
            return groups.Count > Most ? shown.Append($"The table's warnings column has {Prose.Count(groups.Count - Most, "more warning")}.") : shown;
        }
    }

    public IReadOnlyList<int> CellsThatAre(params CellStatus[] statuses) =>
        [.. Rows.Where(row => statuses.Contains(row.Status)).Select(row => row.Cell).Distinct()];

    /// <summary>Writes the tidy table. It has no timings, so it is the same wherever the cells ran.</summary>
    public void WriteTable(string path)
    {
        var measures = MeasureNames.ToList();
        string[] header = ["cell", .. Sweep.Axes.Select(axis => axis.Name), "goal", "status", "stop_reason", .. measures, "warnings", "error"];
        Csv.Write(path, Table, Prose.Distinct(header), Rows.Select(row => (object?[])[
            row.Cell,
            .. row.Values.Select(SweepAxis.Parsed),
            row.Goal.Spelled(),
            row.Status.Spelled(),
            row.StopReason?.Spelled(),
            .. measures.Select(name => (object)row.Measures.GetValueOrDefault(name, double.NaN)),
            string.Join(' ', row.Warnings),
            row.Error,
        ]));
    }
}

/// <summary>What one cell of a sweep gave for one goal.</summary>
/// <param name="Cell">The cell's number, from 0.</param>
/// <param name="Values">The cell's value on each of the sweep's axes, as text.</param>
/// <param name="Goal">The goal.</param>
/// <param name="Status">How the cell ended.</param>
internal sealed record SweepRow(int Cell, ImmutableArray<string> Values, Goal Goal, CellStatus Status)
{
    /// <summary>Why the method stopped, where there is a result.</summary>
    public StopReason? StopReason { get; init; }

    /// <summary>The numbers that sum up the result, by name: the named means, then such as social_cost and exploitability.</summary>
    public IReadOnlyDictionary<string, double> Measures { get; init; } = ImmutableDictionary<string, double>.Empty;

    /// <summary>What to know before relying on the result.</summary>
    public ImmutableArray<string> Warnings { get; init; } = [];

    /// <summary>Why the cell failed.</summary>
    public string? Error { get; init; }
}

/// <summary>How a cell of a sweep ended.</summary>
internal enum CellStatus
{
    /// <summary>It has its result.</summary>
    Done,

    /// <summary>It has a result, but that diverged or missed the solver's tolerance.</summary>
    Missed,

    /// <summary>It ended in an error.</summary>
    Failed,

    /// <summary>It has not run to its end.</summary>
    Missing,
}
