using System.Text.RegularExpressions;
using System.Xml.Linq;
using Mfql.Studies;
using SkiaSharp;

namespace Mfql.Tests;

/// <summary>A test that draws, and so needs a font.</summary>
public sealed class DrawingFactAttribute : FactAttribute
{
    public DrawingFactAttribute() => Skip = Lettering.Obstacle;
}

public sealed class DrawingTests : IDisposable
{
    private static readonly Axis X = new("x"), Y = new("y");

    private readonly ReportFolder report = new();

    public void Dispose() => report.Dispose();

    [Fact]
    public void AModelsTextStaysText()
    {
        const string Hostile = """
            name = "</title><script>alert(1)</script>"
            discount = 0.5
            cost = "1"
            # </pre><img src=x>
            [states]
            kind = ["größer", "人"]
            [actions]
            a = [0]
            [population]
            "größe" = "mean(1)"
            """;
        report.Run("solve --goal game", Hostile).Succeeded();
        Assert.DoesNotMatch("<script|<img src", report.Markup);
        Assert.All(["</title><script>alert(1)</script>", "# </pre><img src=x>"], text => Assert.Contains(text, report.Words, StringComparison.Ordinal));
        Assert.Equal(["größer", "人"], report.Rows("distribution").Select(row => row.Across));

        using var sweep = new ReportFolder();
        sweep.Run("sweep --solve --goal game --seeds 1:2", Hostile).Succeeded();
        Assert.Equal("sweep-1-gr--e", sweep.Figures[0]);
    }

    [DrawingFact]
    public void HostileLabelsStayText()
    {
        const string Attack = "\" onload=\"x\"><script>";
        string[] labels = ["<script>&amp;\"", "=1+1", "]]></svg>", "a\u0007\u202E\uFFFF\n\uD800", "fi  ffl", new('w', 100_000)];
        var series = new Series(Attack, Mark.Bars, Look.Blue, [.. labels.Select((_, place) => new Point(place, 1))]);
        var figure = new Figure("test", Attack, Attack, [new(Attack, new(Attack) { Categories = labels }, Y, series)]);
        ReportFiles.Write(() => new(Attack, Attack, new Section(Attack, figure) { Tables = [new(Attack, labels, [labels])] }) { Warnings = labels }, report.Root);
        Assert.DoesNotMatch("<script|\" onload|[\u0007\u202E\uFFFF]", report.Html);
        Assert.Equal("'=1+1", report.Rows("test")[1].Across);

        var svg = XElement.Load(report.FileOf("test", "svg"));
        Assert.DoesNotContain(svg.Descendants(), element => element.Name.LocalName == "script");
        Assert.Superset(new HashSet<string> { Attack, labels[0], labels[2], "fi ffl" }, Texts(svg).ToHashSet());
        Assert.Contains(Texts(svg), text => text.StartsWith(@"a\u0007", StringComparison.Ordinal));
        Assert.All(Texts(svg), text => Assert.InRange(text.Length, 1, 30));
    }

    [DrawingFact]
    public void ThePageHoldsItsFiguresAndLinksToTheirFiles()
    {
        report.Run("solve epidemic --goal game").Succeeded();
        var targets = Regex.Matches(report.Markup, "(?:src|href)=\"([^\"]*)\"").Select(match => match.Groups[1].Value).ToLookup(target => target.Split(':', '/')[0]);
        Assert.Equal(5, targets["data"].Count(target => target.StartsWith("data:image/svg+xml", StringComparison.Ordinal)));
        Assert.Equal(3 * report.Figures.Length, targets["figures"].Count(target => new FileInfo(Path.Combine(report.Root, target)).Length > 0));
        Assert.All(targets.Where(kind => kind.Key is not ("data" or "figures")), anchor => Assert.Contains($"id=\"{anchor.Key[1..]}\"", report.Html, StringComparison.Ordinal));
    }

    [DrawingFact]
    public void AHeatMapHasItsFirstColumnLeftAndItsFirstRowAtTheBottom()
    {
        // Only the cell of the second column and the first row is at the top of viridis, which is yellow.
        var heat = HeatMap.Of("z", [0, 1], [0, 1], (column, row) => column == 1 && row == 0 ? 1 : 0);
        using var bitmap = Bitmap(new("", X, Y) { Heat = heat });
        bool IsYellow(double across, double down) => bitmap.GetPixel((int)(across * bitmap.Width), (int)(down * bitmap.Height)) is { Red: > 240, Blue: < 60 };
        Assert.Equal([false, false, false, true], [IsYellow(0.25, 0.25), IsYellow(0.7, 0.25), IsYellow(0.25, 0.75), IsYellow(0.7, 0.75)]);
    }

    [DrawingFact]
    public void BarsShowTheirNumbersAndCrowdedLabelsBreakAtCommas()
    {
        string[] labels = ["exposed, infected", "exposed, clean", "protected, infected", "protected, clean"];
        var bars = new Series("", Mark.Bars, Look.Blue, [new(0, 0.123), new(1, -4.56), new(2, 7.89)]);
        var texts = Texts(Svg(new("", X with { Categories = labels }, Y, bars))).ToHashSet();
        Assert.Superset(new HashSet<string> { "0.123", "-4.56", "7.89", "protected", "infected" }, texts);
    }

    [DrawingFact]
    public void AProbabilityThatIsAlwaysZeroKeepsItsScale()
    {
        var heat = HeatMap.Of("z", [0, 1], [0, 1], (_, _) => 0) with { Range = new(0, 1) };
        Assert.DoesNotContain(Texts(Svg(new("", X with { IsWhole = true }, Y with { IsWhole = true }) { Heat = heat })), text => text.StartsWith('-'));
    }

    [DrawingFact]
    public void ManyPointsMakeASmallFileAndKeepTheirSpike()
    {
        var line = new Series("", Mark.Line, Look.Vermilion, [.. Enumerable.Range(0, 100_000).Select(x => new Point(x, x == 65_432 ? 1 : 0))]);
        var panel = new Panel("", X, Y, line);
        using var bitmap = Bitmap(panel);
        Assert.Contains(Enumerable.Range(0, bitmap.Width), x => bitmap.GetPixel(x, bitmap.Height / 4) is var pixel && pixel.Red - pixel.Blue > 100);
        Assert.InRange(Svg(panel).ToString().Length, 1, 50_000);
    }

    [Fact]
    public void ALargeHeatMapAveragesItsNeighbours()
    {
        var heat = HeatMap.Of("z", HeatMap.Places(10_000), HeatMap.Places(3), (column, row) => column + row);
        Assert.InRange(heat.X.Length, HeatMap.MostCells / 2, HeatMap.MostCells);
        Assert.All(heat.X.Zip(heat.Values), column => Assert.Equal([column.First, column.First + 1, column.First + 2], column.Second));
    }

    [DrawingFact]
    public void AwkwardNumbersGetDistinctFiniteTicks()
    {
        double[][] cases = [[], [0], [3, 3 + 4e-16], [double.NaN, double.PositiveInfinity, 1], [-1e308, 1e308, 2], [1e-320, 2e-320], [1000, 1000.001], [1e-200, 1e200], [0.2, 0.3]];
        foreach (var (values, isLog) in cases.SelectMany(values => new[] { (values, false), (values, true) }))
        {
            var labels = Scale.Around(new("y", isLog), values, 0.05).Ticks().Where(tick => tick.IsMajor).Select(tick => tick.Label).ToList();
            Assert.True(labels.Count is >= 2 and <= 9 && labels.Distinct().Count() == labels.Count, string.Join(" ", labels));
            var panel = new Panel("", X, new("y", isLog), new Series("s", Mark.LinkedDots, Look.Blue, [.. values.Select((y, x) => new Point(x, y, 0, y))]));
            Assert.DoesNotMatch("(?i)nan|inf", Svg(panel).ToString());
        }
    }

    private static IEnumerable<string> Texts(XElement svg) => svg.Descendants(svg.Name.Namespace + "text").Select(text => text.Value);

    private static XElement Svg(Panel panel)
    {
        using var picture = new Picture(new("test", "", "", [panel]));
        return XElement.Parse(picture.Svg());
    }

    private static SKBitmap Bitmap(Panel panel)
    {
        using var picture = new Picture(new("test", "", "", [panel]));
        using var stream = new MemoryStream();
        picture.WritePng(stream);
        return SKBitmap.Decode(stream.ToArray());
    }
}
