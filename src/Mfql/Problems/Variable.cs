using System.Collections.Immutable;
using System.Globalization;
using System.Runtime.InteropServices;

namespace Mfql;

/// <summary>One named coordinate of the states or the actions: a list of numbers or of labels.</summary>
public sealed class Variable
{
    private readonly bool rises;

    private Variable(string name, ImmutableArray<double> values, ImmutableArray<string> labels)
    {
        Name = name;
        Values = values;
        Labels = labels;
        rises = labels.IsEmpty && Enumerable.Range(1, values.Length - 1).All(point => values[point - 1] < values[point]);
        var spacing = (values[^1] - values[0]) / (values.Length - 1);
        var even = values.Index().All(point => Math.Abs(point.Item - values[0] - point.Index * spacing) <= 1e-7 * spacing);
        Spacing = labels.IsEmpty && even ? spacing : null;
    }

    /// <summary>The variable's name.</summary>
    public string Name { get; }

    /// <summary>The value at each point. Labels have the values 0, 1, 2 and so on.</summary>
    public ImmutableArray<double> Values { get; }

    /// <summary>The label of each point, or none for a numeric variable.</summary>
    public ImmutableArray<string> Labels { get; }

    /// <summary>The distance between neighbours, where the values are numbers that rise evenly.</summary>
    public double? Spacing { get; }

    /// <summary>The number of points.</summary>
    public int Count => Values.Length;

    /// <summary>For an AR(1) state, the probability of each next point, in a row for each point.</summary>
    internal double[][]? Chain { get; private init; }

    /// <summary>Whether the values come from a formula, so that nobody typed all their digits, or wants to read them.</summary>
    private bool IsComputed { get; init; }

    /// <summary>An even grid that includes both ends. Its values are as one would type them: 0.3, not 0.30000000000000004.</summary>
    public static Variable Grid(string name, double from, double to, double step)
    {
        Require.That(double.IsFinite(to - from), $"The grid of {name} needs finite ends, but has {from} and {to}.");
        Require.That(from <= to, $"The grid of {name} is empty: it runs from {from} up to {to}.");
        Require.Positive(step, $"The step of {name}");
        var steps = Math.Round((to - from) / step);
        Require.That(steps < Limits.Points, $"The grid of {name} would have {steps + 1:G9} points, past the limit of {Limits.Points:N0}.");
        Require.That(Math.Abs((to - from) / step - steps) <= 1e-7, $"The step {step} of {name} does not divide its range from {from} to {to}.");
        var size = Math.Max(Math.Abs(from), Math.Abs(to));
        return OfNumbers(name, Enumerable.Range(0, (int)steps + 1).Select(index => AsTyped(from + index * (to - from) / Math.Max(steps, 1), size)));
    }

    /// <summary>A grid of from + (to − from)·uᵖ for evenly spaced u from 0 to 1. A power above 1 crowds the points at the low end.</summary>
    public static Variable Spaced(string name, double from, double to, int points, double power = 1)
    {
        Require.That(from < to && double.IsFinite(to - from), $"The grid of {name} needs finite ends, the lower one first, but has {from} and {to}.");
        Require.InRange(points, 2, Limits.Points, $"The number of points of {name}");
        Require.Positive(power, $"The power of {name}");
        var size = Math.Max(Math.Abs(from), Math.Abs(to));
        var values = power == 1
            ? Grid(name, from, to, (to - from) / (points - 1)).Values
            : OfNumbers(name, Core.Grid.spaced(from, to, points, power).Select(value => Math.Abs(value) < 1e-9 * size ? value : AsTyped(value, size))).Values;
        return new(name, values, []) { IsComputed = true };
    }

    /// <summary>A state of a <see cref="Model"/> that follows an AR(1) process by itself, after each step's moves, on Rouwenhorst's chain.</summary>
    /// <param name="name">Its name.</param>
    /// <param name="points">The number of points.</param>
    /// <param name="persistence">The correlation between one step and the next.</param>
    /// <param name="deviation">The stationary standard deviation.</param>
    /// <param name="mean">The stationary mean.</param>
    public static Variable Autoregressive(string name, int points, double persistence, double deviation, double mean = 0)
    {
        Require.InRange(points, 1, Limits.AutoregressivePoints, $"The number of points of {name}");
        Require.That(Math.Abs(persistence) < 1, $"The persistence of {name} must be above -1 and below 1, but is {persistence}.");
        Require.Positive(deviation, $"The deviation of {name}");
        var (values, chain) = Core.Grid.rouwenhorst(points, persistence, deviation, mean);
        return new(name, OfNumbers(name, values).Values, []) { Chain = chain, IsComputed = true };
    }

    /// <summary>A variable that takes the given distinct numbers.</summary>
    public static Variable OfNumbers(string name, params IEnumerable<double> values)
    {
        var points = Points(name, values);
        Require.That(points.All(double.IsFinite), $"The values of {name} must be finite.");
        return new(name, points, []);
    }

    /// <summary>A variable that takes the given distinct labels.</summary>
    public static Variable OfLabels(string name, params IEnumerable<string> labels)
    {
        var points = Points(name, labels);
        return new(name, [.. Enumerable.Range(0, points.Length).Select(index => (double)index)], points);
    }

    /// <summary>The label or the number at a point, as text. A point of a spaced grid or an AR(1) state has seven digits.</summary>
    public string Text(int point) => Labels.IsEmpty ? Values[point].ToString(IsComputed ? "G7" : null, CultureInfo.InvariantCulture) : Labels[point];

    /// <summary>
    /// Splits a value between two neighbouring points, keeping its mean: the lower point, and the share of the one after it.
    /// A value past an end goes wholly to that end.
    /// </summary>
    public (int Lower, double UpperShare) Split(double value)
    {
        if (!rises)
        {
            throw new InvalidOperationException($"A value can be split only among numbers that rise, and those of {Name} do not.");
        }

        return Core.Grid.split(ImmutableCollectionsMarshal.AsArray(Values), value);
    }

    private static ImmutableArray<T> Points<T>(string name, IEnumerable<T> items)
        where T : notnull
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(items);
        ImmutableArray<T> points = [.. items.Take(Limits.Points + 1)];
        Require.InRange(points.Length, 1, Limits.Points, $"The number of values of {name}");
        Require.Distinct(points, $"The values of {name}");
        return points;
    }

    /// <summary>The short decimal that a value misses only by rounding, if there is one. Adding 0 turns −0 into 0.</summary>
    private static double AsTyped(double value, double size)
    {
        var scale = Math.Pow(10, Math.Clamp(11 - Math.Ceiling(Math.Log10(size)), 0, 22));
        var typed = Math.Round(value * scale) / scale;
        return (Math.Abs(typed - value) <= 1e-15 * size ? typed : value) + 0.0;
    }
}
