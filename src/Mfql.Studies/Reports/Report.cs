using System.Globalization;

namespace Mfql.Studies;

/// <summary>
/// Draws results as report.html, a page that needs no network, and puts each figure in the folder figures as SVG, PNG and CSV.
/// On a machine without any font, the page has its tables and says what to install, and each figure has only its CSV.
/// </summary>
public static class Report
{
    /// <summary>Draws results into a folder, in place of any report that is there.</summary>
    /// <returns>The path of the page.</returns>
    /// <exception cref="IOException">A file cannot be written.</exception>
    public static string Write(ExperimentResults results, string folder)
    {
        ArgumentNullException.ThrowIfNull(results);
        Require.That(!results.Results.IsDefaultOrEmpty, $"There are no results to draw.");
        return Write(() => ModelReport.Of(results), folder);
    }

    /// <summary>Draws again what a folder holds, without computing it again: the results of an experiment, a sweep or a study.</summary>
    /// <returns>The path of the page.</returns>
    /// <exception cref="IOException">The folder holds no results or damaged ones, is in use, or cannot be written.</exception>
    public static string Redraw(string folder)
    {
        Require.That(!string.IsNullOrWhiteSpace(folder), $"The folder's name is empty.");
        using var folderLock = Directory.Exists(folder) ? new FolderLock(folder) : throw new IOException($"There is no folder {folder}.");
        return StudyFolder.Holds(folder) ? Write(StudyFolder.Open(folder), folder)
            : SweepFolder.Holds(folder) ? Write(SweepFolder.Load(folder), folder)
            : Write(ResultFolder.Load(folder), folder);
    }

    internal static string Write(SavedSweep sweep, string folder) => Write(() => SweepReport.Of(sweep), folder);

    internal static string Write(StudyFolder study, string folder) => Write(() => StudyReport.Of(study), folder);

    internal static string Write(Func<Page> compose, string folder)
    {
        Require.That(!string.IsNullOrWhiteSpace(folder), $"The folder's name is empty.");
        var culture = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        try
        {
            var page = compose();
            var drawn = page.Figures.ToDictionary(figure => figure.Name,
                figure => Save(figure, Path.Combine(folder, Html.FigureFolder, figure.Name)));
            var path = Path.Combine(folder, "report.html");
            var html = Html.Of(Lettering.Obstacle is { } obstacle ? page with { Warnings = [obstacle, .. page.Warnings] } : page, drawn);
            var gone = File.Exists(path) ? Html.FiguresOf(File.ReadAllText(path)).Except(drawn.Keys).ToList() : [];
            AtomicFile.WriteText(path, html);
            gone.ForEach(name => Remove(Path.Combine(folder, Html.FigureFolder, name)));
            return path;
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    /// <summary>Removes the files of a figure that the earlier page had and this one lacks.</summary>
    private static void Remove(string stem) =>
        Html.Formats.Select(format => $"{stem}.{format}").Where(File.Exists).ToList().ForEach(File.Delete);

    /// <summary>Writes a figure's files, and returns its panels for the page.</summary>
    private static (string Svg, int Height)[] Save(Figure figure, string stem)
    {
        FigureCsv.Write($"{stem}.csv", figure);
        if (Lettering.Obstacle is not null)
        {
            return [];
        }

        using var picture = new Picture(figure);
        AtomicFile.WriteText($"{stem}.svg", picture.Svg());
        AtomicFile.Write($"{stem}.png", picture.WritePng);
        return [.. picture.Panels()];
    }
}
