using System.Globalization;

namespace Mfql.Studies;

/// <summary>The experiments of the paper's section 5.2 and some that it lacks. Every budget is a share of the episodes.</summary>
internal sealed record Study
{
    /// <summary>The most runs of a side experiment, which one thread can step at once.</summary>
    public const int FewRuns = 4;

    public static readonly LinearQuadratic Benchmark = new();
    public static readonly double[] QExponents = [0.55, 0.65, 0.75, 0.85, 0.95];
    public static readonly double[] PopulationExponents = [0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95];

    /// <summary>The learners that are compared. One more would leave every saved study unfinished.</summary>
    public static readonly LearnMethod[] Learners = [LearnMethod.TwoTimescale, LearnMethod.Synchronous, LearnMethod.Priced, LearnMethod.Empirical];

    /// <summary>The priced learner's probes make its episode a little longer than the paper's, so it cannot do with one.</summary>
    private const long FewestEpisodes = 2;

    private const double MostEpisodes = 1e10;
    private const int MostRuns = 1000;

    private static readonly LearnOptions Published = new();
    private static readonly double[] SmallShares = [0.001, 0.003, 0.01, 0.03, 0.1];

    public long Episodes { get; init; } = Published.Episodes;

    public int Runs { get; init; } = Published.Runs;

    public long Seed { get; init; } = Published.Seed;

    public DiffusionScheme Scheme { get; init; }

    /// <summary>Whether the budget is less than the paper's, so that a claim may fail for that reason alone.</summary>
    internal bool IsShrunk => Episodes < Published.Episodes || Runs < Published.Runs;

    /// <summary>Algorithm 1 as the paper ran it.</summary>
    internal Part Paper => new("paper", Learning(Published with { Episodes = Episodes, Runs = Runs, Seed = Seed }));

    /// <summary>The solution on the grid, where the kernel is known.</summary>
    internal IEnumerable<Part> Exact => WithKernel([new("exact", new() { Source = Source, Solve = new() })]);

    /// <summary>The synchronous scheme, with an iteration for each episode. One samples every pair, and then the population.</summary>
    internal Part Synchronous => new("synchronous", Learning(Paper.Experiment.Learn! with
    {
        Method = LearnMethod.Synchronous,
        Samples = Episodes * (Benchmark.States.Count * Benchmark.Actions.Count + 1),
        Runs = Math.Min(Runs, FewRuns),
    }));

    /// <summary>Algorithm 1 at each pair of exponents. Given both, it makes no use of the goal.</summary>
    internal IEnumerable<Part> RateMap =>
        from q in QExponents
        from population in PopulationExponents
        let options = Untraced(LearnMethod.TwoTimescale, Share(0.25)) with
        {
            Runs = Math.Min(Runs, FewRuns),
            QRate = LearningRate.Decaying(q),
            PopulationRate = LearningRate.Decaying(population),
        }
        select new Part(Name($"rates-{q}-{population}"), Learning(options) with { Goals = [Goal.Game] });

    /// <summary>All parts, in the order in which they run.</summary>
    internal IReadOnlyList<(string Title, IReadOnlyList<Part> Parts)> Stages =>
    [
        ("The paper's experiment", [Paper, .. Exact]),
        ("The three schemes",
            [Synchronous, .. new[] { Goal.Game, Goal.Control }.SelectMany(goal => Deterministic(goal, true).Concat(Deterministic(goal, false)))]),
        ("The learners", [.. Learners.SelectMany(Ladder).Where(part => part.Name != Paper.Name)]),
        ("The map of the rates", [.. RateMap]),
    ];

    private ModelSource Source => ModelSource.Open("linear-quadratic") with { Scheme = Scheme };

    public void Validate()
    {
        Require.InRange(Episodes, FewestEpisodes, MostEpisodes, "The number of episodes");
        Require.InRange(Runs, 1, MostRuns, "The number of runs");
    }

    /// <summary>A learner at rising budgets, each learned afresh. Only the episodic ones are given the whole budget.</summary>
    internal IEnumerable<Part> Ladder(LearnMethod method) =>
        from episodes in Budgets(method is LearnMethod.TwoTimescale or LearnMethod.Priced ? [1] : [])
        select method == LearnMethod.TwoTimescale && episodes == Episodes ? Paper : Rung(method, episodes);

    /// <summary>The deterministic iteration, stopped after rising numbers of iterations, at the paper's rates or at the solver's constant ones.</summary>
    internal IEnumerable<Part> Deterministic(Goal goal, bool decays) => WithKernel(Budgets([0.3, 1]).Select(iterations =>
    {
        var options = new SolveOptions { Method = SolveMethod.TwoTimescale, Iterations = iterations, Tolerance = 0 };
        return new Part(Name($"deterministic-{(decays ? "decaying" : "constant")}-{goal.Spelled()}-{iterations}"), new()
        {
            Source = Source,
            Goals = [goal],
            Solve = decays ? options with { QRate = LearningRate.OfPaper(goal).Q, PopulationRate = LearningRate.OfPaper(goal).Population } : options,
        });
    }));

    private static string Name(FormattableString name) => name.ToString(CultureInfo.InvariantCulture);

    /// <summary>For the game, the priced learner is the two-timescale one, so it learns only control.</summary>
    private Part Rung(LearnMethod method, long episodes)
    {
        var both = Learning(Untraced(method, episodes));
        return new(Name($"{method.Spelled()}-{episodes}"), method == LearnMethod.Priced ? both with { Goals = [Goal.Control] } : both);
    }

    private IEnumerable<Part> WithKernel(IEnumerable<Part> parts) => Scheme == DiffusionScheme.Euler ? [] : parts;

    private IEnumerable<long> Budgets(double[] largeShares) => SmallShares.Concat(largeShares).Select(Share).Distinct();

    private long Share(double share) => Math.Max(FewestEpisodes, (long)Math.Round(share * Episodes));

    private LearnOptions Untraced(LearnMethod method, long episodes) =>
        Paper.Experiment.Learn! with { Method = method, Episodes = episodes, TracePoints = 0 };

    private Experiment Learning(LearnOptions options) => new() { Source = Source, Learn = options };
}

/// <summary>One experiment of a study, and the name of its folder.</summary>
internal sealed record Part(string Name, Experiment Experiment)
{
    /// <summary>Roughly how much work it is, in samples.</summary>
    public double Work => Experiment.Goals.Length
        * (Experiment.Learn is { } learn ? (double)learn.Budget * learn.Runs : 1e3 * (Experiment.Solve!.Iterations ?? 1));
}
