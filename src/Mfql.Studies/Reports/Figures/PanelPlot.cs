using ScottPlot;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace Mfql.Studies;

/// <summary>One panel as a ScottPlot plot, with its legend underneath, where it covers nothing.</summary>
internal sealed class PanelPlot : IDisposable
{
    public const int Width = 480;

    private const int PlainHeight = 330;
    private const int Gap = 10;
    private const float TitleSize = 15, LabelSize = 14, TickSize = 12.5f;
    private const float LongestCategory = 110;
    private const int MostCellsWithNumbers = 60;

    private readonly Plot plot = new();
    private readonly Legend legend;
    private readonly Lettering font;
    private readonly int plotHeight = PlainHeight;

    /// <summary>Lays out a panel. Its row of the figure includes the panel itself.</summary>
    public PanelPlot(Panel panel, IReadOnlyList<Panel> row, Figure figure)
    {
        string[] labels = [panel.Title, panel.X.Label, panel.Y.Label, panel.Heat?.Label ?? ""];
        font = Lettering.For([.. labels, .. panel.X.Categories, .. panel.Y.Categories, .. panel.Series.Select(series => series.Name)]);
        var (x, y) = ScalesOf(panel, row);
        plot.Title(font.Fit(panel.Title, TitleSize, Width - 110));
        Dress(plot.Axes.Title.Label, TitleSize);
        Dress(plot.Axes.Bottom, x, Width - 130);
        Dress(plot.Axes.Left, y, PlainHeight - 60);
        (plot.Axes.Left.MinimumSize, plot.Axes.Right.MinimumSize) = (64, panel.Heat is null ? 20 : 0);
        plotHeight += FitCategories(x);
        (plot.Grid.MajorLineColor, plot.Grid.IsVisible) = (Color.FromHex("#EAEAEA"), panel.Heat is null);
        plot.Grid.XAxisStyle.IsVisible = panel.X.Categories.Count == 0;
        if (panel.Heat is { } heat)
        {
            AddHeat(heat, figure.Panels.Select(other => other.Heat).OfType<HeatMap>().Where(other => other.Label == heat.Label), panel.Arrows is not null);
            panel.Arrows?.AddTo(plot, figure.Panels.Select(other => other.Arrows).OfType<Arrows>());
        }

        var marks = new Marks(plot, panel, x, y, font);
        marks.AddAll();
        plot.Axes.SetLimits(x.From, x.To, y.From, y.To);
        plot.HideLegend();
        legend = LegendOf(panel, marks);
        using var paint = Paint.NewDisposablePaint();
        Height = plotHeight + (legend.ManualItems.Count == 0
            ? 0
            : (int)legend.GetLayout(new(Width, PlainHeight), paint).LegendRect.Height + 8);
    }

    public int Height { get; }

    /// <summary>Draws at the canvas's origin.</summary>
    public void Draw(SKCanvas canvas)
    {
        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        plot.Render(canvas, Width - Gap, plotHeight);
        using var paint = Paint.NewDisposablePaint();
        if (legend.ManualItems.Count > 0)
        {
            legend.Render(canvas, paint, new PixelRect(0, Width, Height, plotHeight), Alignment.UpperCenter);
        }
    }

    public void Dispose() => plot.Dispose();

    private static (Scale X, Scale Y) ScalesOf(Panel panel, IReadOnlyList<Panel> row)
    {
        if (panel.Heat is { } heat)
        {
            var (across, up) = (HeatMap.Edges(heat.X), HeatMap.Edges(heat.Y));
            return (new(panel.X, across.Low, across.High), new(panel.Y, up.Low, up.High));
        }

        var series = row.Where(other => other.Y.Label == panel.Y.Label && other.Y.IsLog == panel.Y.IsLog)
            .SelectMany(other => other.Series).ToList();

        // A band's lower end may be near 0 by chance, which would squeeze everything else on a log axis.
        var heights = series.SelectMany(one => one.Points)
            .SelectMany(point => new[] { point.Y, point.High, panel.Y.IsLog ? Math.Max(point.Low, point.Y / 2) : point.Low });
        var x = Scale.Around(panel.X, panel.Series.SelectMany(one => one.Points).Select(point => point.X), 0.025);
        if (!series.Exists(one => one.Mark == Mark.Bars))
        {
            return (x, Scale.Around(panel.Y, heights, 0.05));
        }

        // Bars start at 0, and need room for their numbers.
        var y = Scale.Around(panel.Y, heights.Append(0), 0.1);
        return (x, panel.Y.IsLog || heights.Any(height => height < 0) ? y : y with { From = 0 });
    }

    private void Dress(LabelStyle label, float size) => (label.FontName, label.FontSize, label.Bold) = (font.Name, size, false);

    private void Dress(IAxis axis, Scale scale, float length)
    {
        axis.Label.Text = font.Fit(scale.Axis.Label, LabelSize, length);
        Dress(axis.Label, LabelSize);
        Dress(axis.TickLabelStyle, TickSize);
        axis.TickGenerator = new NumericManual([.. scale.Ticks().Select(tick => new Tick(tick.Position, Shown(tick.Label), tick.IsMajor))]);
    }

    /// <summary>Breaks crowded labels of the x axis at their commas, or else stands them on end. Returns the height that this adds.</summary>
    private int FitCategories(Scale x)
    {
        const int MostLines = 3, LineHeight = 15;
        var (axis, ticks) = (plot.Axes.Bottom, x.Ticks());
        var labels = Array.ConvertAll(ticks, tick => tick.Label);
        if (x.Axis.Categories.Count == 0 || Fit(labels))
        {
            return 0;
        }

        var broken = Array.ConvertAll(labels, label => label.Split(", ", MostLines));
        if (Fit(broken.SelectMany(lines => lines)))
        {
            axis.TickGenerator = new NumericManual(
                [.. ticks.Zip(broken, (tick, lines) => Tick.Major(tick.Position, string.Join('\n', lines.Select(Shown))))]);
            return LineHeight * (broken.Max(lines => lines.Length) - 1);
        }

        (axis.TickLabelStyle.Rotation, axis.TickLabelStyle.Alignment) = (-90, Alignment.MiddleRight);
        axis.MinimumSize = Widest(labels) + 40;
        return (int)Widest(labels);

        float Widest(IEnumerable<string> texts) => texts.Max(text => font.Width(Shown(text), TickSize));
        bool Fit(IEnumerable<string> texts) => ticks.Length * (Widest(texts) + 6) <= Width - 150;
    }

    private string Shown(string tick) => font.Fit(tick, TickSize, LongestCategory);

    private void AddHeat(HeatMap heat, IEnumerable<HeatMap> alike, bool isUnderArrows)
    {
        var values = alike.SelectMany(other => other.Values).SelectMany(column => column).Where(double.IsFinite);
        var (scale, isCapped) = ColourScale(new(heat.Label), heat.Range is { } range ? [range.Low, range.High] : [.. values.Order()]);
        var cells = new double[heat.Y.Length, heat.X.Length];
        foreach (var (column, row) in heat.X.Index().SelectMany(column => heat.Y.Index(), (column, row) => (column.Index, row.Index)))
        {
            cells[heat.Y.Length - 1 - row, column] = Math.Clamp(heat.Values[column][row], scale.From, scale.To);
        }

        var (across, up) = (HeatMap.Edges(heat.X), HeatMap.Edges(heat.Y));
        var map = plot.Add.Heatmap(cells);
        (map.Colormap, map.ManualRange) = (isUnderArrows ? Arrows.Ground : new ScottPlot.Colormaps.Viridis(), new(scale.From, scale.To));
        map.Rectangle = new(across.Low, across.High, up.Low, up.High);
        var bar = plot.Add.ColorBar(map);
        Dress(bar.Axis, isCapped ? scale with { Axis = new($"{heat.Label} (capped)") } : scale, PlainHeight - 60);
        (bar.Width, bar.Axis.Label.OffsetX) = (14, 6);
        if (!isUnderArrows && cells.Length <= MostCellsWithNumbers && heat.X.Length <= 7 && heat.Y.Length <= 12)
        {
            AddNumbers(heat, scale);
        }
    }

    /// <summary>The range of the colours. A few cells that tower over the rest are capped, or all others would look alike.</summary>
    private static (Scale Scale, bool IsCapped) ColourScale(Axis axis, double[] sorted)
    {
        var most = sorted.Length == 0 ? 0 : sorted[(int)(0.995 * sorted.Length)];
        var isCapped = sorted.Length > 0 && sorted[^1] - sorted[0] > 3 * (most - sorted[0])
            && sorted[^1] - sorted[0] < 200 * (most - sorted[0]);
        return (Scale.Around(axis, isCapped ? [sorted[0], most] : sorted, 0), isCapped);
    }

    private void AddNumbers(HeatMap heat, Scale scale)
    {
        // Two digits of the whole range: more would be noise, and would not fit.
        var unit = Math.Pow(10, Math.Floor(Math.Log10(scale.To - scale.From)) - 1);
        foreach (var (column, x) in heat.X.Index())
        {
            foreach (var (value, y) in heat.Values[column].Zip(heat.Y).Where(cell => double.IsFinite(cell.First)))
            {
                var text = plot.Add.Text(Prose.Number(Math.Round(value / unit) * unit, 4), x, y);
                Dress(text.LabelStyle, 11.5f);
                text.Alignment = Alignment.MiddleCenter;
                text.LabelFontColor = value > (scale.From + scale.To) / 2 ? Colors.Black : Colors.White;
            }
        }
    }

    private Legend LegendOf(Panel panel, Marks marks)
    {
        var keys = new Legend(plot)
        {
            Orientation = Orientation.Horizontal,
            DisplayPlottableLegendItems = false,
            FontName = font.Name,
            FontSize = 13,
            SymbolWidth = 28,
            TightHorizontalWrapping = true,
            InterItemPadding = new(0, 14, 3, 0),
            Padding = new(10, 2),
            Margin = new(0),
            OutlineWidth = 0,
            ShadowColor = Colors.Transparent,
            BackgroundColor = Colors.Transparent,
        };
        keys.ManualItems.AddRange(panel.Series.Where(series => series.Name != "")
            .Select(series => marks.Key(series, font.Fit(series.Name, 13, Width - 100))));
        return keys;
    }
}
