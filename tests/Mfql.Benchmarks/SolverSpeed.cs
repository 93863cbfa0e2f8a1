namespace Mfql.Benchmarks;

/// <summary>The time of the solvers' work, once the runtime has compiled them.</summary>
internal static class SolverSpeed
{
    public static void Print()
    {
        var (benchmark, epidemic) = (ModelFile.Load("linear-quadratic"), ModelFile.Load("epidemic"));
        var parameters = new Dictionary<string, double> { ["n"] = 100, ["bar"] = 50 };
        var beach = (ModelSource.Open(Repository.PathOf("examples/models/beach-bar.toml")) with { Parameters = parameters, Horizon = 50 }).Build();
        (string Name, Func<double> Time)[] rows =
        [
            ("`exact`, benchmark, game", Whole(benchmark, Goal.Game)),
            ("`exact`, benchmark, control", Whole(benchmark, Goal.Control)),
            ("`exact`, benchmark, stationary control", Whole(benchmark, Goal.Control, Formulation.Stationary)),
            ("`exact`, epidemic, game", Whole(epidemic, Goal.Game)),
            ("`exact`, epidemic, control", Whole(epidemic, Goal.Control)),
            ("`exact`, epidemic, stationary control", Whole(epidemic, Goal.Control, Formulation.Stationary)),
            ("One `two-timescale` iteration, benchmark", Iteration(benchmark, SolveMethod.TwoTimescale, 50_000)),
            ("One `mirror-descent` step, beach bar of 100 places and horizon 50", Iteration(beach, SolveMethod.MirrorDescent, 2_000)),
            ("One `fictitious-play` step, the same", Iteration(beach, SolveMethod.FictitiousPlay, 1_000)),
            ("Reading and tabulating a model file of 10,000 states", () => Baseline.Nanoseconds(() =>
                ModelFile.Load(Repository.PathOf("tests/Mfql.Benchmarks/models/large-means.toml")).Prepare())),
        ];

        var best = Baseline.Best(4, [() => Baseline.Step(), .. rows.Select(row => row.Time)]);
        MarkdownTable.Header("Work", "Milliseconds", $"Baseline steps of {best[0]:0.0} ns");
        foreach (var (row, time) in rows.Zip(best[1..]))
        {
            MarkdownTable.Row(row.Name, $"{time / 1e6:G3}", $"{time / best[0]:N0}");
        }
    }

    private static Func<double> Whole(Model model, Goal goal, Formulation formulation = Formulation.Asymptotic) =>
        () => 1e9 * Solver.Solve(model, goal, new() { Formulation = formulation }).Seconds;

    private static Func<double> Iteration(Model model, SolveMethod method, int count) =>
        () => 1e9 * Solver.Solve(model, Goal.Game, new() { Method = method, Iterations = count, Tolerance = 0 }).Seconds / count;
}
