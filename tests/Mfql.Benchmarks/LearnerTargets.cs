namespace Mfql.Benchmarks;

/// <summary>The learners against <c>solve</c> on the same grid, over ten runs on seeds that none was tuned on.</summary>
internal static class LearnerTargets
{
    private const long Paper = 160_000_000;
    private const int MostPairs = 10_000;

    private static readonly LearnOptions Fresh = new() { Seed = 2001 };
    private static readonly Goal[] Goals = [Goal.Game, Goal.Control];

    private static readonly Model PriceImpact = (ModelSource.Open("price-impact") with { Parameters = new Dictionary<string, double> { ["grain"] = 0.25 } }).Build();

    private static readonly Quantity Mean = new("`m`", result => result.Statistics["m"]);
    private static readonly Quantity FirstTrade = new("the first trade", result => result.Statistics["trade"]);
    private static readonly Quantity LastHolding = new("the last holding", result => result.Timeline[^1].Statistics["holding"]);

    /// <summary>What each learner should reach, and whether it does.</summary>
    public static void Print()
    {
        MarkdownTable.Header("Problem", "Goal", "Learner", "Samples a run", "Measure", "Found", "Target", "Met");
        foreach (var name in (string[])["crowd", "epidemic"])
        {
            Row(name, ModelFile.Load(name), Goal.Game, LearnMethod.ActorCritic, 20_000_000, Certified);
        }

        Row("control-game", ModelFile.Load("control-game"), Goal.ControlGame, LearnMethod.ActorCritic, Paper, Near(Mean, 0.03));
        foreach (var goal in Goals)
        {
            Row("price-impact", PriceImpact, goal, LearnMethod.ActorCritic, Paper, Near(FirstTrade, 0.1), Near(LastHolding, 0.1));
        }

        foreach (var (name, model) in Gallery.Names.Select(name => (name, ModelFile.Load(name))))
        {
            foreach (var goal in Goals.Where(_ => model is { Horizon: null, Unknowns: [], Feasible: null } && model.States.Count * model.Actions.Count <= MostPairs))
            {
                Row(name, model, goal, LearnMethod.ActorCritic, Paper, name == "linear-quadratic" ? [Certified, Near(Mean, 0.01)] : [Certified]);
            }
        }
    }

    /// <summary>The bias of the paper's two sequels, at their published rates.</summary>
    public static void PrintSequels()
    {
        MarkdownTable.Header("Problem", "Goal", "Quantity", "`two-timescale` (range over runs)", "`solve`");
        (string Name, Model Model, Goal Goal, Quantity[] Quantities)[] rows =
        [
            .. Goals.Select(goal => ("price-impact", PriceImpact, goal, (Quantity[])[FirstTrade, LastHolding])),
            ("control-game", ModelFile.Load("control-game"), Goal.ControlGame, [Mean]),
        ];
        foreach (var (name, model, goal, quantities) in rows)
        {
            var (learned, solved) = (Learner.Learn(model, goal, Fresh with { Samples = Paper }), Solver.Solve(model, goal));
            foreach (var quantity in quantities)
            {
                var runs = learned.Runs.Select(run => quantity.Of(new(run) { Timeline = run.Timeline })).ToList();
                MarkdownTable.Row($"`{name}`", goal.Spelled(), quantity.Name, $"{runs.Average():0.00} ({runs.Min():0.00} to {runs.Max():0.00})", $"{quantity.Of(solved):0.00}");
            }
        }
    }

    private static void Row(string name, Model model, Goal goal, LearnMethod method, long samples, params Func<Model, Result, Finding>[] measures)
    {
        var result = Learner.Learn(model, goal, Fresh with { Method = method, Samples = samples, TracePoints = 0 });
        foreach (var (measure, found, target, isMet) in measures.Select(measure => measure(model, result)))
        {
            MarkdownTable.Row($"`{name}`", goal.Spelled(), $"`{method.Spelled()}`", $"{samples / 1e6} million", measure, found, target, isMet ? "yes" : "**no**");
        }
    }

    /// <summary>Each run is judged alone: runs that find different solutions have an average that is none.</summary>
    private static Finding Certified(Model model, Result result)
    {
        var uniform = Certifier.Certify(model, Core.PolicyModule.toRows(Core.FrameModule.uniformPolicy(model.ToFrame())), result.Goal).Gap;
        var shares = result.Runs.Select(run => 100 * Certifier.Certify(model, run, result.Goal).Gap / uniform).ToList();
        return new("certificate over the uniform policy's", $"{shares.Average():0.000}% (worst {shares.Max():0.000}%)", "1%", shares.Average() < 1);
    }

    private static Func<Model, Result, Finding> Near(Quantity quantity, double tolerance) => (model, result) =>
    {
        var (learned, solved) = (quantity.Of(result), quantity.Of(Solver.Solve(model, result.Goal)));
        return new(quantity.Name, $"{learned:0.000} against {solved:0.000}", $"within {tolerance}", Math.Abs(learned - solved) <= tolerance);
    };

    private sealed record Quantity(string Name, Func<Result, double> Of);

    private sealed record Finding(string Measure, string Found, string Target, bool IsMet);
}
