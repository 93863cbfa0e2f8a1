using ScottPlot;

namespace Mfql.Studies;

/// <summary>The range and the ticks of an axis, in the plot's coordinates. On a log axis those are powers of ten.</summary>
internal sealed record Scale(Axis Axis, double From, double To)
{
    private const int MostCategories = 24;

    /// <summary>A range that holds the values, with a share of its width to spare at each end.</summary>
    public static Scale Around(Axis axis, IEnumerable<double> values, double margin)
    {
        if (axis.Categories.Count > 0)
        {
            return new(axis, -0.5, axis.Categories.Count - 0.5);
        }

        var shown = (axis.Range is { } range ? [range.Low, range.High] : values)
            .Where(axis.Holds).Select(value => Place(axis, value)).DefaultIfEmpty().ToList();
        var (low, high) = (shown.Min(), shown.Max());
        var size = Math.Max(Math.Abs(low), Math.Abs(high));

        // Values that differ only by rounding are shown as the constant that they are.
        var spare = high - low > Math.Max(1e-9 * size, 1e-290)
            ? margin * (high - low)
            : axis.IsLog || axis.IsWhole || size < 1e-290 ? 0.5 : 0.1 * size;
        return new(axis, low - spare, high + spare);
    }

    /// <summary>Where a value is drawn. One that is far outside the range, as 0 is on a log axis, is drawn just outside it.</summary>
    public double Place(double value) => Math.Clamp(Place(Axis, value), From - (To - From), To + (To - From));

    public Tick[] Ticks() =>
        Axis.Categories.Count > 0 ? [.. Categories()]
        : Axis.IsLog ? [.. Decades()]
        : [.. Even(From, To).Select(tick => Tick.Major(tick.Value, tick.Label))];

    private static double Place(Axis axis, double value) => axis.IsLog ? Math.Log10(Math.Max(value, 0)) : value;

    private IEnumerable<Tick> Categories()
    {
        var stride = (Axis.Categories.Count + MostCategories - 1) / MostCategories;
        return Axis.Categories.Index().Where(category => category.Index % stride == 0)
            .Select(category => Tick.Major(category.Index, category.Item));
    }

    /// <summary>Labels at some powers of ten, at 1, 2 and 5 times each over few decades, and at even steps within one.</summary>
    private IEnumerable<Tick> Decades()
    {
        if (To - From < 0.9)
        {
            return Even(Math.Pow(10, From), Math.Pow(10, To)).Select(tick => Tick.Major(Math.Log10(tick.Value), tick.Label));
        }

        var stride = (int)Math.Ceiling((To - From) / 7);
        var hasExponents = From < -5 || To >= 6;
        return
            from power in Enumerable.Range((int)Math.Floor(From), (int)(To - From) + 2)
            from digit in Enumerable.Range(1, stride == 1 ? 9 : 1)
            let place = power + Math.Log10(digit)
            where place >= From && place <= To
            let isLabelled = digit == 1 && power % stride == 0 || digit is 2 or 5 && To - From < 2.5
            let label = hasExponents ? FormattableString.Invariant($"{digit}e{power}") : Prose.Number(digit * Math.Pow(10, power), 1)
            select isLabelled ? Tick.Major(place, label) : Tick.Minor(place);
    }

    /// <summary>At most eight ticks, whose step is 1, 2 or 5 times a power of ten.</summary>
    private IEnumerable<(double Value, string Label)> Even(double low, double high)
    {
        var rough = Math.Max((high - low) / 7, Axis.IsWhole ? 1 : 0);
        var power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        var step = power * (rough / power) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
        var digits = 2 + (int)Math.Log10(Math.Max(Math.Max(Math.Abs(low), Math.Abs(high)) / step, 1));
        return Enumerable.Range(0, 8).Select(index => (Math.Ceiling(low / step) + index) * step).Where(value => value <= high)
            .Select(value => (value, Prose.Number(value, digits)));
    }
}
