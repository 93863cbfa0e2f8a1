namespace Mfql.Benchmarks;

/// <summary>The time of a learning step, through the public entry point with its set-up, traces and certificates.</summary>
internal static class EngineSpeed
{
    private const int Rounds = 5;

    private static readonly Model Benchmark = new LinearQuadratic().ToModel();
    private static readonly ModelSource Ring = ModelSource.Open(Repository.PathOf("tests/Mfql.Benchmarks/models/ring.toml"));
    private static readonly LearnOptions Batch = new() { Runs = 16, Episodes = 5_000, Threads = 1 };

    public static void Print()
    {
        MarkdownTable.Header("Goal", "Runs", "Threads", "Baseline, ns a step", "Engine, ns a step", "Times the baseline");
        foreach (var goal in (Goal[])[Goal.Game, Goal.Control])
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

    /// <summary>The engine on model files, each with 16 runs on one thread, against what it should reach.</summary>
    public static void PrintModels()
    {
        var paper = ModelSource.Open("linear-quadratic");
        string[] others = ["control-game", "cyber-security", "fishery", "industry", "neighbours", "saving", "synchrony"];
        (string Name, Model Model, string Target)[] rows =
        [
            ("The benchmark", paper.Build(), "8"),
            ("The same with an unused mean", Edited(paper, "[population]", "[population]\nspread = \"mean(x^2)\""), "85% of that"),
            ("`epidemic`, whose kernel varies", ModelFile.Load("epidemic"), "4"),
            ("`crowd`, with `density`", ModelFile.Load("crowd"), "3"),
            ("Two means in a cost that is not quadratic", Edited(Ring, "(x / n - 0.3)^2", "(x / n - 0.3)^2 * sqrt(1 + across^2 + along^2)"), "3"),
            .. others.Select(name => ($"`{name}`", ModelFile.Load(name), "3")),
            ("The benchmark with the mean in its drift", Edited(paper, "drift = \"a\"", "drift = \"a + (m - x) / 4\""), ""),
        ];

        var best = Baseline.Best(Rounds, [() => Baseline.Step(), .. rows.Select(row => Step(row.Model, Goal.Game, Batch with { Episodes = 2_000 }))]);
        MarkdownTable.Header("Model file", "ns a step", $"Times the baseline's {best[0]:0.0} ns", "Target");
        foreach (var (row, time) in rows.Zip(best[1..]))
        {
            MarkdownTable.Row(row.Name, $"{time:0.00}", $"{best[0] / time:0.0}", row.Target);
        }
    }

    public static void PrintProblems()
    {
        var brief = Batch with { Runs = 4, Episodes = 4_000 };
        var large = Ring with { Parameters = new Dictionary<string, double> { ["n"] = 10_000 } };
        var lambda = Benchmark with { Cost = (state, action, population) => Cost(state, action, population.Mean()) };
        (string Name, Func<double> Step)[] rows =
        [
            ("The built-in benchmark", Step(Benchmark, Goal.Game, Batch)),
            ("The same with no trace", Step(Benchmark, Goal.Game, Batch with { TracePoints = 0 })),
            ("The same with a checkpoint every second", () => Checkpointed(Batch with { Episodes = 20_000 })),
            ("`priced`, control", Step(Benchmark, Goal.Control, Batch with { Method = LearnMethod.Priced })),
            ("A lambda with `CostIsQuadraticInMean`", Step(lambda with { CostIsQuadraticInMean = true }, Goal.Game, Batch)),
            ("A `Model` whose cost is a lambda", Step(lambda, Goal.Game, brief)),
            ("A `Simulator` of lambdas", Step(Simulated(), Goal.Game, brief)),
            ("`rounded`", Step(Benchmark with { Scheme = DiffusionScheme.Rounded }, Goal.Game, brief)),
            ("`euler`", Step(Benchmark with { Scheme = DiffusionScheme.Euler }, Goal.Game, brief with { Episodes = 1_000 })),
            ("`trading`, with a horizon", Step(ModelFile.Load("trading"), Goal.Game, brief with { Samples = 8_000_000 })),
            ("Two means, 10,000 states", Step(large.Build(), Goal.Game, brief with { Episodes = 8_000 })),
            ("`density`, 10,000 states", Step(Edited(large, "(x / n - 0.3)^2", "(x / n - 0.3)^2 + density"), Goal.Game, brief)),
            ("`actor-critic`, game", Step(Benchmark, Goal.Game, new() { Method = LearnMethod.ActorCritic, Runs = 1, Threads = 1 })),
            ("`actor-critic`, control", Step(Benchmark, Goal.Control, new() { Method = LearnMethod.ActorCritic, Runs = 1, Threads = 1 })),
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

    private static Model Edited(ModelSource source, string part, string replacement) => source.Text.Contains(part, StringComparison.Ordinal)
        ? (source with { Text = source.Text.Replace(part, replacement, StringComparison.Ordinal) }).Build()
        : throw new InvalidOperationException($"The model no longer has '{part}'.");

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
            var (a, draw) = (-1 + 0.1 * action, random.NextDouble());
            var move = Math.Max(0.09 + 0.01 * a * a, 0.1 * Math.Abs(a));
            return (0.01 * Cost(state, action, population.Mean()), Math.Clamp(state + (draw < (move + 0.1 * a) / 2 ? 1 : draw < move ? -1 : 0), 0, 40));
        },
    };

    private static double Cost(int state, int action, double m)
    {
        var (x, a) = (-1.5 + 0.1 * state, -1 + 0.1 * action);
        return a * a / 2 + 0.25 * (x - 1.5 * m) * (x - 1.5 * m) + 0.5 * (x - 0.6) * (x - 0.6) + 5 * m * m;
    }
}
