using System.Net;
using System.Text;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Writes a page as one HTML file that fetches nothing.</summary>
internal static partial class Html
{
    public const string FigureFolder = "figures";

    /// <summary>The most SVG text in a page. Encoded it takes 3.7 MB, which keeps a page with the largest explorer under 10 MB.</summary>
    private const int MostSvg = 2_800_000;

    public static readonly Signature Signature = new(
        """<!DOCTYPE html>\n<html lang="en">\n<head>\n(<meta [^\n]*\n){2}<meta http-equiv="Content-Security-Policy" """
        + """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'(; script-src '[^']*')?">\n<title>[^\n]*\n<link rel="icon" href="data:,">\n""");

    private static readonly string[] Formats = ["svg", "png", "csv"];

    /// <summary>The names of the figures in a page that <see cref="Of"/> wrote.</summary>
    public static IEnumerable<string> FiguresOf(string html) => TableLink().Matches(html).Select(link => link.Groups[1].Value);

    /// <summary>A page, given each figure's panels as SVG. A figure that has none links only to its numbers.</summary>
    public static string Of(Page page, IReadOnlyDictionary<string, (string Svg, int Height)[]> drawn)
    {
        var sections = page.Sections.Where(section => !section.IsEmpty)
            .Select((section, index) => (Id: $"section-{index + 1}", Body: section)).ToList();
        var numbers = page.Figures.Index().ToDictionary(figure => figure.Item.Name, figure => figure.Index + 1);
        var room = drawn.Values.Sum(panels => panels.Sum(panel => (long)panel.Svg.Length)) > MostSvg ? MostSvg / drawn.Count : MostSvg;
        var explorer = page.Sections.Select(section => section.Explorer).OfType<Explorer>().SingleOrDefault();
        var scripts = explorer is null ? "" :
            $"<script type=\"application/json\" id=\"explorer-data\">{explorer.Json()}</script>\n<script type=\"module\">{PageScript.Text}</script>\n";
        return $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'{(explorer is null ? "" : PageScript.Policy)}">
            <title>{Plain(page.Title)}</title>
            <link rel="icon" href="data:,">
            <style>
            {Resource("report.css")}</style>
            </head>
            <body>
            <header>
            <h1>{Text(page.Title)}</h1>
            <p class="summary">{Text(page.Summary)}</p>
            {Each(page.Warnings, warning => $"<p class=\"warning\">{Text(warning)}</p>")}
            {(page.Details is null ? "" : $"<p class=\"note\">{Text(page.Details)}</p>")}
            </header>
            <nav aria-label="Contents"><ul>
            {Each(sections, section => $"<li><a href=\"#{section.Id}\">{Text(section.Body.Title)}</a><ul>{Each(section.Body.Figures, Entry)}</ul></li>")}
            </ul></nav>
            <main>
            {Each(sections, section => Section(section.Id, section.Body, figure => Figure(figure, numbers[figure.Name], drawn.GetValueOrDefault(figure.Name, []), room)))}
            </main>
            <footer>Drawn by Mfql {Text(ExperimentResults.CurrentVersion)}.</footer>

            """.ReplaceLineEndings("\n") + $"{scripts}</body>\n</html>\n";

        string Entry(Figure figure) => $"<li><a href=\"#{figure.Name}\">{numbers[figure.Name]}. {Text(figure.Title)}</a></li>";
    }

    /// <summary>The text of a file that is bundled for pages.</summary>
    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Html).Assembly.GetManifestResourceStream($"Reports/{name}")!);
        return reader.ReadToEnd().Replace("\r\n", "\n", StringComparison.Ordinal);
    }

    private static string Section(string id, Section section, Func<Figure, string> figure) => $"""
        <section id="{id}">
        <h2>{Text(section.Title)}</h2>
        {(section.Explorer is null ? "" : Stage(section.Explorer))}
        {Each(section.Tables, Table)}
        {Each(section.Figures, figure)}
        {(section.Listing is null ? "" : $"<details><summary>The model's text</summary><pre>{Listing(section.Listing)}</pre></details>")}
        </section>
        """;

    private static string Stage(Explorer explorer) => $"""
        <div id="explorer"><noscript><p>This view needs JavaScript. The figures below do not.</p></noscript></div>
        <p class="note">{Text(explorer.Caption)}</p>
        """;

    /// <summary>A figure with its first row of panels, and as many more as fit in its room.</summary>
    private static string Figure(Figure figure, int number, (string Svg, int Height)[] drawn, int room)
    {
        string[] formats = drawn.Length == 0 ? ["csv"] : Formats;
        var panels = drawn.Chunk(Studies.Figure.Columns).TakeWhile((row, index) => (room -= row.Sum(panel => panel.Svg.Length)) >= 0 || index == 0)
            .SelectMany(row => row).ToList();
        var cut = panels.Count < drawn.Length ? $"To keep the page small, it has {panels.Count} of {drawn.Length} panels. The files have all." : null;
        return $"""
            <figure id="{figure.Name}">
            <h3>{number}. {Text(figure.Title)}</h3>
            <div class="panels">{Each(figure.Panels.Zip(panels), pair => Image(pair.First, pair.Second.Svg, pair.Second.Height))}</div>
            <figcaption>{Text(Prose.Join(figure.Caption, cut))}
            <span class="files">{Each(formats, format => $"<a href=\"{FigureFolder}/{figure.Name}.{format}\">{format.ToUpperInvariant()}</a>")}</span>
            {Each(figure.Remarks, remark => $"<p>{Text(remark)}</p>")}</figcaption>
            </figure>
            """;
    }

    private static string Image(Panel panel, string svg, int height)
    {
        var (x, y) = (panel.X.Label, panel.Y.Label);
        var description = panel.Heat is { } heat ? $"{panel.Title}: {heat.Label} by {x} and {y}" : $"{panel.Title}: {y} against {x}";
        var source = Convert.ToBase64String(Encoding.UTF8.GetBytes(svg));
        return $"<img width=\"{PanelPlot.Width}\" height=\"{height}\" alt=\"{Plain(description)}\" "
            + $"src=\"data:image/svg+xml;base64,{source}\">";
    }

    private static string Table(PageTable table) => $"""
        <div class="table" tabindex="0"><table>
        <thead><tr>{Each(table.Header, cell => $"<th scope=\"col\">{Text(cell)}</th>")}</tr></thead>
        <tbody>{Each(table.Rows, row => $"<tr><th scope=\"row\">{Text(row[0])}</th>{Each(row[1..], cell => $"<td>{Text(cell)}</td>")}</tr>")}</tbody>
        </table></div>
        {(table.Caption == "" ? "" : $"<p class=\"note\">{Text(table.Caption)}</p>")}
        """;

    private static string Listing(string text) =>
        Each(text.ReplaceLineEndings("\n").Replace("\t", "    ", StringComparison.Ordinal).Split('\n'), Plain);

    private static string Each<T>(IEnumerable<T> items, Func<T, string> markup) => string.Join('\n', items.Select(markup));

    private static string Plain(string text) => WebUtility.HtmlEncode(Prose.Visible(text));

    private static string Text(string text) => RateSymbol().Replace(Plain(text), "$1<sup>$2</sup>");

    [GeneratedRegex($"""<a href="{FigureFolder}/([A-Za-z0-9-]+)\.csv">CSV</a>""")]
    private static partial Regex TableLink();

    /// <summary>The paper's superscripts, as in ρ^Q and ω^μ.</summary>
    [GeneratedRegex(@"([ρω)])\^([Qμω])\b")]
    private static partial Regex RateSymbol();
}
