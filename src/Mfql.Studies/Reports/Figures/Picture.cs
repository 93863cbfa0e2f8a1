using System.Text.RegularExpressions;
using System.Xml.Linq;
using SkiaSharp;

namespace Mfql.Studies;

/// <summary>A figure that is laid out, to be drawn as SVG or PNG. It needs a font: see <see cref="Lettering.Obstacle"/>.</summary>
internal sealed partial class Picture(Figure figure) : IDisposable
{
    /// <summary>A PNG has this many pixels for each of the SVG's, to stay sharp in print and on dense screens.</summary>
    private const int Density = 2;

    private readonly PanelPlot[][] rows = [.. figure.Rows.Select(row => Array.ConvertAll(row, panel => new PanelPlot(panel, row, figure)))];

    /// <summary>Skia's opening tag for one or two panels across, and the title and white ground that follow it here.</summary>
    public static Signature SvgSignature { get; } =
        new("""<svg xmlns="[^"]*" xmlns:xlink="[^"]*" width="(480|960)" height="\d+" viewBox="[\d ]+"><title>[^<]*</title><rect fill="white" """);

    /// <summary>Skia's chunks for an opaque image that is 960 or 1920 pixels wide.</summary>
    public static Signature PngSignature { get; } = new(@"\x89PNG.{8}IHDR\0\0(\x03\xC0|\x07\x80).{4}\x08\x02.{11}sBIT.{11}IDAT");

    public string Svg() => Svg(figure.Title, rows);

    /// <summary>Each panel alone, so that a page can set them side by side or one above the other.</summary>
    public IEnumerable<(string Svg, int Height)> Panels() =>
        rows.SelectMany(row => row).Zip(figure.Panels, (plot, panel) => (Svg(panel.Title, [[plot]]), plot.Height));

    public void WritePng(Stream stream)
    {
        var size = SizeOf(rows);
        using var surface = SKSurface.Create(
            new SKImageInfo(Density * size.Width, Density * size.Height, SKColorType.Rgba8888, SKAlphaType.Opaque));
        surface.Canvas.Scale(Density);
        Draw(surface.Canvas, rows);
        using var pixels = surface.PeekPixels();
        using var png = pixels.Encode(new SKPngEncoderOptions(SKPngEncoderFilterFlags.NoFilters, zLibLevel: 4))!;
        png.SaveTo(stream);
    }

    public void Dispose() => Array.ForEach(rows, row => Array.ForEach(row, plot => plot.Dispose()));

    private static SKSizeI SizeOf(PanelPlot[][] grid) =>
        new(PanelPlot.Width * grid[0].Length, grid.Sum(row => row.Max(plot => plot.Height)));

    private static void Draw(SKCanvas canvas, PanelPlot[][] grid)
    {
        canvas.Clear(SKColors.White);
        var top = 0;
        foreach (var row in grid)
        {
            foreach (var (column, plot) in row.Index())
            {
                using var restore = new SKAutoCanvasRestore(canvas);
                canvas.Translate(column * PanelPlot.Width, top);
                plot.Draw(canvas);
            }

            top += row.Max(plot => plot.Height);
        }
    }

    private static string Svg(string title, PanelPlot[][] grid)
    {
        var size = SizeOf(grid);
        using var stream = new MemoryStream();
        using (var canvas = SKSvgCanvas.Create(SKRect.Create(size), stream))
        {
            Draw(canvas, grid);
        }

        stream.Position = 0;
        var svg = XElement.Load(stream);
        svg.SetAttributeValue("viewBox", FormattableString.Invariant($"0 0 {size.Width} {size.Height}"));
        svg.AddFirst(new XElement(svg.Name.Namespace + "title", Prose.Visible(title)));
        foreach (var text in svg.Descendants(svg.Name.Namespace + "text"))
        {
            text.Value = text.Value.Trim('\n', '\t');
            text.SetAttributeValue("font-family", $"{text.Attribute("font-family")?.Value}, Arial, Helvetica, sans-serif");
        }

        // A heat map is a small bitmap, whose cells a viewer would otherwise blur.
        svg.Descendants(svg.Name.Namespace + "image").ToList()
            .ForEach(image => image.SetAttributeValue("style", "image-rendering:optimizeSpeed;image-rendering:pixelated"));
        svg.Descendants().Attributes("d").ToList().ForEach(path => path.Value = FineDigits().Replace(path.Value, ""));
        return svg.ToString(SaveOptions.DisableFormatting);
    }

    /// <summary>The digits of a coordinate that are finer than a hundredth of a pixel.</summary>
    [GeneratedRegex(@"(?<=\.\d\d)\d+(?![\de])")]
    private static partial Regex FineDigits();
}
