using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql report: draw saved results again.</summary>
internal static class ReportCommand
{
    public static Command Create(Terminal terminal)
    {
        var folder = new Argument<string>("DIR") { Description = "A folder that learn, solve, sweep or study filled through --out." };
        var command = new ToolCommand(
            "report",
            "Draw the figures and the HTML report of saved results, without computing them again.",
            ("mfql report results", "Write results/report.html, and each figure as SVG, PNG and CSV."))
        {
            folder,
        };
        command.SetAction(parsed =>
        {
            var path = parsed.GetRequiredValue(folder);
            Announce(terminal, terminal.Host is { } host ? Snapshot.Draw(host.SnapshotPath, path) : Report.Redraw(path));
            return Lettering.Obstacle is null ? ExitCode.Done : ExitCode.Missed;
        });
        return command;
    }

    /// <summary>Says where a report is, and why it lacks its pictures if it does.</summary>
    public static void Announce(Terminal terminal, string page)
    {
        terminal.Note($"The report is {page}.");
        if (Lettering.Obstacle is { } obstacle)
        {
            terminal.Warn(obstacle);
        }
    }
}
