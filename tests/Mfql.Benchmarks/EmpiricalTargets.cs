namespace Mfql.Benchmarks;

/// <summary>The empirical learner beside the exact method on the same grid, with a horizon, means of actions, and indexed and local means.</summary>
internal static class EmpiricalTargets
{
    public static void Print()
    {
        var traders = (ModelSource.Open("price-impact") with { Parameters = new Dictionary<string, double> { ["grain"] = 0.25 } }).Build();
        MarkdownTable.Header("Problem", "Goal", "Samples a run", "Quantity", "Exact", "Mean over runs", "Error of a run: mean", "Largest", "Target", "Met");
        foreach (var goal in (Goal[])[Goal.Game, Goal.Control])
        {
            Rows("`price-impact`, grain 0.25", traders, goal, 8_000_000,
                new("first trade", outcome => outcome.Statistics["trade"], 0.05), new("last holding", outcome => outcome.Times()[^1].Statistics["holding"], 0.05));
        }

        Rows("`control-game`", ModelFile.Load("control-game"), Goal.ControlGame, 16_000_000, new Target("m", outcome => outcome.Statistics["m"], 0.01));
        var ages = ModelFile.Load("age-groups");
        Rows("`age-groups`", ages, Goal.Game, 16_000_000, new Target("social cost", outcome => SocialCost(ages, outcome), 0.01, IsRelative: true));
        foreach (var goal in (Goal[])[Goal.Game, Goal.Control])
        {
            Rows("The benchmark", new LinearQuadratic().ToModel(), goal, 1_600_000, new Target("m", outcome => outcome.Statistics["m"], 0.005, IsForEachRun: true));
        }
    }

    private static double SocialCost(Model model, Outcome outcome) =>
        Certifier.Certify(model, (time, state, action) => outcome.Times()[time].Policy[state][action]).SocialCost;

    private static void Rows(string name, Model model, Goal goal, long samples, params Target[] targets)
    {
        var solved = Solver.Solve(model, goal);
        var learned = Learner.Learn(model, goal, new() { Method = LearnMethod.Empirical, Samples = samples, Seed = 2001 });
        foreach (var target in targets)
        {
            var (exact, values) = (target.Of(solved), learned.Runs.Select(run => target.Of(run)).ToList());
            var (errors, allowed) = (values.ConvertAll(value => Math.Abs(value - exact)), target.Within * (target.IsRelative ? Math.Abs(exact) : 1));
            var met = errors.Count(error => error <= allowed);
            MarkdownTable.Row(
                name, goal.Spelled(), $"{samples / 1e6} million", target.Name, $"{exact:0.0000}", $"{values.Average():0.0000}", $"{errors.Average():0.0000}", $"{errors.Max():0.0000}",
                (target.IsRelative ? $"{100 * target.Within}%" : $"{target.Within}") + (target.IsForEachRun ? ", each run" : ""),
                !target.IsForEachRun ? (Math.Abs(values.Average() - exact) <= allowed ? "yes" : "**no**") : met == errors.Count ? "yes" : $"**{met} of {errors.Count}**");
        }
    }

    private sealed record Target(string Name, Func<Outcome, double> Of, double Within, bool IsRelative = false, bool IsForEachRun = false);
}
