using System.Collections.Immutable;
using Mfql.Studies;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Mfql.Cli;

/// <summary>
/// Where a result's population is and how it acts: curves over one variable, a heat map over two, and tables for few states
/// or for labels. With a horizon it shows the means over time, the last population and the first policy.
/// </summary>
internal sealed class StateViews(Model model, Result result)
{
    private const int MostListed = 12;
    private const int MostCurves = 4;
    private const int BarWidth = 12;

    private readonly Space states = model.States;
    private readonly Outcome last = result.Final;
    private readonly ClosedForm? form = Measures.ClosedFormOf(model, result);

    private bool IsFew => states.Count <= MostListed;

    private bool IsLine => !IsFew && states.Variables is [{ Labels.IsEmpty: true }];

    private bool IsPlane => !IsFew && states.Variables is [{ Spacing: not null }, { Spacing: not null }];

    /// <summary>Whether there are more times than the table of means shows.</summary>
    private bool IsLong => result.Timeline.Length > 5;

    /// <summary>Where the toll depends on the action, its mean under the policy is shown.</summary>
    private string TollName => result.PairToll.IsEmpty ? "Toll" : "Mean toll";

    private string AtStart => model.Horizon is null ? "" : " at t = 0";

    private string AtEnd => model.Horizon is null ? "" : $" at t = {model.Horizon}";

    public IEnumerable<IRenderable> Plots()
    {
        var plots = OverTime().Concat(IsLine ? OverLine() : IsPlane || IsFew ? [] : Marginals()).Select(plot => plot.Draw());
        return plots.Concat(HeatMaps());
    }

    public IEnumerable<IRenderable> Lists()
    {
        foreach (var (place, variable) in states.Variables.Index().Where(entry => !IsFew && !IsPlane && entry.Item.Count <= MostListed))
        {
            yield return Tables.Of([variable.Name, $"Share{AtEnd}", ""], Marginal(place).Select(string[] (mass, point) =>
                [variable.Brief(point), Numbers.Percent(mass), TextPlot.Bar(mass, 2 * BarWidth)]));
        }

        if (!IsLine || model.Actions.Variables.Any(variable => !variable.Labels.IsEmpty))
        {
            yield return ByState();
        }
    }

    private static TextPlot Over(Variable variable, string title, Func<int, double> value, Func<double, double>? reference = null)
    {
        var points = Enumerable.Range(0, variable.Count).OrderBy(point => variable.Values[point]).ToList();
        return new(title, (variable.Name, variable.Brief(points[0]), variable.Brief(points[^1])), [.. points.Select(value)])
        {
            Reference = reference is null ? null : [.. points.Select(point => reference(variable.Values[point]))],
        };
    }

    public IEnumerable<TextPlot> OverTime() => !IsLong ? [] : Quantity.MeansOf(model).Where(mean => result.Timeline.Select(mean.Of).All(double.IsFinite)).Take(MostCurves)
        .Select(mean => (mean.Label, Values: Measures.Course(model, result, mean.Statistic ?? "").Select(mean.Of).ToArray()))
        .Select(curve => new TextPlot($"{curve.Label} over time", ("t", "0", $"{curve.Values.Length - 1}"), curve.Values));

    private IEnumerable<IRenderable> HeatMaps()
    {
        var (first, timeline) = (states.Variables[0], result.Timeline);
        if (IsPlane)
        {
            var second = states.Variables[1];
            yield return TextPlot.HeatMap($"Distribution{AtEnd}", first, second, (x, y) => last.Distribution[x * second.Count + y]);
        }
        else if (IsLine && IsLong && first.Spacing is not null && timeline.Length <= Limits.Points)
        {
            var time = Variable.Grid("t", 0, timeline.Length - 1, 1);
            yield return TextPlot.HeatMap("Distribution over time", time, first, (t, x) => timeline[t].Distribution[x]);
        }
    }

    private IEnumerable<TextPlot> OverLine()
    {
        var variable = states.Variables[0];
        Func<double, double>? mass = form is not null && variable.Spacing is { } spacing ? x => form.Density(x) * spacing : null;
        yield return Over(variable, $"Distribution{AtEnd}", state => last.Distribution[state], mass) with { IsFilled = true };
        var curves = model.Actions.Variables.Index().Where(entry => entry.Item.Labels.IsEmpty || entry.Item.Count == 2);
        foreach (var (place, action) in curves.Take(MostCurves))
        {
            // The two labels have the values 0 and 1, so their mean is the probability of the second.
            var title = action.Labels.IsEmpty ? $"Control {action.Name}" : $"Probability of {action.Labels[1]}";
            yield return Over(
                variable, title + AtStart, state => result.ControlAt(state, model.Actions, place), form is null ? null : form.Control);
        }

        if (result.Toll is [var toll, ..])
        {
            yield return Over(variable, $"{TollName} per step{AtStart}", state => toll[state]);
        }
    }

    private IEnumerable<TextPlot> Marginals() => states.Variables.Index().Where(entry => entry.Item.Count > MostListed).Select(entry =>
    {
        var masses = Marginal(entry.Index);
        return Over(entry.Item, $"Distribution of {entry.Item.Name}{AtEnd}", point => masses[point]) with { IsFilled = true };
    });

    private double[] Marginal(int variable)
    {
        var masses = new double[states.Variables[variable].Count];
        for (var state = 0; state < states.Count; state++)
        {
            masses[states.Point(state, variable)] += last.Distribution[state];
        }

        return masses;
    }

    private Table ByState()
    {
        var all = Enumerable.Range(0, states.Count);
        var shown = IsFew ? all : all.OrderByDescending(state => last.Distribution[state]).Take(MostListed / 2);
        var names = string.Join(", ", states.Variables.Select(variable => variable.Name));
        string[] header = [IsFew ? names : $"Fullest {names}", $"Share{AtEnd}", "", $"Policy{AtStart}", $"Value{AtStart}", TollName + AtStart];
        return Tables.Of(header, shown.Select(string[] (state) =>
        [
            Point(states, state),
            Numbers.Percent(last.Distribution[state]),
            IsFew ? TextPlot.Bar(last.Distribution[state], BarWidth) : "",
            Policy(result.Policy[state]),
            Numbers.Short(result.Value[state], 4),
            result.Toll.IsEmpty ? "" : Numbers.Short(result.Toll[0][state], 4),
        ]));
    }

    private static string Point(Space space, int index) =>
        string.Join(", ", space.Variables.Select((variable, place) => variable.Brief(space.Point(index, place))));

    /// <summary>The likeliest actions, with their probabilities where the policy mixes.</summary>
    private string Policy(ImmutableArray<double> probabilities)
    {
        const double Negligible = 0.0005;
        const int MostActions = 3;
        var taken = probabilities.Index()
            .OrderByDescending(action => action.Item)
            .Where((action, rank) => rank == 0 || action.Item >= Negligible)
            .ToList();
        var parts = taken.Take(MostActions)
            .Select(action => Name(action.Index) + (taken.Count == 1 ? "" : $" ({Numbers.Percent(action.Item)})"));
        return string.Join("; ", parts) + (taken.Count > MostActions ? "; …" : "");

        string Name(int action) =>
            model.Actions.Variables.All(variable => !variable.Labels.IsEmpty)
                ? Point(model.Actions, action)
                : model.Actions.Brief(action);
    }
}
