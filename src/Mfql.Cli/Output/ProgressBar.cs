using Spectre.Console;

namespace Mfql.Cli;

/// <summary>A bar with the time left, which is wiped when the work ends.</summary>
internal static class ProgressBar
{
    public static void Show(IAnsiConsole console, string title, Action<Action<double>> work) => console.Progress()
        .AutoClear(true)
        .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
        .Start(context =>
        {
            var task = context.AddTask(Terminal.Escaped(title), maxValue: 1).IsIndeterminate();
            work(share => task.IsIndeterminate(false).Value(Math.Max(task.Value, share)));
        });
}
