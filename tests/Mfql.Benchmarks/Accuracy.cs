namespace Mfql.Benchmarks;

/// <summary>How near each method comes to the exact answer. No learner was tuned on the seeds used here.</summary>
internal static class Accuracy
{
    private static readonly LearnOptions Fresh = new() { Seed = 2001 };
    private static readonly Goal[] Goals = [Goal.Game, Goal.Control];

    public static void PrintBenchmark()
    {
        var benchmark = new LinearQuadratic();
        MarkdownTable.Header("Learner", "Scheme", "Samples a run", "Goal", "Mean (range over runs)", "Error of a run's mean", "Standard deviation", "Control error", "Last policy's");
        (LearnMethod Method, string Scheme, Problem Problem, long Samples)[] rows =
        [
            Row(LearnMethod.TwoTimescale, DiffusionScheme.Moment, 160_000_000),
            Row(LearnMethod.TwoTimescale, DiffusionScheme.Rounded, 160_000_000),
            Row(LearnMethod.TwoTimescale, DiffusionScheme.Euler, 160_000_000),
            Row(LearnMethod.Priced, DiffusionScheme.Moment, 160_000_000),
            Row(LearnMethod.Empirical, DiffusionScheme.Moment, 1_600_000),
            Row(LearnMethod.Empirical, DiffusionScheme.Moment, 16_000_000),
            (LearnMethod.Empirical, "`moment`, opaque", Opaque(benchmark.ToModel()), 1_600_000),
            (LearnMethod.Empirical, "`moment`, opaque", Opaque(benchmark.ToModel()), 16_000_000),
            Row(LearnMethod.Empirical, DiffusionScheme.Euler, 1_600_000),
        ];

        // For the game, the priced learner is the two-timescale one.
        foreach (var ((method, scheme, problem, samples), goal) in rows.SelectMany(row => Goals.Select(goal => (row, goal)))
            .Where(pair => (pair.row.Method, pair.goal) != (LearnMethod.Priced, Goal.Game)))
        {
            var exact = benchmark.Solution(goal);
            var result = Learner.Learn(problem, goal, Fresh with { Method = method, Samples = samples });
            var means = result.Runs.Select(run => run.Statistics["m"]).ToList();
            MarkdownTable.Row(
                $"`{result.Method}`", scheme, $"{samples / 1e6} million", goal.Spelled(),
                $"{means.Average():0.000} ({means.Min():0.00} to {means.Max():0.00})", $"{means.Average(mean => Math.Abs(mean - exact.Mean)):0.000}",
                $"{result.Runs.Average(run => run.StandardDeviationOf(problem.States)):0.00}",
                $"{result.Runs.Average(exact.ControlError):0.000}", $"{result.Runs.Average(run => exact.ControlError(run.Last!)):0.000}");
        }

        (LearnMethod, string, Problem, long) Row(LearnMethod method, DiffusionScheme scheme, long samples) =>
            (method, $"`{scheme.Spelled()}`", benchmark.ToModel() with { Scheme = scheme }, samples);
    }

    public static void PrintOtherParameters()
    {
        MarkdownTable.Header("c1, c2, c3, c4, c5, β, σ", "Game's mean", "`empirical` is off by", "Planner's mean", "`empirical` is off by", "`priced` is off by");
        var random = new Random(2001);
        foreach (var set in Enumerable.Range(0, 1000).Select(_ => Draw(random)).Where(LiesWellInside).Take(5))
        {
            MarkdownTable.Row(
                $"{set.C1}, {set.C2}, {set.C3}, {set.C4}, {set.C5}, {set.Beta}, {set.Sigma}",
                $"{set.Solution(Goal.Game).Mean:0.000}", Miss(set, Goal.Game, LearnMethod.Empirical, 16_000_000),
                $"{set.Solution(Goal.Control).Mean:0.000}", Miss(set, Goal.Control, LearnMethod.Empirical, 16_000_000),
                Miss(set, Goal.Control, LearnMethod.Priced, 160_000_000));
        }

        static string Miss(LinearQuadratic set, Goal goal, LearnMethod method, long samples) =>
            $"{Math.Abs(Learner.Learn(set.ToModel(), goal, Fresh with { Method = method, Samples = samples }).Statistics["m"] - set.Solution(goal).Mean):0.000}";
    }

    public static void PrintEpidemic()
    {
        var model = ModelFile.Load("epidemic");
        MarkdownTable.Header("Goal", "Exact prevalence", "Samples a run", "`empirical`", "Error of a run", "Largest error");
        foreach (var (goal, samples) in Goals.SelectMany(goal => ((long[])[160_000, 16_000_000]).Select(samples => (goal, samples))))
        {
            var exact = Solver.Solve(model, goal).Statistics["prevalence"];
            var result = Learner.Learn(model, goal, Fresh with { Method = LearnMethod.Empirical, Samples = samples });
            var errors = result.Runs.Select(run => Math.Abs(run.Statistics["prevalence"] - exact)).ToList();
            MarkdownTable.Row(
                goal.Spelled(), $"{exact:0.00000}", $"{samples / 1e6} million", $"{result.Statistics["prevalence"]:0.00000}", $"{errors.Average():0e0}", $"{errors.Max():0e0}");
        }
    }

    public static void PrintGallery()
    {
        var methods = Enum.GetValues<LearnMethod>();
        MarkdownTable.Header(["Model", "Goal", "Uniform policy", .. methods.Select(method => $"`{method.Spelled()}`")]);
        foreach (var (name, model) in Gallery.Names.Select(name => (name, ModelFile.Load(name))).Where(entry => entry.Item2.Horizon is null && entry.Item2.Means.All(mean => mean.By.Count == 0)
            && Core.FrameModule.beyondStates(entry.Item2.ToFrame()) is null))
        {
            var uniform = Core.PolicyModule.toRows(Core.FrameModule.uniformPolicy(model.Prepare().Frame));
            foreach (var goal in Goals)
            {
                MarkdownTable.Row([$"`{name}`", goal.Spelled(), Rounded(Gap(model, goal, uniform)), .. methods.Select(method => Learned(model, goal, method))]);
            }
        }

        static string Rounded(double gap) => gap < 1e-12 ? "0" : $"{gap:0.0e0}";

        static double Gap(Model model, Goal goal, double[][] policy) => Certifier.Certify(model, policy, goal).Gap;

        // Each run is judged alone: runs that find different solutions have an average that is none.
        static string Learned(Model model, Goal goal, LearnMethod method)
        {
            var runs = Learner.Learn(model, goal, Fresh with { Method = method, Samples = 4_000_000 }).Runs;
            return Rounded(runs.Average(run => Gap(model, goal, [.. run.Policy.Select(row => row.ToArray())])));
        }
    }

    /// <summary>The model as a simulator that promises nothing, and moves by a random number that the learner does not spread evenly.</summary>
    private static Simulator Opaque(Model model)
    {
        var samplers = new ThreadLocal<Core.Sampler>(model.Prepare().NewSampler);
        return new()
        {
            States = model.States,
            Actions = model.Actions,
            Discount = model.Discount,
            Means = model.Means,
            Step = (state, action, population, random) =>
            {
                _ = (random.NextDouble(), random.NextDouble(), random.NextDouble(), random.NextDouble());
                return samplers.Value!.Step(state, action, population.Crowd, new((ulong)(random.NextDouble() * ulong.MaxValue)), []);
            },
        };
    }

    private static LinearQuadratic Draw(Random random)
    {
        double Between(double low, double high) => Math.Round(low + (high - low) * random.NextDouble(), 2);
        return new() { C1 = Between(0.1, 0.6), C2 = Between(0, 1.8), C3 = Between(0.2, 1), C4 = Between(-0.5, 1.2), C5 = Between(0.5, 8), Beta = Between(0.5, 2), Sigma = Between(0.2, 0.4) };
    }

    /// <summary>Four standard deviations each way fit on the grid of states, and the control over three fits on that of actions.</summary>
    private static bool LiesWellInside(LinearQuadratic set)
    {
        try
        {
            return Goals.Select(goal => set.Solution(goal)).All(exact =>
                Math.Abs(exact.Mean - 0.5) + 4 * exact.StandardDeviation < 2 && Math.Abs(exact.Control(exact.Mean + 3 * exact.StandardDeviation)) < 1);
        }
        catch (ArgumentException)
        {
            return false;
        }
    }
}
