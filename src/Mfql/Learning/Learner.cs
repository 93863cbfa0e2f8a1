using System.Diagnostics;

namespace Mfql;

/// <summary>Learns a problem from samples alone.</summary>
public static class Learner
{
    /// <summary>Learns the game, the planner's problem or the control game. One seed fixes the result, whatever the number of threads.</summary>
    /// <param name="problem">A model or a simulator, with a discount below 1 or a horizon.</param>
    /// <param name="goal">The question to answer.</param>
    /// <param name="options">The method and its settings; by default, the paper's.</param>
    /// <param name="progress">Told how far the runs have come, about a hundred times a second by each thread.</param>
    /// <param name="cancellationToken">Stops the work, and returns the result so far as <see cref="StopReason.Interrupted"/>.</param>
    /// <exception cref="ArgumentException">The options are out of range, or do not fit the problem.</exception>
    /// <exception cref="ModelException">The problem gave an impossible cost or next state.</exception>
    public static Result Learn(
        Problem problem, Goal goal, LearnOptions? options = null, IProgress<LearnProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        options ??= new();
        Validate(problem, goal, options);
        var clock = Stopwatch.StartNew();
        var (prepared, first) = (problem.Prepare(), new RunKey(problem, goal, options, options.Seed));
        if (prepared.HasHorizon && options.Method == LearnMethod.TwoTimescale)
        {
            options = options with { EpisodeLength = prepared.Times };
        }

        var mostAtOnce = RunsThatFit(prepared, goal, options);
        var runs = new Scheduler(Starter(prepared, goal, options, cancellationToken), first, options.Budget, mostAtOnce, progress, cancellationToken).RunAll();
        var result = RunSummary.Of(prepared, runs, options.Runs) with
        {
            Goal = goal,
            Method = options.Method.Spelled(),
            Formulation = goal != Goal.Game && !prepared.HasHorizon ? Formulation.Asymptotic : null,
        };
        var warnings = options.Method switch
        {
            LearnMethod.Synchronous => SynchronousRun.Warnings(prepared, goal, options),
            LearnMethod.Empirical => EmpiricalRun.Warnings(runs),
            LearnMethod.ActorCritic => ActorCriticRun.Warnings(prepared, runs),
            _ => [],
        };
        result = result with { Warnings = [.. warnings, .. result.Warnings] };
        result = Doubts.OfHistory(prepared, Certifier.Attach(prepared, result), followsAgents: options.Method is not (LearnMethod.Empirical or LearnMethod.ActorCritic));
        result = GridCheck.Attach(prepared, Doubts.OfQuality(prepared, result, Suitability.Remedy(problem, goal, options.Method)), cancellationToken);
        return result with { Seconds = clock.Elapsed.TotalSeconds };
    }

    /// <summary>The function that starts the chosen learner's run with a seed.</summary>
    private static Func<long, LearningRun> Starter(PreparedProblem problem, Goal goal, LearnOptions options, CancellationToken cancellationToken)
    {
        switch (options.Method)
        {
            case LearnMethod.Synchronous:
                var typed = TypeSearch.Typed(problem, options.Budget);
                return seed => new SynchronousRun(typed, goal, options, seed);
            case LearnMethod.Empirical:
                var outline = EmpiricalRun.OutlineOf(problem, goal);
                return seed => new EmpiricalRun(problem, outline, goal, options, seed, cancellationToken);
            case LearnMethod.ActorCritic:
                var design = new Engine.RoundDesign(problem, goal, options.Budget);
                return seed => new ActorCriticRun(design, options, seed);
            default:
                // With a horizon every episode starts from μ₀, which keeps the shares of any types.
                var learner = EpisodicRun.LearnerFor(problem.HasHorizon ? problem : TypeSearch.Typed(problem, options.Budget), goal, options);
                return seed => new EpisodicRun(learner, options, seed);
        }
    }

    private static void Validate(Problem problem, Goal goal, LearnOptions options)
    {
        const double MostSamples = 1e14;
        Require.Defined(goal, "The goal");
        Require.Defined(options.Method, "The method");
        Require.InRange(options.EpisodeLength, 1, Limits.EpisodeLength, "The episode length");
        Require.InRange(options.Episodes, 1, MostSamples, "The number of episodes");
        Require.InRange(options.Samples ?? (double)options.Episodes * options.EpisodeLength, 1, MostSamples, "The number of samples");
        Require.InRange(options.Runs, 1, Limits.Runs, "The number of runs");
        Require.Threads(options.Threads ?? 1);
        Require.InRange(options.Exploration, 0, 1, "The exploration probability");
        Require.InRange(options.Window, 0, 1, "The window");
        Require.InRange(options.TracePoints, 0, 10_000, "The number of trace points");
        Require.Positive(options.Temperature ?? 1, "The temperature");
        Require.That(options.StoppingRule is null or { Population: >= 0, Q: >= 0 }, $"The tolerances of the stopping rule must be at least 0.");
        Require.That(
            options.LocalRate is null || goal == Goal.ControlGame && options.Method == LearnMethod.TwoTimescale,
            $"Only the two-timescale learner has a rate for the local population, and only for the goal control-game.");
        Suitability.Require(problem, goal, options.Method);
    }

    /// <summary>How many runs may be under way at once. A run, or a set of results, past the limit on memory is refused.</summary>
    private static int RunsThatFit(PreparedProblem problem, Goal goal, LearnOptions options)
    {
        const double Gibibyte = 1 << 30;
        var frame = problem.Frame;
        var (states, pairs) = ((double)problem.RowCount, (double)problem.RowCount * frame.ActionCount);
        var working = 200 * states + 40 * pairs + options.Method switch
        {
            LearnMethod.Synchronous => 0,
            LearnMethod.Empirical => EmpiricalRun.Bytes(EmpiricalRun.OutlineOf(problem, goal)),
            LearnMethod.ActorCritic => Engine.RoundDesign.Bytes(problem),
            _ => EpisodicRun.Bytes(problem, options.EpisodeLength),
        };
        var kept = options.Runs * (120 * states + 24 * pairs + options.TracePoints * (120 + 8.0 * frame.MeanCount + 4 * Math.Min(states, 1000)));
        Require.That(
            working <= Limits.LearningBytes,
            $"A run would need {working / Gibibyte:0.#} GiB, past the limit of {Limits.LearningBytes / Gibibyte} GiB. Shorten the {(problem.HasHorizon ? "horizon" : "episodes")}, or use fewer states.");
        Require.That(
            kept <= Limits.LearningBytes,
            $"The results of {options.Runs} runs would need {kept / Gibibyte:0.#} GiB, past the limit of {Limits.LearningBytes / Gibibyte} GiB. Use fewer runs.");
        return (int)Math.Clamp(Gibibyte / working, 1, options.Runs);
    }
}
