using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Mfql.Benchmarks;

// Remakes the tables of docs/performance.md, docs/accuracy.md and docs/methods.md, as Markdown. Name a page or some of its tables.
var tables = new (string Page, string Name, Action Print)[]
{
    ("performance", "engine", EngineSpeed.Print),
    ("performance", "models", EngineSpeed.PrintModels),
    ("performance", "problems", EngineSpeed.PrintProblems),
    ("performance", "solvers", SolverSpeed.Print),
    ("performance", "large", LargeSolves.Print),
    ("performance", "commands", Commands.Print),
    ("performance", "scale", Commands.PrintScale),
    ("performance", "limits", LimitTrials.Print),
    ("accuracy", "targets", LearnerTargets.Print),
    ("accuracy", "sequels", LearnerTargets.PrintSequels),
    ("accuracy", "benchmark", Accuracy.PrintBenchmark),
    ("accuracy", "parameters", Accuracy.PrintOtherParameters),
    ("accuracy", "epidemic", Accuracy.PrintEpidemic),
    ("accuracy", "empirical", EmpiricalTargets.Print),
    ("accuracy", "gallery", Accuracy.PrintGallery),
    ("methods", "random-models", Reliability.Print),
    ("methods", "harsh-models", Reliability.PrintHarsh),
};

var names = tables.SelectMany(table => new[] { table.Page, table.Name }).Distinct().ToList();
if (args.Length == 0 || args.Except(names).Any())
{
    Console.Error.WriteLine($"Name one or more of: {string.Join(", ", names)}.");
    return 2;
}

var bits = Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : Vector128.IsHardwareAccelerated ? 128 : 0;
Console.WriteLine($"{RuntimeInformation.FrameworkDescription}, {Environment.ProcessorCount} cores, {bits}-bit vectors");
foreach (var (_, name, print) in tables.Where(table => args.Contains(table.Page) || args.Contains(table.Name)))
{
    Console.WriteLine($"\n## {name}\n");
    print();
}

return 0;
