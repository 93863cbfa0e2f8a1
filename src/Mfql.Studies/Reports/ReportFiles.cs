using System.Globalization;

namespace Mfql.Studies;

/// <summary>Writes a page and its figures into a folder, in place of an earlier report but of no file of the user's.</summary>
internal static class ReportFiles
{
    private static readonly Dictionary<string, Signature> Formats =
        new() { ["svg"] = Picture.SvgSignature, ["png"] = Picture.PngSignature, ["csv"] = FigureCsv.Signature };

    /// <summary>Composes a page in the invariant culture, writes it, and returns its path.</summary>
    public static string Write(Func<Page> compose, string folder)
    {
        Require.That(!string.IsNullOrWhiteSpace(folder), $"The folder's name is empty.");
        var culture = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        try
        {
            return Write(compose(), Path.Combine(folder, "report.html"), Path.Combine(folder, Html.FigureFolder));
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    private static string Write(Page page, string path, string figures)
    {
        var names = page.Figures.Select(figure => figure.Name).ToList();
        Html.Signature.RequireReplaceable(path);
        FilesOf(names).ForEach(file => file.Kind.RequireReplaceable(file.Path));

        var drawn = page.Figures.ToDictionary(figure => figure.Name, figure => Save(figure, Path.Combine(figures, figure.Name)));
        var html = Html.Of(Lettering.Obstacle is { } obstacle ? page with { Warnings = [obstacle, .. page.Warnings] } : page, drawn);
        var gone = FilesOf(File.Exists(path) ? Html.FiguresOf(File.ReadAllText(path)).Except(names) : []);
        AtomicFile.WriteText(path, Html.Signature, html);
        gone.ForEach(file => AtomicFile.Delete(file.Path, file.Kind));
        return path;

        List<(string Path, Signature Kind)> FilesOf(IEnumerable<string> stems) =>
            [.. stems.SelectMany(_ => Formats, (stem, format) => (Path.Combine(figures, $"{stem}.{format.Key}"), format.Value))];
    }

    /// <summary>Writes a figure's files, and returns its panels for the page.</summary>
    private static (string Svg, int Height)[] Save(Figure figure, string stem)
    {
        FigureCsv.Write($"{stem}.csv", figure);
        if (Lettering.Obstacle is not null)
        {
            return [];
        }

        using var picture = new Picture(figure);
        AtomicFile.WriteText($"{stem}.svg", Picture.SvgSignature, picture.Svg());
        AtomicFile.Write($"{stem}.png", Picture.PngSignature, picture.WritePng);
        return [.. picture.Panels()];
    }
}
