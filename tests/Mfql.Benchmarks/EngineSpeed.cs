namespace Mfql.Benchmarks;

/// <summary>The time of a learning step, through the public entry point with its set-up, traces and certificates.</summary>
internal static class EngineSpeed
{
    private const int Rounds = 8;

    private static readonly Model Benchmark = new LinearQuadratic().ToModel();
    private static readonly LearnOptions Batch = new() { Runs = 16, Episodes = 5_000, Threads = 1 };

    public static void Print()
    {
        MarkdownTable.Header("Goal", "Runs", "Threads", "Baseline, ns a step", "Engine, ns a step", "Times the baseline");
        foreach (var goal in new[] { Goal.Game, Goal.Control })
        {
            (int Runs, int Threads)[] shapes = [(1, 1), (16, 1), (16, 2), (10, 2)];
            var best = Baseline.Best(Rounds, [
                () => Baseline.Step(goal),
                .. shapes.Select(shape => Step(Benchmark, goal, new() { Runs = shape.Runs, Threads = shape.Threads, Episodes = shape.Runs == 1 ? 20_000 : 5_000 * shape.Threads }))]);
            foreach (var ((runs, threads), time) in shapes.Zip(best[1..]))
            {
                MarkdownTable.Row($"{goal}", $"{runs}", $"{threads}", $"{best[0]:0.0}", $"{time:0.00}", $"{best[0] / time:0.0}");
            }
        }
    }

    public static void PrintProblems()
    {
        var brief = Batch with { Runs = 4, Episodes = 4_000 };
        var ring = ModelSource.Open(Repository.PathOf("tests/Mfql.Benchmarks/models/ring.toml"));
        var crowded = ring with { Text = ring.Text.Replace("(x / n - 0.3)^2", "(x / n - 0.3)^2 + density", StringComparison.Ordinal) };
        var large = new Dictionary<string, double> { ["n"] = 10_000 };
        (string Name, Func<double> Step)[] rows =
        [
            ("The built-in benchmark", Step(Benchmark, Goal.Game, Batch)),
            ("The same with no trace", Step(Benchmark, Goal.Game, Batch with { TracePoints = 0 })),
            ("The same with a checkpoint every second", () => Checkpointed(Batch with { Episodes = 20_000 })),
            ("The same from a model file", Step(ModelFile.Load(Repository.PathOf("examples/models/linear-quadratic.toml")), Goal.Game, Batch)),
            ("`priced`, control", Step(Benchmark, Goal.Control, Batch with { Method = LearnMethod.Priced })),
            ("`rounded`", Step(Benchmark with { Scheme = DiffusionScheme.Rounded }, Goal.Game, brief)),
            ("`euler`", Step(Benchmark with { Scheme = DiffusionScheme.Euler }, Goal.Game, brief with { Episodes = 1_000 })),
            ("A `Model` whose cost is a lambda", Step(Benchmark with { CostIsQuadraticInMean = false }, Goal.Game, brief)),
            ("A `Simulator` of lambdas", Step(Simulated(), Goal.Game, brief)),
            ("`epidemic`, whose kernel varies", Step(ModelFile.Load("epidemic"), Goal.Game, brief with { Episodes = 2_000 })),
            ("Two means, 100 states", Step(ring.Build(), Goal.Game, brief with { Episodes = 8_000 })),
            ("Two means, 10,000 states", Step((ring with { Parameters = large }).Build(), Goal.Game, brief with { Episodes = 8_000 })),
            ("`density`, 100 states", Step(crowded.Build(), Goal.Game, brief with { Episodes = 8_000 })),
            ("`density`, 10,000 states", Step((crowded with { Parameters = large }).Build(), Goal.Game, brief with { Episodes = 8_000 })),
            ("`synchronous`", Step(Benchmark, Goal.Game, brief with { Method = LearnMethod.Synchronous, Runs = 1 })),
            ("`empirical`", Step(Benchmark, Goal.Game, brief with { Method = LearnMethod.Empirical, Runs = 1 })),
        ];

        var best = Baseline.Best(3, [() => Baseline.Step(), .. rows.Select(row => row.Step)]);
        MarkdownTable.Header("Problem or learner, on one thread", "ns a sample", $"Times the baseline's {best[0]:0.0} ns");
        foreach (var (row, time) in rows.Zip(best[1..]))
        {
            MarkdownTable.Row(row.Name, $"{time:0.00}", $"{best[0] / time:0.0}");
        }
    }

    private static Func<double> Step(Problem problem, Goal goal, LearnOptions options) => () =>
    {
        var result = Learner.Learn(problem, goal, options);
        return 1e9 * result.Seconds / result.Runs.Sum(run => run.Samples);
    };

    /// <summary>Ten times as often as the tool saves.</summary>
    private static double Checkpointed(LearnOptions options)
    {
        using var folder = new TemporaryFolder();
        var store = new CheckpointFolder(folder.Root) { Interval = TimeSpan.FromSeconds(1) };
        return Step(Benchmark, Goal.Game, options with { Checkpoints = store })();
    }

    /// <summary>The benchmark as a user would write it.</summary>
    private static Simulator Simulated() => new()
    {
        States = Benchmark.States,
        Actions = Benchmark.Actions,
        Discount = Benchmark.Discount,
        Means = Benchmark.Means,
        Step = (state, action, population, random) =>
        {
            var (x, a, m, draw) = (-1.5 + 0.1 * state, -1 + 0.1 * action, population.Mean(), random.NextDouble());
            var move = Math.Max(0.09 + 0.01 * a * a, 0.1 * Math.Abs(a));
            var cost = a * a / 2 + 0.25 * (x - 1.5 * m) * (x - 1.5 * m) + 0.5 * (x - 0.6) * (x - 0.6) + 5 * m * m;
            return (0.01 * cost, Math.Clamp(state + (draw < (move + 0.1 * a) / 2 ? 1 : draw < move ? -1 : 0), 0, 40));
        },
    };
}
