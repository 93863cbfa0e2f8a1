using System.CommandLine;
using Mfql.Studies;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>mfql certify: score anyone's policy against the exact best response.</summary>
internal static class CertifyCommand
{
    public const string Formats = "A JSON or .npy array by (time,) state and action, a CSV matrix, the output of --json, or a folder of results.";

    /// <summary>The states that are named, and the share of the gap below which one is not worth naming.</summary>
    private const int MostStates = 8;

    private const double LeastShare = 0.001;

    public static Command Create(Terminal terminal)
    {
        var command = new ToolCommand(
            "certify",
            "Score a policy from any source against the exact best response.",
            ("mfql certify epidemic --policy policy.csv", "Its exploitability, and the states that contribute most."),
            ("mfql certify epidemic --policy results.json --goal control --json", "The planner's policy in an earlier output, with its optimality gap."));
        var policy = Flags.Add(command, "--policy", "FILE", Formats);
        var goal = Flags.Add(command, "--goal", "game|control|control-game", "What to judge it as. Default: the file's first goal, or else game.");
        var (options, formulation, json) = (new ModelOptions(command), Flags.Add(command, Settings.Formulation), Flags.Json(command));
        command.SetAction(parsed =>
        {
            var path = parsed.GetValue(policy) ?? throw new ArgumentException("certify needs --policy FILE.");
            var (source, asked, minimised) = (options.Read(parsed), parsed.Typed(goal)?.Choice<Goal>(), parsed.Typed(formulation)?.Choice<Formulation>());
            var (model, policies) = (source.BuildBounded(), PolicyFile.Read(path));
            Require.That(minimised is null || model.Horizon is null, $"{formulation.Name} is for an endless time, and this model has a horizon.");
            var given = policies.Find(candidate => candidate.Goal == asked) ?? policies[0];
            var experiment = new Experiment { Source = source, Goals = [asked ?? given.Goal ?? Goal.Game], Solve = new() };
            experiment.Validate();
            var results = new ExperimentResults(experiment, [given.Evaluate(model, experiment.Goals[0], minimised)]);
            if (parsed.GetValue(json))
            {
                ResultJson.Write(terminal, model, results);
            }
            else
            {
                ResultView.Show(terminal.Screen, model, results);
                ShowContributions(terminal.Screen, model, results.Results[0]);
            }

            results.Results[0].Warnings.ToList().ForEach(terminal.Warn);
            return ExitCode.Done;
        });
        return command;
    }

    private static void ShowContributions(IAnsiConsole screen, Model model, Result result)
    {
        var (gap, name) = (result.Contributions.Sum(), result.Goal == Goal.Game ? "exploitability" : "optimality gap");
        if (!(gap > 1e-9 * Math.Abs(result.Certificate!.SocialCost)))
        {
            return;
        }

        var rows = result.Contributions.Index().OrderByDescending(part => part.Item).Take(MostStates).Where(part => part.Item >= LeastShare * gap)
            .Select(string[] (part) =>
            [
                model.States.Brief(part.Index),
                Numbers.Percent(result.Times().Average(moment => moment.Distribution[part.Index])),
                Numbers.Short(part.Item),
                Numbers.Percent(part.Item / gap),
            ]);
        screen.WriteLine();
        screen.Write(new Rows(
            new Text($"The states that contribute most to the {name}, by what their agents lose against a best response:"),
            Tables.Of(["State", model.Horizon is null ? "Population" : "Mean population", "Loss", "Share of the loss"], rows)));
    }
}
