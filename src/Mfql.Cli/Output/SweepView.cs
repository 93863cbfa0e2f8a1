using System.Text.Json;
using Mfql.Studies;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>What sweep prints: a table averaged over seeds for people, or every row as JSON.</summary>
internal static class SweepView
{
    private const int MostRows = 40;
    private const int MostMeasures = 5;
    private const int MostWarnings = 10;

    public static void Show(Terminal terminal, SavedSweep saved)
    {
        var axes = saved.Sweep.Axes.Index().Where(axis => !axis.Item.IsSeed).ToList();
        var measures = saved.MeasureNames.Where(name => name is not ("closed_form_mean" or "stationarity_residual"))
            .Take(MostMeasures)
            .ToList();
        var groups = saved.Rows.OrderBy(row => row.Goal)
            .GroupBy(row => (row.Goal, string.Join(',', axes.Select(axis => row.Values[axis.Index]))))
            .ToList();
        var overSeeds = axes.Count < saved.Sweep.Axes.Length ? ", with each row the mean over its seeds" : "";
        terminal.Screen.WriteLine($"{Prose.Count(saved.Sweep.CellCount, "cell")}{overSeeds}.");
        terminal.Screen.WriteLine();
        string[] header = ["goal", .. axes.Select(axis => axis.Item.Name), .. measures, "faults"];
        terminal.Screen.Write(Tables.Of(header, groups.Take(MostRows).Select(string[] (rows) =>
        [
            rows.Key.Goal.Spelled(),
            .. axes.Select(axis => rows.First().Values[axis.Index]),
            .. measures.Select(name => MeanOf(rows, name)),
            FaultsOf(rows),
        ])));
        if (groups.Count > MostRows)
        {
            terminal.Screen.WriteLine($"… and {Prose.Count(groups.Count - MostRows, "more row")}. --json and sweep.csv have them all.");
        }
    }

    /// <summary>Names the first few cells of some rows that are not done, with what is known of those that did not run to their end.</summary>
    public static void WarnOfFaults(Terminal terminal, Sweep sweep, IEnumerable<SweepRow> rows, Func<int, string?> fate)
    {
        var faults = rows.DistinctBy(row => row.Cell).ToList();
        foreach (var row in faults.Take(MostWarnings))
        {
            var fault = row.Status switch
            {
                CellStatus.Failed => $"failed: {row.Error}",
                CellStatus.Missed => $"missed its tolerance for {row.Goal.Spelled()} ({row.StopReason?.Spelled()}).",
                _ => Prose.Join("did not run to its end.", fate(row.Cell)),
            };
            terminal.Warn($"Cell {row.Cell} ({sweep.Describe(row.Cell)}) {fault}");
        }

        if (faults.Count > MostWarnings)
        {
            terminal.Warn($"The table's status column names the faults of {Prose.Count(faults.Count - MostWarnings, "more cell")}.");
        }
    }

    public static void WriteJson(Terminal terminal, SavedSweep saved)
    {
        var names = Prose.Distinct(saved.Sweep.Axes.Select(axis => axis.Name)).ToList();
        var rows = saved.Rows.Select(row => new
        {
            row.Cell,
            Values = names.Zip(row.Values.Select(SweepAxis.Parsed)).Named(),
            row.Goal,
            row.Status,
            row.StopReason,
            row.Measures,
            row.Warnings,
            row.Error,
        });
        var format = new JsonSerializerOptions(SavedJson.Options) { IgnoreReadOnlyProperties = false };
        terminal.WriteJson(json => JsonSerializer.Serialize(json, new { Rows = rows }, format));
        new Snapshot(Sweep: saved).LeaveFor(terminal.Host);
    }

    private static string MeanOf(IEnumerable<SweepRow> rows, string measure) =>
        rows.Average(row => row.Measures.TryGetValue(measure, out var value) ? value : (double?)null) is { } mean
            ? Numbers.Short(mean, 4)
            : "";

    private static string FaultsOf(IEnumerable<SweepRow> rows) => string.Join(", ", rows
        .Where(row => row.Status != CellStatus.Done)
        .CountBy(row => row.Status)
        .Select(fault => $"{fault.Value} {fault.Key.Spelled()}"));
}
