namespace Mfql.Studies;

/// <summary>The numbers of an experiment's results, with a column for each goal.</summary>
internal static class ResultTables
{
    private const int MostAlternatives = 20;

    /// <summary>The name of a measure for readers: "social_cost" is "Social cost". A model's own names stay as they are.</summary>
    public static string Title(string measure, Model? model = null) => measure switch
    {
        _ when model?.Means.Any(mean => mean.Name == measure) == true => measure,
        "closed_form_mean" => "Closed form's mean",
        "control_error" or "social_cost" or "exploitability" or "optimality_gap" or "stationarity_residual" =>
            char.ToUpperInvariant(measure[0]) + measure[1..].Replace('_', ' '),
        ['m', 'e', 'a', 'n', '_', .. var variable] => $"Mean of {variable}",
        ['s', 'd', '_', .. var variable] => $"Standard deviation of {variable}",
        _ => measure,
    };

    public static IEnumerable<PageTable> Of(Model model, SavedResults saved)
    {
        var results = saved.Results;
        var caption = Prose.Join(
            model.Horizon is { } horizon ? $"Means and deviations are those at t = {horizon}." : null,
            results.Any(result => result.Intervals.Count > 0) ? "In brackets are 95% confidence intervals over the runs." : null,
            Measures.PriceOfAnarchy(saved) is { } price ? $"The price of anarchy, the ratio of the two social costs, is {Prose.Number(price, 4)}." : null);
        var rows = Rows(model, results).Append(["Stopped", .. results.Select(Stop)]);
        yield return new(caption, ["", .. results.Select(result => $"{result.Goal}")], [.. rows]);

        foreach (var result in results.Where(result => !result.Alternatives.IsEmpty))
        {
            Result[] all = [result, .. result.Alternatives.Take(MostAlternatives)];
            var kind = result.Goal == Goal.Game ? "equilibria" : "local optima of the planner";
            yield return new(
                $"Different starts found {result.Alternatives.Length + 1} {kind}. The figures show the first.",
                [$"{result.Goal}", .. all.Select((_, index) => $"{index + 1}")],
                [.. Rows(model, all)]);
        }
    }

    private static IEnumerable<string[]> Rows(Model model, IReadOnlyList<Result> results)
    {
        var columns = results.Select(result => (Result: result, Measures: Measures.Of(model, result))).ToList();
        return columns.SelectMany(column => column.Measures.Keys).Distinct().Select(string[] (name) =>
            [Title(name, model), .. columns.Select(column => column.Measures.TryGetValue(name, out var value) ? Cell(column.Result, name, value) : "")]);
    }

    private static string Cell(Result result, string name, double value) =>
        Prose.Number(value, result.Samples is null ? 6 : 3)
        + (result.Intervals.TryGetValue(name, out var interval) ? $" ({Prose.Number(interval.Low)} to {Prose.Number(interval.High)})" : "");

    private static string Stop(Result result) =>
        $"{result.StopReason.Spelled()}, after {(result.Samples is { } samples ? Prose.Count(samples, "sample") : Prose.Count(result.Iterations ?? 0, "iteration"))}";
}
