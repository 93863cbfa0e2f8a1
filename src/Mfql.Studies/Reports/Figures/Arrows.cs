using ScottPlot;

namespace Mfql.Studies;

/// <summary>A move from a point, in the units of a panel's axes.</summary>
internal readonly record struct Shift(double X, double Y, double Across, double Up);

/// <summary>Moves on an even grid, shown as arrows. Their lengths compare within a figure.</summary>
/// <param name="Moves">The moves.</param>
/// <param name="Width">The distance between neighbouring arrows along the x axis.</param>
/// <param name="Height">The same along the y axis.</param>
internal sealed record Arrows(IReadOnlyList<Shift> Moves, double Width, double Height)
{
    /// <summary>The most arrows along a side that can be told apart.</summary>
    public const int MostAlong = 18;

    /// <summary>The share of the distance between arrows that the longest spans, and the share below which one is a dot.</summary>
    private const double Longest = 0.7, Shortest = 0.1;

    /// <summary>The share of arrows that are drawn to scale. The rest are cut short, or a few far jumps would hide all others.</summary>
    private const double ToScale = 0.9;

    /// <summary>Brewer's yellow, green and blue, without the dark end, on which arrows would be lost. No shade looks blank.</summary>
    public static IColormap Ground { get; } =
        new ScottPlot.Colormaps.CustomInterpolated(Color.FromHex(["#F6FBC6", "#C7E9B4", "#7FCDBB", "#41B6C4", "#1D91C0", "#225EA8"]));

    public void AddTo(Plot plot, IEnumerable<Arrows> alike)
    {
        var sizes = alike.SelectMany(arrows => arrows.Moves.Select(arrows.Size)).Where(size => size > 0).Order().ToList();
        var full = sizes.Count == 0 ? 1 : sizes[(int)(ToScale * sizes.Count)];
        foreach (var move in Moves)
        {
            var half = Longest / 2 / Math.Max(full, Size(move));
            if (2 * half * Size(move) < Shortest)
            {
                var dot = plot.Add.Marker(move.X, move.Y, MarkerShape.FilledCircle, 4, Colors.Black);
                (dot.MarkerStyle.OutlineColor, dot.MarkerStyle.OutlineWidth) = (Colors.White, 0.6f);
                continue;
            }

            var arrow = plot.Add.Arrow(move.X - half * move.Across, move.Y - half * move.Up, move.X + half * move.Across, move.Y + half * move.Up);
            (arrow.ArrowFillColor, arrow.ArrowLineColor, arrow.ArrowLineWidth) = (Colors.Black, Colors.White, 0.5f);
            (arrow.ArrowWidth, arrow.ArrowheadWidth, arrow.ArrowheadLength, arrow.ArrowheadAxisLength) = (2.2f, 7, 6, 6);
        }
    }

    private double Size(Shift move) => Math.Max(Math.Abs(move.Across) / Width, Math.Abs(move.Up) / Height);
}
