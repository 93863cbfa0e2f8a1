namespace Mfql.Studies;

/// <summary>Finds which point of a variable a computed value is, allowing for rounding.</summary>
internal sealed class GridPoints
{
    private const double Sliver = 1e-12;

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

    public Variable Variable => variable;

    /// <summary>The point that has a value, or NaN if there is none.</summary>
    public double Find(double value) => Nearest(value) is var rank && Math.Abs(rising[rank] - value) <= tolerance ? points[rank] : double.NaN;

    /// <summary>The point at or below a value, or the first. It is NaN for NaN, as are the next two.</summary>
    public double Lower(double value) => double.IsNaN(value) ? value : points[Split(value).Rank];

    /// <summary>The point after that one, or the last.</summary>
    public double Upper(double value) => double.IsNaN(value) ? value : points[Math.Min(Split(value).Rank + 1, points.Length - 1)];

    /// <summary>The share of the upper point that keeps the value's mean.</summary>
    public double UpperShare(double value) => double.IsNaN(value) ? value : Split(value).Share;

    /// <summary>1 for a value past an end, and otherwise 0.</summary>
    public double Overshoots(double value) => value < rising[0] - tolerance || value > rising[^1] + tolerance ? 1 : 0;

    /// <summary>What to do about a value that is no point.</summary>
    public string Advice(double value) => value < rising[0] || value > rising[^1] || double.IsNaN(value)
        ? $"it runs from {variable.Text(points[0])} to {variable.Text(points[^1])}: use clamp, or a condition in 'when'"
        : $"the nearest value is {variable.Text(points[Nearest(value)])}{(variable.Labels.IsEmpty ? "; interpolate = true would split the move" : "")}";

    /// <summary>A share that is only rounding would give every state a neighbour that it was not meant to have.</summary>
    private (int Rank, double Share) Split(double value) => Core.Grid.split(rising, value) switch
    {
        (var rank, < Sliver) => (rank, 0),
        (var rank, > 1 - Sliver) => (rank + 1, 0),
        var split => split,
    };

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
