using System.CommandLine;
using System.Text.Json;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>mfql verify: check a model against the theory's assumptions.</summary>
internal static class VerifyCommand
{
    private const string Caveat = "Sampling is evidence, not proof: a fault may lie between the cases.";

    public static Command Create(Terminal terminal)
    {
        var command = new ToolCommand(
            "verify",
            "Check a model against the theory's assumptions, on sampled populations.",
            ("mfql verify epidemic", "Valid kernels, Lipschitz constants, the operators' bounds and monotonicity."),
            ("mfql verify my-model.toml --cases 2000 --seed 7", "A longer search, from another seed."));
        var model = new ModelOptions(command);
        var cases = Flags.Add(command, "--cases", "N", "The number of sampled cases. Default: 200, or fewer for a large model.");
        var seed = Flags.Add(command, "--seed", "N", "The seed of the cases. Default: 1.");
        var json = Flags.Json(command);
        command.SetAction(parsed =>
        {
            var options = new VerifyOptions { Cases = parsed.Typed(cases)?.Count, Seed = parsed.Typed(seed)?.Whole ?? 1 };
            var built = model.Read(parsed).Build();
            var report = Verifier.Verify(built, options, terminal.Cancellation);
            if (parsed.GetValue(json))
            {
                terminal.WriteJson(writer => Write(writer, built, report));
            }
            else
            {
                Show(terminal.Screen, built, report);
            }

            return report.IsBroken ? ExitCode.Missed : ExitCode.Done;
        });
        return command;
    }

    private static void Show(IAnsiConsole screen, Model model, VerifyReport report)
    {
        var table = new Table().Border(TableBorder.Simple).AddColumns("Check", "Verdict", "What was seen");
        table.Columns[1].NoWrap();
        foreach (var finding in report.Findings)
        {
            var colour = finding.Verdict switch { Verdict.Passed => "green", Verdict.Remark => "yellow", Verdict.Failed => "red", _ => "grey" };
            var lines = finding.Detail.ReplaceLineEndings("\n").Split('\n').ToList();
            if (finding.Counterexample is { } found)
            {
                lines.Add($"Counterexample: {found.Description}.");
            }

            table.AddRow(finding.Check, $"[{colour}]{finding.Verdict.Spelled()}[/]", string.Join('\n', lines.Select(Terminal.Escaped)));
        }

        screen.MarkupLine($"[bold]{Terminal.Escaped(model.Name)}[/]");
        screen.Write(table);
        screen.WriteLine(Conclusion(report));
        screen.WriteLine($"{Caveat} Replay with --seed {report.Seed} --cases {report.Cases}.");
    }

    private static string Conclusion(VerifyReport report) =>
        report.IsBroken ? "The model is broken: fix what failed before solving or learning it."
        : report.Findings.Any(finding => finding.Verdict == Verdict.Remark) ? "No fault was found. A remark means only that a guarantee is lacking."
        : "No fault was found.";

    private static void Write(Utf8JsonWriter json, Model model, VerifyReport report)
    {
        var document = new
        {
            Model = model.Name,
            Broken = report.IsBroken,
            report.Seed,
            report.Cases,
            report.CostLipschitz,
            report.KernelLipschitz,
            Findings = report.Findings.Select(finding => new { finding.Check, Verdict = finding.Verdict.Spelled(), finding.Detail, finding.Counterexample }),
            Note = Caveat,
        };
        JsonSerializer.Serialize(json, document, JsonStyle);
    }

    private static JsonSerializerOptions JsonStyle { get; } = new(JsonSerializerDefaults.Web)
    {
        DefaultIgnoreCondition = System.Text.Json.Serialization.JsonIgnoreCondition.WhenWritingNull,
    };
}
