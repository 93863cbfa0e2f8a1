using System.CommandLine;

namespace Mfql.Cli;

/// <summary>The report that follows saved results, unless --no-report is given.</summary>
internal sealed class ReportOption(Command command, Terminal terminal)
{
    public Option<bool> Skip { get; } = Flags.Switch(command, "--no-report", "Save in --out without drawing the report.");

    /// <summary>Draws, unless the user wants to stop. The results are safe by now, so any failure is only a warning.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="draw">Writes the report, and returns the path of its page.</param>
    public void Draw(ParseResult parsed, Func<string> draw)
    {
        if (parsed.GetValue(Skip) || terminal.Cancellation.IsCancellationRequested)
        {
            return;
        }

        try
        {
            ReportCommand.Announce(terminal, draw());
        }
        catch (Exception error)
        {
            terminal.Warn($"The results are saved, but the report could not be drawn, which 'mfql report' can try again. {error.Message}");
        }
    }
}
