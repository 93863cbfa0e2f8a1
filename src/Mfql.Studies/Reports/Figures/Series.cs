using MathNet.Numerics.Statistics;

namespace Mfql.Studies;

/// <summary>Points that are drawn alike. A series without a name is left out of the legend.</summary>
internal sealed record Series(string Name, Mark Mark, Look Look, IReadOnlyList<Point> Points)
{
    /// <summary>A level across a range of x.</summary>
    public static Series Level(string name, Look look, double from, double to, double y) =>
        new(name, Mark.Line, look, [new(from, y), new(to, y)]);

    /// <summary>A function's graph, at enough points to look smooth.</summary>
    public static Series Graph(string name, Look look, double from, double to, Func<double, double> function)
    {
        const int Steps = 200;
        return new(name, Mark.Line, look,
            [.. Enumerable.Range(0, Steps + 1).Select(step => from + (to - from) * step / Steps).Select(x => new Point(x, function(x)))]);
    }
}

/// <summary>A point, with the two ends of its band where it has one.</summary>
internal readonly record struct Point(double X, double Y, double Low = double.NaN, double High = double.NaN)
{
    /// <summary>The mean of several runs, with a band from the least to the greatest.</summary>
    public static Point Spanning(double x, IEnumerable<double> runs)
    {
        var values = runs.ToArray();
        return values.Length < 2 ? new(x, values.Mean()) : new(x, values.Mean(), values.Min(), values.Max());
    }

    /// <summary>The root mean square of several runs' errors, with a band from the least to the greatest.</summary>
    public static Point OfErrors(double x, IEnumerable<double> runs)
    {
        var sizes = runs.Select(Math.Abs).ToArray();
        return Spanning(x, sizes) with { Y = sizes.RootMeanSquare() };
    }
}

/// <summary>How a series is drawn.</summary>
internal enum Mark
{
    Line,
    Dots,
    LinkedDots,

    /// <summary>Bars from zero, on an axis of categories. The series of a panel stand side by side.</summary>
    Bars,

    /// <summary>Outlines around cells of a heat map.</summary>
    Rings,
}

/// <summary>Okabe and Ito's colours. Each comes with its own dashes and marker, so that none is told by colour alone.</summary>
internal enum Look
{
    Vermilion,
    Blue,
    Green,
    Orange,
    Purple,
    Sky,
    Grey,

    /// <summary>For what is known exactly.</summary>
    Black,
}
