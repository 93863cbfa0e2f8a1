using System.Globalization;

namespace Mfql.Studies;

/// <summary>The report of a sweep: a figure for each measure, with the seeds as bands.</summary>
internal sealed class SweepReport
{
    private const int MostMeasures = 12;
    private const int MostLines = (int)Look.Black;
    private const int MostFaults = 50;

    /// <summary>A second numeric axis with more values than this makes a heat map, and not a line for each.</summary>
    private const int FewValues = 4;

    private readonly Sweep sweep;
    private readonly List<SweepRow> rows;

    /// <summary>The place of the axis that runs across, and of those that tell the lines apart. The seed is neither, unless it is alone.</summary>
    private readonly int across;
    private readonly int[] others;

    private SweepReport(SavedSweep saved)
    {
        (sweep, rows) = (saved.Sweep, [.. saved.Rows.Where(row => row.Status is CellStatus.Done or CellStatus.Missed)]);
        var varied = sweep.Axes.Index().Where(axis => axis.Item.Values.Length > 1 && !axis.Item.IsSeed)
            .OrderByDescending(axis => axis.Item.IsNumeric)
            .ThenByDescending(axis => axis.Item.Values.Length).Select(axis => axis.Index).ToArray();
        (across, others) = varied is [var first, .. var rest]
            ? (first, rest)
            : (sweep.Axes.Index().MaxBy(axis => axis.Item.Values.Length).Index, []);
    }

    private bool IsMap => others is [var up] && sweep.Axes[up].Values.Length > (sweep.Axes[up].IsNumeric ? FewValues : MostLines);

    public static Page Of(SavedSweep saved)
    {
        var (report, sweep) = (new SweepReport(saved), saved.Sweep);
        var measures = saved.MeasureNames.Where(report.IsWorthDrawing).ToList();
        var faults = saved.Rows.Where(row => row.Status != CellStatus.Done).ToList();
        var grid = new PageTable("", ["Varied", "Values"], [.. sweep.Axes.Select(string[] (axis) => [axis.Name, Listed(axis)])]);
        var settings = SettingsSection.Of(sweep.Experiment, ExperimentResults.CurrentVersion);
        return new(
            $"A sweep of {Path.GetFileName(sweep.Experiment.Source.Origin)}",
            $"{Prose.Count(sweep.CellCount, "cell")} over {Prose.List(sweep.Axes.Select(axis => axis.Name))}. "
                + "A certificate that is 0 throughout, up to rounding, is not drawn. "
                + "Every number is in sweep.csv.",
            new("Figures", [.. measures.Take(MostMeasures).Select(report.FigureOf)]),
            new("Cells without a good result") { Tables = faults.Count == 0 ? [] : [Faults(sweep, faults)] },
            settings with { Tables = [grid with { Caption = "These values replace any below." }, .. settings.Tables] })
        {
            Warnings =
            [
                .. faults.CountBy(row => row.Status).Select(count => $"{count.Value} of {saved.Rows.Length} results {Fate(count.Key)}."),
                .. saved.Warnings,
                .. measures.Count > MostMeasures
                    ? [$"Only the first {MostMeasures} of {measures.Count} measures are drawn."]
                    : Array.Empty<string>(),
            ],
        };
    }

    private static string Fate(CellStatus status) => status switch
    {
        CellStatus.Missed => "diverged or missed their tolerance, and are drawn all the same",
        CellStatus.Failed => "failed, and leave gaps",
        _ => "are still missing, and leave gaps",
    };

    private static string Listed(SweepAxis axis) =>
        axis.Values.Length <= 30
            ? string.Join(", ", axis.Values)
            : $"{axis.Values[0]}, {axis.Values[1]}, …, {axis.Values[^1]} ({axis.Values.Length} values)";

    private static PageTable Faults(Sweep sweep, List<SweepRow> faults) => new(
        faults.Count > MostFaults ? $"These are the first {MostFaults} of {faults.Count}." : "",
        ["Cell", "Goal", "Status", "Cause"],
        [.. faults.Take(MostFaults).Select(string[] (row) =>
            [sweep.Describe(row.Cell), row.Goal.Spelled(), row.Status.Spelled(),
                row.Error?.ReplaceLineEndings(" ") ?? row.StopReason?.Spelled() ?? ""])]);

    private static double Number(string value) => double.Parse(value, CultureInfo.InvariantCulture);

    /// <summary>Numbers in rising order, and choices as they were given.</summary>
    private static string[] Sorted(SweepAxis axis) => axis.IsNumeric ? [.. axis.Values.OrderBy(Number)] : [.. axis.Values];

    /// <summary>Whether positive values span so many decades, so evenly, that they were meant for a log axis.</summary>
    private static bool IsGeometric(double[] sorted) =>
        sorted is [> 0, _, _, ..] && sorted[^1] >= 50 * sorted[0] && sorted[(sorted.Length - 1) / 2] < 0.2 * sorted[^1];

    /// <summary>Whether a measure is more than rounding, or than a closed form that the axes leave alone.</summary>
    private bool IsWorthDrawing(string measure) => measure switch
    {
        "closed_form_mean" => sweep.Axes.Any(axis => axis.IsParameter),
        "stationarity_residual" or "optimality_gap" or "exploitability" =>
            rows.Exists(row => row.Measures.GetValueOrDefault(measure) > 1e-10),
        _ => true,
    };

    private Figure FigureOf(string measure, int index)
    {
        var title = ResultTables.Title(measure);
        var measured = rows.FindAll(row => row.Measures.ContainsKey(measure));
        var goals = measured.GroupBy(row => row.Goal).OrderBy(goal => goal.Key).ToList();
        var (least, greatest) = (measured.MinBy(row => row.Measures[measure])!, measured.MaxBy(row => row.Measures[measure])!);
        var seeds = sweep.Axes.Index().Where(axis => axis.Item.IsSeed && axis.Index != across).Sum(axis => axis.Item.Values.Length);
        var lines = measured.DistinctBy(Line).Count();
        var caption = Prose.Join(
            least.Measures[measure] == greatest.Measures[measure]
                ? $"It is {Prose.Number(least.Measures[measure])} throughout."
                : $"It ranges from {Where(least)} to {Where(greatest)}.",
            seeds < 2 ? null : $"Each point is the mean over {seeds} seeds{(IsMap ? "" : ", and its band or whisker spans them")}.",
            !IsMap && lines > MostLines ? $"Only the first {MostLines} of {lines} combinations of the other axes are drawn." : null);
        Panel[] panels = IsMap ? [.. goals.Select(goal => Map($"{goal.Key}", measure, goal))]
            : others.Length == 0 ? [Curves(title, measure, goals.Select(goal => ($"{goal.Key}", goal.Key.Look(), goal.AsEnumerable())))]
            : [.. goals.Select(goal => Curves($"{goal.Key}", measure, goal.GroupBy(Line)
                .Take(MostLines).Select(line => (line.Key, LookOf(line.Key), line.AsEnumerable()))))];

        // A measure's name is the user's, so only its plain letters reach the file's name.
        return new($"sweep-{index + 1}-{string.Concat(measure.Select(letter => char.IsAsciiLetterOrDigit(letter) ? letter : '-').Take(40))}", title, caption, panels);

        string Where(SweepRow row) => $"{Prose.Number(row.Measures[measure])} ({row.Goal.Spelled()}, {sweep.Describe(row.Cell)})";

        Look LookOf(string line) => (Look)(measured.Select(Line).Distinct().TakeWhile(other => other != line).Count() % MostLines);
    }

    private string Line(SweepRow row) => string.Join(", ", others.Select(place => $"{sweep.Axes[place].Name} = {row.Values[place]}"));

    private Panel Curves(string title, string measure, IEnumerable<(string Name, Look Look, IEnumerable<SweepRow> Rows)> lines)
    {
        var (axis, values) = (sweep.Axes[across], Sorted(sweep.Axes[across]));
        var places = axis.IsNumeric ? Array.ConvertAll(values, Number) : HeatMap.Places(values.Length);
        var x = axis.IsNumeric
            ? new Axis(axis.Name, IsGeometric(places)) { IsWhole = places.All(double.IsInteger) }
            : new(axis.Name) { Categories = values };
        return new(title, x, new(ResultTables.Title(measure)), [.. lines.Select(line =>
        {
            var found = line.Rows.ToLookup(row => row.Values[across], row => row.Measures[measure]);
            var mark = !axis.IsNumeric ? Mark.Bars : axis.IsSeed ? Mark.Dots : Mark.LinkedDots;
            return new Series(line.Name, mark, line.Look, [.. places.Zip(values, (place, value) => Point.Spanning(place, found[value]))]);
        })]);
    }

    private Panel Map(string title, string measure, IEnumerable<SweepRow> cells)
    {
        var (first, second) = (Math.Min(across, others[0]), Math.Max(across, others[0]));
        var (x, y) = (Sorted(sweep.Axes[first]), Sorted(sweep.Axes[second]));
        var found = cells.ToLookup(row => (row.Values[first], row.Values[second]), row => row.Measures[measure]);
        return new(title, new(sweep.Axes[first].Name) { Categories = x }, new(sweep.Axes[second].Name) { Categories = y })
        {
            Heat = HeatMap.Of(ResultTables.Title(measure), HeatMap.Places(x.Length),
                HeatMap.Places(y.Length), (column, row) => Point.Spanning(0, found[(x[column], y[row])]).Y),
        };
    }
}
