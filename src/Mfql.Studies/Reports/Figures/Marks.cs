using ScottPlot;
using SkiaSharp;

namespace Mfql.Studies;

/// <summary>Adds a panel's series to a plot.</summary>
internal sealed class Marks(Plot plot, Panel panel, Scale x, Scale y, Lettering font)
{
    /// <summary>A longer series is thinned, as the plot has fewer pixels than this across.</summary>
    private const int MostPoints = 800;

    private const int MostDots = 80;
    private const int MostWhiskers = 12;
    private const float NumberSize = 11.5f;

    private static readonly (string Colour, float[] Dashes, MarkerShape Shape)[] Styles =
    [
        ("#D55E00", [], MarkerShape.FilledCircle),
        ("#0072B2", [7, 4], MarkerShape.FilledSquare),
        ("#009E73", [9, 4, 1, 4], MarkerShape.FilledTriangleUp),
        ("#E69F00", [2, 4], MarkerShape.FilledDiamond),
        ("#CC79A7", [14, 5], MarkerShape.FilledTriangleDown),
        ("#56B4E9", [7, 4, 1, 4, 1, 4], MarkerShape.OpenCircle),
        ("#777777", [4, 4], MarkerShape.OpenSquare),
        ("#000000", [], MarkerShape.OpenDiamond),
    ];

    public LegendItem Key(Series series, string label) => new()
    {
        LabelText = label,
        LabelOffsetY = 2,
        LineStyle = LineOf(series),
        MarkerStyle = MarkerOf(series),
        FillColor = series.Mark == Mark.Bars ? ColourOf(series) : Colors.Transparent,
    };

    /// <summary>Bands go first, so that none hides a line.</summary>
    public void AddAll()
    {
        var all = panel.Series.Select(series => series with { Points = Thinned([.. series.Points.Where(point => panel.X.Holds(point.X))]) })
            .ToList();
        all.FindAll(series => !HasWhiskers(series)).ForEach(AddBand);
        foreach (var (index, series) in all.Index())
        {
            // On an axis of categories, the series share each one's width.
            var width = panel.X.Categories.Count == 0 || panel.Heat is not null ? 0 : (series.Mark == Mark.Bars ? 0.8 : 0.4) / all.Count;
            var shift = (index - (all.Count - 1) / 2.0) * width;
            var moved = series with { Points = [.. series.Points.Select(point => point with { X = point.X + shift })] };
            if (series.Mark == Mark.Bars)
            {
                AddBars(moved, width);
                AddNumbers(moved, width);
            }
            else
            {
                AddCurve(moved);
            }

            if (HasWhiskers(series))
            {
                AddWhiskers(moved);
            }
        }
    }

    private static Color ColourOf(Series series) => Color.FromHex(Styles[(int)series.Look].Colour);

    /// <summary>Dashes tell colours apart, so a panel's only colour has none.</summary>
    private LineStyle LineOf(Series series)
    {
        var isReference = series.Look >= Look.Grey;
        var isAlone = !isReference && panel.Series.All(other => other.Look == series.Look || other.Look >= Look.Grey);
        return new()
        {
            Color = ColourOf(series),
            Width = series.Mark is not (Mark.Line or Mark.LinkedDots) ? 0 : isReference || series.Points.Count > MostDots ? 1.4f : 1.9f,
            Pattern = !isAlone && Styles[(int)series.Look].Dashes is [_, ..] dashes
                ? new(dashes, 0, series.Look.ToString())
                : LinePattern.Solid,
        };
    }

    private static MarkerStyle MarkerOf(Series series)
    {
        var (shape, count) = (Styles[(int)series.Look].Shape, series.Points.Count);
        var (size, outline) = series.Mark switch
        {
            Mark.Rings => (11, 2.5f),
            Mark.Bars => (0, 0),
            Mark.Line when count > 1 => (0, 0),
            _ when count > MostDots => (series.Mark == Mark.Dots ? 3 : 0, 0),
            _ => (series.Look is Look.Green or Look.Orange or Look.Purple ? 7.5f : 5.5f, series.Look >= Look.Sky ? 1.3f : 0),
        };
        shape = size == 0 ? MarkerShape.None
            : series.Mark != Mark.Rings ? shape
            : series.Look == Look.Vermilion ? MarkerShape.OpenCircle : MarkerShape.OpenSquare;
        return new(shape, size, ColourOf(series)) { LineWidth = outline, CustomRenderer = new UndashedMarker() };
    }

    /// <summary>Keeps the lowest and the highest point of each stretch, so that no spike is lost.</summary>
    private static Point[] Thinned(Point[] points) => points.Length <= MostPoints ? points :
        [.. points.Chunk(2 * points.Length / MostPoints + 1).SelectMany(stretch =>
            new[] { stretch.MinBy(point => point.Y), stretch.MaxBy(point => point.Y) }.OrderBy(point => point.X))];

    /// <summary>Whiskers take a band's place where there is nothing between the points, or where many bands would run into mud.</summary>
    private bool HasWhiskers(Series series) =>
        panel.X.Categories.Count > 0 || series.Points.Count == 1
        || panel.Series.Count > 2 && series.Mark == Mark.LinkedDots && series.Points.Count <= MostWhiskers;

    private void AddBand(Series series)
    {
        var banded = series.Points.Where(point => point.Low <= point.High).ToList();
        if (banded.Count > 1)
        {
            var band = plot.Add.FillY(banded, point => (x.Place(point.X), y.Place(point.High), y.Place(point.Low)));
            (band.FillColor, band.LineWidth, band.MarkerSize) = (ColourOf(series).WithAlpha(0.18), 0, 0);
        }
    }

    private void AddWhiskers(Series series)
    {
        foreach (var point in series.Points.Where(point => point.Low < point.High))
        {
            var whisker = plot.Add.Line(x.Place(point.X), y.Place(point.Low), x.Place(point.X), y.Place(point.High));
            (whisker.LineColor, whisker.LineWidth) = (series.Mark == Mark.Bars ? Colors.Black : ColourOf(series).WithAlpha(0.7), 1.2f);
        }
    }

    private IEnumerable<Point> Placed(Series series) => series.Points.Where(point => panel.Y.Holds(point.Y));

    private void AddBars(Series series, double width) => plot.Add.Bars(Placed(series).Select(point => new Bar
    {
        Position = point.X,
        Value = y.Place(point.Y),
        ValueBase = y.Place(0),
        Size = 0.94 * width,
        FillColor = ColourOf(series),
        LineWidth = 0,
    }).ToList());

    /// <summary>Writes each bar's value at its end, so that 0 is not taken for a gap, if there is room for all of the panel's.</summary>
    private void AddNumbers(Series series, double width)
    {
        var room = width / panel.X.Categories.Count * (PanelPlot.Width - 100);
        if (panel.Series.SelectMany(one => one.Points).Any(point => font.Width(Prose.Number(point.Y), NumberSize) > room))
        {
            return;
        }

        foreach (var point in Placed(series))
        {
            var end = point.Y < 0 ? double.MinNumber(point.Y, point.Low) : double.MaxNumber(point.Y, point.High);
            var text = plot.Add.Text(Prose.Number(point.Y), point.X, y.Place(end));
            (text.LabelFontName, text.LabelFontSize, text.LabelFontColor) = (font.Name, NumberSize, Colors.Black);
            (text.Alignment, text.OffsetY) = point.Y < 0 ? (Alignment.UpperCenter, 2) : (Alignment.LowerCenter, 0);
        }
    }

    /// <summary>A value that has no place on the axis leaves a gap in the line.</summary>
    private void AddCurve(Series series)
    {
        if (!Placed(series).Any())
        {
            return;
        }

        var curve = plot.Add.Scatter(series.Points.Select(
            point => new Coordinates(x.Place(point.X), panel.Y.Holds(point.Y) ? y.Place(point.Y) : double.NaN)).ToList());
        (curve.LineStyle, curve.MarkerStyle) = (LineOf(series), MarkerOf(series));
        if (series.Mark == Mark.Rings)
        {
            curve.MarkerSize = 31;
        }
    }

    /// <summary>ScottPlot leaves a line's dashes on the paint, and Skia then complains on standard error of each marker in an SVG.</summary>
    private sealed class UndashedMarker : IMarker
    {
        public void Render(SKCanvas canvas, Paint paint, Pixel center, float size, MarkerStyle markerStyle)
        {
            paint.SKPathEffect = null!;
            markerStyle.Shape.GetMarker().Render(canvas, paint, center, size, markerStyle);
        }
    }
}
