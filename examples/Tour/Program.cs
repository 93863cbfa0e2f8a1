// The C# snippets of the manual. It writes the folders results and checkpoints in the working directory.
using Mfql;
using Mfql.Studies;

var commute = new Model
{
    States = Variable.OfLabels("route", "train", "road"),
    Actions = Variable.OfLabels("tomorrow", "train", "road"),
    Discount = 0.9,
    Means = [new("driving", state => state)],
    Cost = (state, action, population) => state == 0 ? 60 : 15 + 90 * population.Mean(),
    Transitions = (state, action, population, next) => next.Add(action, 0.9),
};

var game = Solver.Solve(commute, Goal.Game);
var control = Solver.Solve(commute, Goal.Control);
Console.WriteLine($"Driving: {game.Statistics["driving"]:0.000} or {control.Statistics["driving"]:0.000}");
Console.WriteLine($"{game.StopReason}, with exploitability {game.Certificate!.Exploitability:G2}");
Console.WriteLine($"Price of anarchy: {Certifier.PriceOfAnarchy(game, control):0.000}");

using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(1));
var progress = new Progress<LearnProgress>(step => Console.Error.Write($"\r{step.Samples} of {step.Budget}"));
var options = new LearnOptions { Episodes = 2_000, EpisodeLength = 100, Runs = 4 };
var learned = Learner.Learn(commute, Goal.Game, options, progress, timeout.Token);
Console.WriteLine($"Learned: {learned.Statistics["driving"]:0.00}, within {learned.Intervals["driving"]}");

Console.WriteLine($"Everyone drives: {Certifier.Certify(commute, [[0, 1], [0, 1]]).Exploitability:0}");

var report = Verifier.Verify(commute, new() { Cases = 500 });
foreach (var finding in report.Findings)
{
    Console.WriteLine($"{finding.Check}: {finding.Verdict}. {finding.Detail} {finding.Counterexample?.Description}");
}

var operators = new Operators(commute);
Console.WriteLine(operators.Residuals(operators.ZeroQ, operators.Initial));
foreach (var iterate in Schemes.Deterministic(commute, new() { Temperature = 1 }).Take(3))
{
    Console.WriteLine($"{iterate.Step}: {iterate.Outcome.Statistics["driving"]:0.000}");
}

var epidemic = ModelFile.Load("epidemic");
Console.WriteLine(Solver.Solve(epidemic, Goal.Game).Statistics["prevalence"]);

var source = ModelSource.Open("epidemic") with { Parameters = new Dictionary<string, double> { ["recovery"] = 0.4 }, Horizon = 10 };
Console.WriteLine(Solver.Solve(source.Build(), Goal.Game).Timeline[^1].Statistics["prevalence"]);

var (before, after) = (new LinearQuadratic { C4 = 0.4 }.ToModel(), new LinearQuadratic().ToModel());
var path = Solver.Solve(after with { Horizon = 20, Change = new(before, after) }, Goal.Game);
Console.WriteLine(path.Timeline[10].Statistics["m"]);

var experiment = new Experiment { Source = ModelSource.Open("epidemic"), Learn = new() { Episodes = 200, Runs = 2 } };
using (var folder = ResultFolder.Open("results", experiment, resume: true))
{
    folder.Run();
}

var saved = ResultFolder.Load("results");
Report.Write(saved, "results");

var inCode = new Experiment { Source = ModelSource.Of(commute), Learn = new() { Method = LearnMethod.Empirical, Samples = 20_000, Runs = 2 } };
using (var folder = ResultFolder.Open("commute", inCode, resume: true))
{
    Report.Write(folder.Run(), "commute");
}

var resumable = Learner.Learn(commute, Goal.Game, options with { Checkpoints = new CheckpointFolder("checkpoints") });
Console.WriteLine(resumable.StopReason);
