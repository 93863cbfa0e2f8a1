namespace Mfql.Studies;

/// <summary>The numbers of an experiment's results, with a column for each goal.</summary>
internal static class ResultTables
{
    private const int MostAlternatives = 20;

    /// <summary>The name of a measure for readers: "social_cost" is "Social cost". A model's own names stay as they are.</summary>
    public static string Title(string measure, Model? model = null) => measure switch
    {
        _ when model is not null && Measures.Named(model).Any(named => named.Name == measure) => measure,
        "closed_form_mean" => "Closed form's mean",
        "control_error" or "social_cost" or "exploitability" or "optimality_gap" or "stationarity_residual" or "clearing_residual" =>
            char.ToUpperInvariant(measure[0]) + measure[1..].Replace('_', ' '),
        ['m', 'e', 'a', 'n', '_', .. var variable] => $"Mean of {variable}",
        ['s', 'd', '_', .. var variable] => $"Standard deviation of {variable}",
        _ => measure,
    };

    public static IEnumerable<PageTable> Of(Model model, ExperimentResults saved)
    {
        var results = saved.Results;
        var caption = Prose.Join(
            model.Unknowns.Count > 0 ? Prose.OnlyGame : null,
            Prose.Negation(model),
            model.Horizon is { } horizon ? $"Means and deviations are those at t = {horizon}." : null,
            results.Any(result => result.Intervals.Count > 0) ? "In brackets are 95% confidence intervals over the runs." : null,
            Measures.PriceOfAnarchy(saved) is { } price
                ? $"The price of anarchy, the ratio of the two social costs, is {Prose.Number(price, 4)}."
                : null);
        var rows = Rows(model, results).Append(["Stop reason", .. results.Select(Stop)]);
        yield return new(caption, ["", .. results.Select(result => result.Goal.Title())], [.. rows]);

        var types = AgentType.Of(model);
        foreach (var result in types.Count > 0 ? results : [])
        {
            var (header, numbers) = AgentType.Summary(types, result);
            yield return new(
                $"{result.Goal.Title()}: each type of agent. Under a label is the share of the type that has it.",
                header,
                [.. numbers.Select(string[] (row) => [row.Name, .. row.Numbers.Select(number => Prose.Number(number, 4))])]);
        }

        foreach (var result in results.Where(result => !result.Alternatives.IsEmpty))
        {
            Result[] all = [result, .. result.Alternatives.Take(MostAlternatives)];
            var kind = result.Goal != Goal.Control ? "equilibria" : "policies that meet the planner's first-order conditions";
            yield return new(
                $"Different starts found {result.Alternatives.Length + 1} {kind}. The figures show the first.",
                [result.Goal.Title(), .. all.Select((_, index) => $"{index + 1}")],
                [.. Rows(model, all)]);
        }
    }

    private static IEnumerable<string[]> Rows(Model model, IReadOnlyList<Result> results)
    {
        var columns = results.Select(result => (Result: result, Measures: Measures.Of(model, result))).ToList();
        return columns.SelectMany(column => column.Measures.Keys).Distinct()
            .Where(name => !Measures.IsIdle(model, name, model.Horizon ?? 0)).Select(string[] (name) =>
            [Title(name, model),
                .. columns.Select(column => column.Measures.TryGetValue(name, out var value) ? Cell(column.Result, name, value) : "")]);
    }

    /// <summary>An interval has the digits that tell its ends apart. What is as small as a solver's tolerance has two.</summary>
    private static string Cell(Result result, string name, double value)
    {
        if (!result.Intervals.TryGetValue(name, out var interval))
        {
            return Prose.Number(value, Math.Abs(value) < 1e-7 ? 2 : result.Samples is null ? 6 : 3);
        }

        var digits = Enumerable.Range(3, 3)
            .FirstOrDefault(count => Prose.Number(interval.Low, count) != Prose.Number(interval.High, count), 6);
        return $"{Prose.Number(value, digits)} ({Prose.Number(interval.Low, digits)} to {Prose.Number(interval.High, digits)})";
    }

    private static string Stop(Result result) =>
        $"{result.StopReason.Spelled()}, after {(result.Samples is { } samples ? Prose.Count(samples, "sample") : Prose.Count(result.Iterations ?? 0, "iteration"))}";
}
