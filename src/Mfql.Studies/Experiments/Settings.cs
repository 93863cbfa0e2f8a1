namespace Mfql.Studies;

/// <summary>Every setting of an experiment, with the methods that read it.</summary>
internal static class Settings
{
    private static readonly LearnMethod[] AnyLearner = Enum.GetValues<LearnMethod>();
    private static readonly LearnMethod[] Episodic = [LearnMethod.TwoTimescale, LearnMethod.Priced];
    private static readonly LearnMethod[] Synchronous = [LearnMethod.Synchronous];
    private static readonly LearnMethod[] Rated = [.. Episodic, .. Synchronous];
    private static readonly SolveMethod[] AnySolver = Enum.GetValues<SolveMethod>();

    public static Setting Method { get; } = new("method", "NAME", "The method.", (experiment, value) => experiment with
    {
        Learn = experiment.Learn is { } learn ? learn with { Method = value.Choice<LearnMethod>() } : null,
        Solve = experiment.Solve is { } solve ? solve with { Method = value.Choice<SolveMethod>() } : null,
    })
    { Learners = AnyLearner, Solvers = AnySolver };

    public static Setting Scheme { get; } = OfModel("scheme", "moment|rounded|euler", "How a diffusion is put on the grid. Default: moment.",
        (source, value) => source with { Scheme = value.Choice<DiffusionScheme>() });

    public static Setting Horizon { get; } = OfModel("horizon", "N", "Make the problem time-dependent, with steps t = 0…N.",
        (source, value) => source with { Horizon = value.Count }) with
    { Excludes = ["formulation"] };

    public static Setting Formulation { get; } = OfSolvers(
        "formulation", "asymptotic|stationary", "What the planner minimises without a horizon. Default: asymptotic.",
        [SolveMethod.Exact, SolveMethod.TwoTimescale, SolveMethod.ModifiedBellman],
        (options, value) => options with { Formulation = value.Choice<Formulation>() });

    public static Setting Runs { get; } = OfLearners("runs", "N", "Independent runs. Default: 10.", AnyLearner,
        (options, value) => options with { Runs = value.Count });

    public static Setting Seed { get; } = OfBoth(
        "seed", "N", "The seed of the first run, or of the random starts. Default: 1.", AnyLearner, [SolveMethod.Exact],
        (options, value) => options with { Seed = value.Whole }, (options, value) => options with { Seed = value.Whole });

    /// <summary>The settings in the order in which they are applied and listed.</summary>
    public static IReadOnlyList<Setting> All { get; } =
    [
        Method,
        Scheme,
        Horizon,
        Formulation,
        OfLearners("episodes", "N", "Episodes of each run. Default: 80000.", AnyLearner,
            (options, value) => options with { Episodes = value.Whole }),
        OfLearners("episode-length", "N", "Steps in an episode. Default: 2000.", AnyLearner,
            (options, value) => options with { EpisodeLength = value.Count }),
        OfLearners("samples", "N", "The budget of each run in transitions, such as 1.6e6, in place of --episodes.", AnyLearner,
            (options, value) => options with { Samples = value.Whole }) with { Excludes = ["episodes"] },
        Runs,
        Seed,
        Rate("omega-q", "Let Q's rate decay as (1 + n)^-X.", ofQ: true, LearningRate.Decaying),
        Rate("omega-mu", "Let the population's rate decay as (1 + n)^-X.", ofQ: false, LearningRate.Decaying),
        OfLearners("omega-local", "X", "For the control game, let the local population's rate decay as (1 + n)^-X. Default: 0.15.", [LearnMethod.TwoTimescale],
            (options, value) => options with { LocalRate = RateOf(value, LearningRate.Decaying) }),
        Rate("rate-q", "A constant rate for Q.", ofQ: true, LearningRate.Constant) with { Excludes = ["omega-q"] },
        Rate("rate-mu", "A constant rate for the population.", ofQ: false, LearningRate.Constant) with { Excludes = ["omega-mu"] },
        OfLearners("exploration", "X", "The probability of a random action. Default: 0.15.", Episodic,
            (options, value) => options with { Exploration = value.Number }),
        OfLearners("window", "X", "The final share of the budget that results are averaged over. Default: 0.125.", [.. Rated, LearnMethod.ActorCritic],
            (options, value) => options with { Window = value.Number }),
        OfLearners("stop-mu", "X", "The paper's stopping rule: stop once an episode moves the population by at most X…", AnyLearner,
            (options, value) => options with { StoppingRule = new(value.Number, options.StoppingRule?.Q ?? double.MaxValue) }),
        OfLearners("stop-q", "X", "…and Q by less than X. Either may be given alone.", AnyLearner,
            (options, value) => options with { StoppingRule = new(options.StoppingRule?.Population ?? double.MaxValue, value.Number) }),
        OfLearners("trace-points", "N", "The most moments at which a run's course is recorded for figures. Default: 200.", AnyLearner,
            (options, value) => options with { TracePoints = value.Count }),
        new("iterations", "N", "The most iterations of a solver, or of the synchronous learner.", LimitIterations)
        {
            Learners = Synchronous,
            Solvers = AnySolver,
            Excludes = ["samples", "episodes", "episode-length"],
        },
        OfBoth("tolerance", "X", "What a solver's certificates or residuals must reach. With 0, every iteration runs, but exact still ends by itself.",
            Synchronous, AnySolver, RunEveryIteration, (options, value) => options with { Tolerance = value.Number }),
        OfBoth("temperature", "X", "Use a softmin policy at this temperature in place of the greedy one.",
            Synchronous, [SolveMethod.TwoTimescale],
            (options, value) => options with { Temperature = value.Number },
            (options, value) => options with { Temperature = value.Number }),
        OfSolvers("step-size", "X", "The step size of mirror descent. Default: 1.", [SolveMethod.MirrorDescent],
            (options, value) => options with { StepSize = value.Number }),
        OfSolvers("starts", "N", "The number of starting points of the exact method.", [SolveMethod.Exact],
            (options, value) => options with { Starts = value.Count }),
    ];

    /// <summary>Refuses settings that the method would ignore, or that contradict each other.</summary>
    public static void RequireFit(Experiment experiment, IReadOnlyCollection<Setting> given)
    {
        foreach (var setting in given)
        {
            setting.RequireFit(experiment);
            var rival = given.FirstOrDefault(other => setting.Excludes.Contains(other.Name));
            Require.That(rival is null, $"{setting.Flag} and {rival?.Flag} cannot be given together. Choose one.");
        }

        Require.That(
            given.Count(setting => setting.Name is "samples" or "episode-length") < 2 || Episodic.Contains(experiment.Learn!.Method),
            $"--episode-length only sets the budget of the {experiment.Method} learner, and --samples replaces that. Choose one.");
        Require.That(
            given.All(setting => setting.Name != "episode-length") || experiment.Learn!.Method != LearnMethod.TwoTimescale || experiment.Source.Build().Horizon is null,
            $"--episode-length does not apply with a horizon, where an episode has one step for each time. Use --episodes or --samples.");
        Require.That(
            !given.Contains(Formulation) || experiment.Source.Build().Horizon is null,
            $"{Formulation.Flag} is for an endless time, and this model has a horizon.");
    }

    private static Experiment LimitIterations(Experiment experiment, Typed value) => experiment.Solve is { } options
        ? experiment with { Solve = options with { Iterations = value.Whole } }
        : experiment with { Iterations = value.Whole };

    private static LearnOptions RunEveryIteration(LearnOptions options, Typed tolerance)
    {
        Require.That(
            tolerance.Number == 0 || options.Method != LearnMethod.Synchronous,
            $"A learner has no residuals and runs every iteration, so {tolerance.Name} can only be 0. To stop early, use --stop-q.");
        return options;
    }

    /// <summary>What may have been meant by a name that is neither a setting nor one of a model's parameters.</summary>
    public static string Hint(string name, IEnumerable<string> parameters) =>
        name == "goal" ? "Every cell answers each goal that --goal names."
        : FileLayout.TopKeys.Contains(name) ? FileLayout.HowToVary(name)
        : Spelling.Hint(name, parameters.Concat(All.Select(setting => setting.Name)));

    /// <summary>The parameter that a typed name means, in whichever spelling of its accents, or null.</summary>
    public static string? Parameter(string name, IEnumerable<string> parameters) => parameters.FirstOrDefault(ParameterReader.Spelled(name).Equals);

    private static Setting OfModel(string name, string shape, string description, Func<ModelSource, Typed, ModelSource> apply) =>
        new(name, shape, description, (experiment, value) => experiment with { Source = apply(experiment.Source, value) })
        {
            Learners = AnyLearner,
            Solvers = AnySolver,
        };

    private static Setting OfLearners(
        string name, string shape, string description, LearnMethod[] methods, Func<LearnOptions, Typed, LearnOptions> apply) =>
        OfBoth(name, shape, description, methods, [], apply, (options, _) => options);

    private static Setting OfSolvers(
        string name, string shape, string description, SolveMethod[] methods, Func<SolveOptions, Typed, SolveOptions> apply) =>
        OfBoth(name, shape, description, [], methods, (options, _) => options, apply);

    private static Setting OfBoth(
        string name,
        string shape,
        string description,
        LearnMethod[] learners,
        SolveMethod[] solvers,
        Func<LearnOptions, Typed, LearnOptions> learn,
        Func<SolveOptions, Typed, SolveOptions> solve) =>
        new(name, shape, description, (experiment, value) => experiment.Learn is { } options
            ? experiment with { Learn = learn(options, value) }
            : experiment with { Solve = solve(experiment.Solve!, value) })
        {
            Learners = learners,
            Solvers = solvers,
        };

    private static Setting Rate(string name, string description, bool ofQ, Func<double, LearningRate> schedule) =>
        OfBoth(name, "X", description, Rated, [SolveMethod.TwoTimescale],
            (options, value) => ofQ ? options with { QRate = RateOf(value, schedule) } : options with { PopulationRate = RateOf(value, schedule) },
            (options, value) => ofQ ? options with { QRate = RateOf(value, schedule) } : options with { PopulationRate = RateOf(value, schedule) });

    private static LearningRate RateOf(Typed value, Func<double, LearningRate> schedule)
    {
        Require.That(value.Number is > 0 and <= 1, $"{value.Name} must be above 0 and at most 1, but is {value.Text}.");
        return schedule(value.Number);
    }
}
