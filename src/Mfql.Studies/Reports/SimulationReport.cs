namespace Mfql.Studies;

/// <summary>The report of a finite population: its figures beside the limit, its sample paths, and its error against its size.</summary>
internal static class SimulationReport
{
    /// <summary>The most statistics that get a panel.</summary>
    private const int MostPanels = 6;

    /// <summary>The points of all the paths in one panel. More would cover each other.</summary>
    private const int LegiblePoints = 600;

    /// <summary>The sizes at which to measure the error: the one that was asked for, and the powers of ten up to it or to 1,000.</summary>
    public static IEnumerable<int> Sizes(int agents) =>
        Enumerable.Range(1, 9).Select(power => (int)Math.Pow(10, power)).Where(size => size <= Math.Max(agents, 1_000)).Append(agents).Distinct().Order();

    /// <param name="model">The model.</param>
    /// <param name="results">For each goal, the simulation that was asked for.</param>
    /// <param name="bySize">For each goal, one at each of the <see cref="Sizes"/>.</param>
    public static Page Of(Model model, IReadOnlyList<SimulationResult> results, IReadOnlyList<SimulationResult> bySize) => new(
        $"{model.Name} with {Prose.Count(results[0].Agents, "agent")}",
        Prose.Join([.. results.Select(Finding), Prose.Negation(model)]),
        new("Beside the limit") { Tables = [.. results.Select(result => Table(model, result))] },
        new("Sample paths", [.. results.Where(result => result.Paths.Count > 0).Select(result => Paths(result))]),
        new("The error against the number of agents", Errors(bySize)))
    {
        Warnings = [.. results.SelectMany(result => result.Warnings.Select(warning => $"{result.Goal.Title()}: {warning}"))],
    };

    /// <summary>What the finite population pays, and whether the runs can tell that from the limit.</summary>
    public static string Finding(SimulationResult result)
    {
        var cost = result.SocialCost;
        var verdict = cost.Interval is not { } interval ? "one run cannot tell the difference from chance"
            : interval.Low <= cost.MeanField && cost.MeanField <= interval.High ? "these runs cannot tell the difference from chance"
            : "the difference is more than chance between runs";
        return $"Under the {result.Goal.Title().ToLowerInvariant()} policy, the social cost of {Prose.Count(result.Agents, "agent")} is {Prose.Number(cost.Mean, 5)}, "
            + $"against {Prose.Number(cost.MeanField, 5)} in the limit: {verdict}.";
    }

    /// <summary>Each statistic, at the horizon if there is one, and the cost.</summary>
    public static PageTable Table(Model model, SimulationResult result) => new(
        $"{result.Goal.Title()}: means over {Prose.Count(result.Runs, "run")}, "
        + (model.Horizon is { } horizon ? $"with the statistics at t = {horizon}." : $"and over the later half of {Prose.Count(result.Steps, "step")}."),
        ["", Prose.Count(result.Agents, "agent"), "95% interval", "Mean field", "Typical distance"],
        [.. result.Statistics.Select(statistic => Row(statistic.Key, statistic.Value[^1])), Row("Social cost", result.SocialCost)]);

    private static string[] Row(string name, Estimate estimate) =>
    [
        name,
        Prose.Number(estimate.Mean, 5),
        estimate.Interval is { } interval ? $"{Prose.Number(interval.Low, 5)} to {Prose.Number(interval.High, 5)}" : "",
        Prose.Number(estimate.MeanField, 5),
        Prose.Number(estimate.Error, 2),
    ];

    private static Figure Paths(SimulationResult result) => new(
        $"paths-{result.Goal.Spelled()}",
        result.Goal.Title(),
        $"Each coloured line is one run of {Prose.Count(result.Agents, "agent")}. The black line is the mean field limit.",
        [
            .. result.Paths.Take(MostPanels).Select(paths => new Panel(paths.Key, new("Time") { IsWhole = true }, new(paths.Key),
            [
                .. paths.Value.Take(Math.Max(1, LegiblePoints / paths.Value[0].Length)).Select((path, run) => new Series(
                    run == 0 ? "Runs" : "", Mark.Line, result.Goal.Look(), [.. path.Select((value, point) => new Point(point * result.PathStride, value))])),
                result.Statistics[paths.Key] is [var limit]
                    ? Series.Level("Mean field", Look.Black, 0, result.Steps - 1, limit.MeanField)
                    : new("Mean field", Mark.Line, Look.Black, [.. result.Statistics[paths.Key].Select((estimate, time) => new Point(time, estimate.MeanField))]),
            ])),
        ]);

    private static Figure Errors(IReadOnlyList<SimulationResult> bySize) => new(
        "error-by-agents",
        "The distance from the limit",
        "The root mean square distance of a statistic from its limit, over runs and steps, and of a run's social cost from its limit. "
        + "Where the limit is stable, it falls as 1/√N. A line that levels off shows agents who drift away from the limit, however many they are.",
        [
            .. bySize[0].Statistics.Keys.Take(MostPanels - 1)
                .Select(name => ErrorPanel(name, bySize, result => Math.Sqrt(result.Statistics[name].Average(estimate => estimate.Error * estimate.Error)))),
            ErrorPanel("Social cost", bySize, result => result.SocialCost.Error),
        ]);

    private static Panel ErrorPanel(string title, IReadOnlyList<SimulationResult> bySize, Func<SimulationResult, double> error)
    {
        var (least, most) = (bySize.Min(result => result.Agents), bySize.MaxBy(result => result.Agents)!);
        return new(title, new("Agents", IsLog: true), new($"Distance: {title}", IsLog: true),
        [
            .. bySize.GroupBy(result => result.Goal).Select(goal => new Series(
                goal.Key.Title(), Mark.LinkedDots, goal.Key.Look(), [.. goal.Select(result => new Point(result.Agents, error(result)))])),
            new("1/√N", Mark.Line, Look.Black, [new(least, error(most) * Math.Sqrt((double)most.Agents / least)), new(most.Agents, error(most))]),
        ]);
    }
}
