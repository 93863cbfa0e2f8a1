namespace Mfql.Studies;

/// <summary>
/// Draws results as report.html, a page that needs no network, and puts each figure in the folder figures as SVG, PNG and CSV.
/// On a machine without any font, the page has its tables and says what to install, and each figure has only its CSV.
/// </summary>
public static class Report
{
    /// <summary>Draws results into a folder, in place of any report that Mfql drew there.</summary>
    /// <returns>The path of the page.</returns>
    /// <exception cref="IOException">A file cannot be written, or would replace one that Mfql did not write.</exception>
    public static string Write(ExperimentResults results, string folder)
    {
        ArgumentNullException.ThrowIfNull(results);
        Require.That(!results.Results.IsDefaultOrEmpty, $"There are no results to draw.");
        return ReportFiles.Write(() => ModelReport.Of(results), folder);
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

    internal static string Write(SavedSweep sweep, string folder) => ReportFiles.Write(() => SweepReport.Of(sweep), folder);

    internal static string Write(StudyFolder study, string folder) => ReportFiles.Write(() => StudyReport.Of(study), folder);
}
