using System.Collections.Immutable;
using System.Text.Json;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The document that learn, solve and certify print with --json. A field that does not apply is left out.</summary>
internal sealed partial class ResultJson(Utf8JsonWriter json, Model model, Host? host = null)
{
    public static void Write(Terminal terminal, Model model, ExperimentResults saved) =>
        terminal.WriteJson(json => new ResultJson(json, model, terminal.Host).Document(saved));

    private void Heading()
    {
        json.WriteString("model", model.Name);
        if (model.Formulas.IsReward)
        {
            json.WriteBoolean("rewardNegated", true);
        }
    }

    private void Document(ExperimentResults saved) => Object(null, () =>
    {
        Heading();
        Space("states", model.States);
        Space("actions", model.Actions);
        Number("horizon", model.Horizon);
        Array("results", saved.Results, Result);
        Number("priceOfAnarchy", Measures.PriceOfAnarchy(saved));
    });

    private void Space(string name, Space space) => Object(name, () =>
    {
        foreach (var (place, variable) in space.Variables.Index())
        {
            var points = Enumerable.Range(0, space.Count).Select(index => space.Point(index, place));
            Name(variable.Name);
            if (variable.Labels.IsEmpty)
            {
                Numbers([.. points.Select(point => variable.Values[point])]);
            }
            else
            {
                Array(null, points, point => json.WriteStringValue(variable.Labels[point]));
            }
        }
    });

    private void Result(Result result) => Object(null, () =>
    {
        json.WriteString("goal", result.Goal.Spelled());
        json.WriteString("method", result.Method);
        if (result.Formulation is { } formulation)
        {
            json.WriteString("formulation", formulation.Spelled());
        }

        json.WriteString("stopReason", result.StopReason.Spelled());
        Whole("samples", result.Samples);
        Whole("iterations", result.Iterations);
        Number("seconds", result.Seconds);
        Outcome(result, result.Timeline);
        Evidence(result);
        if (!result.Toll.IsEmpty)
        {
            json.WritePropertyName("toll");
            OverTime(result.Timeline.IsEmpty, result.Toll, Numbers);
        }

        if (!result.PairToll.IsEmpty)
        {
            json.WritePropertyName("pairToll");
            OverTime(result.Timeline.IsEmpty, result.PairToll, Matrix);
        }

        if (!result.Contributions.IsEmpty)
        {
            Name("contributions");
            Numbers(result.Contributions);
        }

        var form = Measures.ClosedFormOf(model, result);
        if (form is not null)
        {
            Number("controlError", form.ControlError(result));
            ClosedForm(form);
        }

        if (result is { Before: { } before, After: { } after })
        {
            json.WritePropertyName("before");
            Result(before);
            json.WritePropertyName("after");
            Result(after);
        }

        Array("runs", result.Runs, run => Run(run, form));
        Array("alternatives", result.Alternatives, Result);
        Array("warnings", result.Warnings, json.WriteStringValue);
    });

    private void Evidence(Result result)
    {
        Number("exploitability", result.Certificate?.Exploitability);
        Number("stationarityResidual", result.Certificate?.StationarityResidual);
        Number("socialCost", result.Certificate?.SocialCost);
        Number("optimalityGap", result.Certificate?.OptimalityGap);
        Number("clearingResidual", result.Certificate?.ClearingResidual);
        Number("bellmanResidual", result.Residuals?.Bellman);
        Number("populationResidual", result.Residuals?.Population);
        if (result.Intervals.Count > 0)
        {
            Object(
                "intervals",
                () => result.Intervals.ToList().ForEach(entry => Array(entry.Key, [entry.Value.Low, entry.Value.High], Number)));
        }
    }

    private void ClosedForm(ClosedForm form) => Object("closedForm", () =>
    {
        Number("mean", form.Mean);
        Number("standardDeviation", form.StandardDeviation);
        Number("socialCost", form.SocialCost);
        Array("control", model.States.Variables[0].Values.Select(form.Control), Number);
    });

    private void Run(Run run, ClosedForm? form) => Object(null, () =>
    {
        Whole("seed", run.Seed);
        json.WriteString("stopReason", run.StopReason.Spelled());
        Whole("samples", run.Samples);
        Outcome(run, run.Timeline);
        Number("controlError", form?.ControlError(run));
    });

    private void Outcome(Outcome outcome, ImmutableArray<Outcome> timeline)
    {
        Field("distribution", moment => Numbers(moment.Distribution));
        Field("policy", moment => Matrix(moment.Policy));
        Field("value", moment => Numbers(moment.Value));
        Object("statistics", () => Measures.StatisticNames(model).ToList().ForEach(
            name => Field(name, moment => Number(moment.Statistics.GetValueOrDefault(name, double.NaN)))));
        if (model.Means.Where(mean => outcome.Entries.ContainsKey(mean.Name)).ToList() is [_, ..] indexed)
        {
            Object("entries", () => indexed.ForEach(mean => Field(mean.Name, moment => Nested(moment.Entries[mean.Name], Measures.AxesOf(model, mean)))));
        }

        void Field(string name, Action<Outcome> write)
        {
            json.WritePropertyName(name);
            OverTime(timeline.IsEmpty, timeline.IsEmpty ? [outcome] : timeline, write);
        }
    }

    /// <summary>Numbers as arrays within arrays, one level for each variable.</summary>
    private void Nested(ImmutableArray<double> numbers, List<Variable> axes)
    {
        if (axes is [var outer, _, ..])
        {
            var length = numbers.Length / outer.Count;
            Array(null, Enumerable.Range(0, outer.Count), point => Nested(numbers.Slice(point * length, length), axes[1..]));
        }
        else
        {
            Numbers(numbers);
        }
    }

    /// <summary>The only moment of a stationary problem, or an array over time.</summary>
    private void OverTime<T>(bool isStationary, ImmutableArray<T> moments, Action<T> write)
    {
        if (isStationary)
        {
            write(moments[0]);
        }
        else
        {
            Array(null, moments, write);
        }
    }

    private void Object(string? name, Action members)
    {
        Name(name);
        json.WriteStartObject();
        members();
        json.WriteEndObject();
    }

    private void Array<T>(string? name, IEnumerable<T> items, Action<T> write)
    {
        Name(name);
        json.WriteStartArray();
        foreach (var item in items)
        {
            write(item);
        }

        json.WriteEndArray();
    }

    private void Name(string? name)
    {
        if (name is not null)
        {
            json.WritePropertyName(name);
        }
    }

    private void Whole(string name, long? value)
    {
        if (value is { } known)
        {
            json.WriteNumber(name, known);
        }
    }

    private void Numbers(ImmutableArray<double> values)
    {
        if (host is null)
        {
            Array(null, values, Number);
        }
        else
        {
            host.WriteArray(json, [values.Length], [values]);
        }
    }

    private void Matrix(ImmutableArray<ImmutableArray<double>> rows)
    {
        if (host is null)
        {
            Array(null, rows, Numbers);
        }
        else
        {
            host.WriteArray(json, [rows.Length, rows.IsEmpty ? 0 : rows[0].Length], rows.AsSpan());
        }
    }

    private void Number(string name, double? value)
    {
        if (value is { } known)
        {
            Name(name);
            Number(known);
        }
    }

    /// <summary>JSON has no NaN or infinity, so they are null.</summary>
    private void Number(double value)
    {
        if (double.IsFinite(value))
        {
            json.WriteNumberValue(value);
        }
        else
        {
            json.WriteNullValue();
        }
    }
}
