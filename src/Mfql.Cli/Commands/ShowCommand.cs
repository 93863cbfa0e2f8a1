using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql show: print saved results again.</summary>
internal static class ShowCommand
{
    public static Command Create(Terminal terminal)
    {
        var folder = new Argument<string>("DIR") { Description = "A folder that learn, solve or sweep filled through --out." };
        var command = new ToolCommand(
            "show",
            "Print saved results, without computing them again or changing their folder.",
            ("mfql show results --json", "What the command that saved them would have printed with --json."))
        {
            folder,
        };
        var json = Flags.Json(command);
        command.SetAction(parsed =>
        {
            var path = parsed.GetRequiredValue(folder);
            Require.That(!string.IsNullOrWhiteSpace(path), $"The folder's name is empty.");
            if (SweepFolder.Holds(path))
            {
                Show(terminal, SweepFolder.Load(path), parsed.GetValue(json));
            }
            else
            {
                Show(terminal, ResultFolder.Load(path), parsed.GetValue(json));
            }

            return ExitCode.Done;
        });
        return command;
    }

    private static void Show(Terminal terminal, ExperimentResults results, bool asJson)
    {
        ExperimentCommand.Show(terminal, results.Experiment.Source.Build(), results, asJson);
        terminal.Warn(results.IsComplete ? null : "The experiment is not finished: these are the results so far.");
    }

    private static void Show(Terminal terminal, SavedSweep sweep, bool asJson)
    {
        if (asJson)
        {
            SweepView.WriteJson(terminal, sweep);
        }
        else
        {
            SweepView.Show(terminal, sweep);
        }

        sweep.Warnings.ToList().ForEach(terminal.Warn);
        SweepView.WarnOfFaults(terminal, sweep.Sweep, sweep.Rows.Where(row => row.Status != CellStatus.Done), _ => null);
    }
}
