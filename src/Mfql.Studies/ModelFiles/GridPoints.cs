namespace Mfql.Studies;

/// <summary>Finds which point of a variable a computed value is, allowing for rounding.</summary>
internal sealed class GridPoints
{
    private readonly Variable variable;
    private readonly double[] rising;
    private readonly int[] points;
    private readonly double tolerance;

    public GridPoints(Variable variable)
    {
        (this.variable, rising, points) = (variable, [.. variable.Values], [.. Enumerable.Range(0, variable.Count)]);
        Array.Sort(rising, points);
        tolerance = 1e-6 * rising.Zip(rising.Skip(1), (low, high) => high - low).DefaultIfEmpty(1e-3).Min();
    }

    /// <summary>The point that has a value, or NaN if there is none.</summary>
    public double Find(double value) => Nearest(value) is var rank && Math.Abs(rising[rank] - value) <= tolerance ? points[rank] : double.NaN;

    /// <summary>What to do about a value that is no point.</summary>
    public string Advice(double value) => value < rising[0] || value > rising[^1] || double.IsNaN(value)
        ? $"it runs from {variable.Text(points[0])} to {variable.Text(points[^1])}: use clamp, or a condition in 'when'"
        : $"the nearest value is {variable.Text(points[Nearest(value)])}";

    private int Nearest(double value)
    {
        if (variable.Spacing is { } spacing)
        {
            return Math.Clamp((int)Math.Round((value - rising[0]) / spacing), 0, rising.Length - 1);
        }

        var found = Array.BinarySearch(rising, value);
        var above = Math.Min(found < 0 ? ~found : found, rising.Length - 1);
        return above > 0 && value - rising[above - 1] < rising[above] - value ? above - 1 : above;
    }
}
