using System.Collections.Immutable;
using System.Globalization;

namespace Mfql.Studies;

/// <summary>One thing that a sweep varies.</summary>
/// <param name="Name">A parameter of the model, or a setting such as omega-q, method or seed.</param>
/// <param name="IsParameter">Whether it is a parameter of the model.</param>
/// <param name="Values">Its values as text: numbers in the invariant culture, or the names of choices.</param>
internal sealed record SweepAxis(string Name, bool IsParameter, ImmutableArray<string> Values)
{
    public bool IsSeed => Setting == Settings.Seed;

    public bool IsNumeric => Values.All(value => new Typed(Name, value).IsNumber);

    internal Setting? Setting => IsParameter ? null : Settings.All.First(setting => setting.Name == Name);

    /// <summary>Reads an axis. A name that is both a parameter and a setting means the parameter, unless it starts with two dashes.</summary>
    /// <param name="name">A parameter or a setting.</param>
    /// <param name="values">Values and ranges FROM:TO or FROM:TO:STEP, separated by commas.</param>
    /// <param name="parameters">The names of the model's parameters.</param>
    public static SweepAxis Parse(string name, string values, IReadOnlyCollection<string> parameters)
    {
        var setting = Settings.All.FirstOrDefault(known => known.Name == name.Replace('_', '-') || known.Flag == name);
        var parameter = Settings.Parameter(name, parameters);
        if (parameter is null && setting is null)
        {
            throw new ArgumentException($"'{name}' is neither a parameter of the model nor a setting. {Settings.Hint(name, parameters)}");
        }

        var items = values.Split(',', StringSplitOptions.TrimEntries);
        ImmutableArray<string> points = [.. items.SelectMany(item => Expand(name, item)).Take(Sweep.MostCells + 1)];
        Require.Distinct(points, $"The values of {name}, which commas separate,");
        return new(parameter ?? setting!.Name, parameter is not null, points);
    }

    /// <summary>A value as a long, as a double, or else as the text that it is.</summary>
    public static object Parsed(string value) =>
        long.TryParse(value, CultureInfo.InvariantCulture, out var whole)
            ? whole
            : new Typed("", value) is { IsNumber: true } typed ? typed.Number : value;

    public Experiment Apply(Experiment experiment, string value)
    {
        var typed = new Typed(Name, value);
        if (Setting is { } setting)
        {
            return setting.Apply(experiment, typed);
        }

        var parameters = new Dictionary<string, double>(experiment.Source.Parameters) { [Name] = typed.Number };
        return experiment with { Source = experiment.Source with { Parameters = parameters } };
    }

    /// <summary>The values of one item, each in one spelling, so that 1e3 and 1000 are the same cell.</summary>
    private static IEnumerable<string> Expand(string name, string item)
    {
        IEnumerable<object> values = item.Split(':').Select(part => new Typed(name, part)).ToList() switch
        {
            [_] => [Parsed(item)],
            [var from, var to] => Variable.Grid(name, from.Number, to.Number, 1).Values.Cast<object>(),
            [var from, var to, var step] => Variable.Grid(name, from.Number, to.Number, step.Number).Values.Cast<object>(),
            _ => throw new ArgumentException($"A range of {name} is FROM:TO or FROM:TO:STEP, but got '{item}'."),
        };
        return values.Select(value => Convert.ToString(value, CultureInfo.InvariantCulture)!);
    }
}
