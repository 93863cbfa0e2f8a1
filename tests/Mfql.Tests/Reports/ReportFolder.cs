using System.Globalization;
using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.VisualBasic.FileIO;

namespace Mfql.Tests;

/// <summary>A folder that the tool has drawn a report in, read as a user would read it.</summary>
internal sealed partial class ReportFolder : IDisposable
{
    private readonly TemporaryFolder scratch = new();

    public string Root => scratch.PathOf("out");

    public string Html => File.ReadAllText(Path.Combine(Root, "report.html"));

    /// <summary>The page's words, without its markup and scripts.</summary>
    public string Words => WebUtility.HtmlDecode(Tag().Replace(Markup, ""));

    /// <summary>The page without its scripts.</summary>
    public string Markup => Script().Replace(Html, "");

    /// <summary>The paragraph that the page opens with.</summary>
    public string Finding => WebUtility.HtmlDecode(Html.Split("<p class=\"summary\">")[1].Split("</p>")[0]);

    /// <summary>The explorer's data, which ends where a browser would end it.</summary>
    public JsonNode Data => JsonNode.Parse(Script().Match(Html).Groups[1].Value)!;

    /// <summary>The figures' names, in the page's order.</summary>
    public string[] Figures => [.. FigureId().Matches(Html).Select(match => match.Groups[1].Value)];

    /// <summary>Runs the tool with this folder as --out, on a model file with the given text if there is one.</summary>
    public ToolRun Run(string line, string? model = null)
    {
        if (model is null)
        {
            return ToolRun.Of(line, "--out", Root);
        }

        File.WriteAllText(scratch.PathOf("model.toml"), model);
        return ToolRun.Of(line, scratch.PathOf("model.toml"), "--out", Root);
    }

    public string FileOf(string figure, string extension) => Path.Combine(Root, "figures", $"{figure}.{extension}");

    /// <summary>A figure's CSV file.</summary>
    public List<FigureRow> Rows(string figure) => [.. Records(FileOf(figure, "csv")).Skip(1).Select(fields =>
        new FigureRow(fields[0], fields[1], fields[3], fields[5], Number(fields[6]), Number(fields[7]), Number(fields[8])))];

    public void Dispose() => scratch.Dispose();

    internal static double Number(string field) => field == "" ? double.NaN : double.Parse(field, CultureInfo.InvariantCulture);

    private static IEnumerable<string[]> Records(string path)
    {
        using var parser = new TextFieldParser(path) { Delimiters = [","], TrimWhiteSpace = false };
        while (parser.ReadFields() is { } fields)
        {
            yield return fields;
        }
    }

    [GeneratedRegex("<script type=[^>]*>(.*?)</script>", RegexOptions.Singleline)]
    private static partial Regex Script();

    [GeneratedRegex("<[^>]*>")]
    private static partial Regex Tag();

    [GeneratedRegex("<figure id=\"([^\"]*)\">")]
    private static partial Regex FigureId();
}

/// <summary>A point or a cell of a figure. Across and up are numbers or categories.</summary>
internal sealed record FigureRow(string Panel, string Series, string Across, string Up, double Low, double High, double Value)
{
    public double X => ReportFolder.Number(Across);

    public double Y => ReportFolder.Number(Up);
}
