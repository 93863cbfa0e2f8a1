using Mfql.Studies;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Mfql.Cli;

/// <summary>What learn and solve print for people: for each goal a table, plots, and what they mean.</summary>
internal sealed class ResultView(Model model, Result result)
{
    private const int MostAlternatives = 8;

    private readonly ClosedForm? form = Measures.ClosedFormOf(model, result);
    private readonly List<Quantity> means = Quantity.MeansOf(model);

    private bool IsLearned => result.Samples is not null;

    public static void Show(IAnsiConsole screen, Model model, ExperimentResults saved)
    {
        var changes = saved.Experiment.Source.Parameters.Select(parameter => $", {parameter.Key} = {parameter.Value}")
            .Concat(saved.Experiment.Source.Changes.Select(change => $", {change.Key} changes to {change.Value}"));
        var size = $"{Prose.Count(model.States.Count, "state")}, {Prose.Count(model.Actions.Count, "action")}";
        var time = model.Horizon is { } horizon ? $", horizon {horizon}" : "";
        screen.MarkupLine($"[bold]{Terminal.Escaped(model.Name)}[/]: {size}{time}{Terminal.Escaped(string.Concat(changes))}");
        if (Prose.Negation(model) is { } negation)
        {
            screen.WriteLine(negation);
        }

        var blocks = saved.Results.SelectMany(result => new ResultView(model, result).Blocks());
        foreach (var block in Sentences.Anarchy(saved) is { } anarchy ? blocks.Append(new Text(anarchy)) : blocks)
        {
            screen.WriteLine();
            screen.Write(new Rows(block));
        }
    }

    private IEnumerable<IRenderable> Blocks()
    {
        var formulation = result.Formulation is { } kind && !IsLearned ? $", {kind.Spelled()}" : "";
        yield return new Rows(
            new Rule($"[bold]{result.Goal.Title()}[/] ({result.Method}{formulation})").LeftJustified().RuleStyle("dim"),
            new Text(Sentences.Stop(result)));
        yield return model.Horizon is { } horizon ? OverTime(horizon) : AtRest();
        foreach (var view in AgentType.Of(model) is [_, ..] types ? ByType(types) : ByState(new(model, result)))
        {
            yield return view;
        }

        if ((form is null ? Measures.SeekClosedForm(model, result).Obstacle : Sentences.Gap(model, result, form)) is { } sentence)
        {
            yield return new Text(sentence);
        }

        if (!result.Alternatives.IsEmpty)
        {
            yield return new Rows(new Text(Sentences.Alternatives(result)), Alternatives());
        }
    }

    private static IEnumerable<IRenderable> SideBySide(IEnumerable<IRenderable> plots) =>
        plots.ToList() is [_, ..] all ? [new Columns(all) { Expand = false, Padding = new(0, 0, 2, 0) }] : [];

    private static IEnumerable<IRenderable> ByState(StateViews views) => SideBySide(views.Plots()).Concat(views.Lists());

    /// <summary>The whole population's course, a table of the types, and then each type that has any agents.</summary>
    private IEnumerable<IRenderable> ByType(List<AgentType> types)
    {
        var (header, rows) = AgentType.Summary(types, result);
        return SideBySide(new StateViews(model, result).OverTime().Select(plot => plot.Draw()))
            .Append(Tables.Of(header, rows.Select(string[] (row) => [row.Name, .. row.Numbers.Select(number => Numbers.Short(number, 4))])))
            .Concat(types.Where(type => type.Share(result) > 0).Select(type => new Rows(
                ByState(new(type.Outline, type.Within(result))).Prepend(new Markup($"[bold]Among those with {Terminal.Escaped(type.Name)}[/]")))));
    }

    private Table AtRest()
    {
        var rows = means.Select(mean => Row(mean, mean.Variable is null ? null : form?.Mean))
            .Concat(Quantity.DeviationsOf(model).Select(deviation => Row(deviation, form?.StandardDeviation)))
            .Concat(ControlErrors())
            .Concat(Certificates().Select(string[] (entry) => [entry.Label, Show(entry.Value), "", "", Show(entry.Exact)]));
        return Tables.Of(["", IsLearned ? "Learned" : result.Method == Certifier.Given ? "This policy" : "Solved", "Range of runs", "95% interval", "Closed form"], rows);
    }

    private Table OverTime(int horizon)
    {
        var times = Enumerable.Range(0, 5).Select(quarter => (int)((long)horizon * quarter / 4)).Distinct().ToList();
        var moments = times.Select(time => (Title: $"t = {time}", Time: time, Outcome: result.Timeline[time])).ToList();
        moments = result is { Before: { } before, After: { } after } ? [("Before", 0, before), .. moments, ("After", horizon, after)] : moments;
        var rows = means.Concat(Quantity.DeviationsOf(model))
            .Select(string[] (quantity) => [quantity.Label, .. moments.Select(moment =>
                Measures.IsIdle(model, quantity.Statistic ?? "", moment.Time) ? "" : Numbers.Short(quantity.Of(moment.Outcome), 4))])
            .Concat(Certificates().Select(string[] (entry) => [entry.Label, Show(entry.Value), .. moments.Skip(1).Select(_ => "")]));
        return Tables.Of(["", .. moments.Select(moment => moment.Title)], rows);
    }

    private string[] Row(Quantity quantity, double? exact)
    {
        var interval = result.Intervals.TryGetValue(quantity.Statistic ?? "", out var known) ? Span(known.Low, known.High) : "";
        return [quantity.Label, Show(quantity.Of(result)), RangeOfRuns(quantity.Of), interval, Show(exact)];
    }

    /// <summary>Averaging over runs cancels some of their errors, so one run's error is shown too.</summary>
    private IEnumerable<string[]> ControlErrors() =>
        form is null ? []
        : result.Runs.Length < 2 ? [["Control error", Numbers.Short(form.ControlError(result)), "", "", ""]]
        :
        [
            ["Control error of a run", Show(result.Runs.Average(form.ControlError)), RangeOfRuns(form.ControlError), "", ""],
            ["  of the mean policy", Show(form.ControlError(result)), "", "", ""],
        ];

    private IEnumerable<(string Label, double? Value, double? Exact)> Certificates() => new (string, double? Value, double?)[]
    {
        ("Social cost", result.Certificate?.SocialCost, form?.SocialCost),
        ("Optimality gap", result.Certificate?.OptimalityGap, null),
        ("Exploitability", result.Certificate?.Exploitability, null),
        ("Stationarity residual", model.Horizon is null ? result.Certificate?.StationarityResidual : null, null),
        ("Clearing residual", result.Certificate?.ClearingResidual, null),
        ("Bellman residual", result.Residuals?.Bellman, null),
        ("Population residual", result.Residuals?.Population, null),
    }.Where(entry => entry.Value is not null);

    private Table Alternatives()
    {
        var shown = means.Take(3).ToList();
        var rows = result.Alternatives.Take(MostAlternatives).Prepend(result).Select(string[] (other, index) =>
        [
            index == 0 ? "Above" : $"Other {index}",
            .. shown.Select(mean => Show(mean.Of(other.Final))),
            Show(other.Certificate?.SocialCost),
            Show(other.Certificate?.Gap),
        ]);
        return Tables.Of(
            ["", .. shown.Select(mean => mean.Label), "Social cost", result.Goal == Goal.Game ? "Exploitability" : "Optimality gap"], rows);
    }

    private string RangeOfRuns(Func<Outcome, double> value) =>
        result.Runs.Length < 2 ? "" : Span(result.Runs.Min(value), result.Runs.Max(value));

    private static string Span(double low, double high) => $"{Numbers.Short(low)} to {Numbers.Short(high)}";

    private string Show(double? value) => value is { } known ? Numbers.Short(known, IsLearned ? 3 : 6) : "";
}
