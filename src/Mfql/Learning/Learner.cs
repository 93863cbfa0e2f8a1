using System.Diagnostics;
using Mfql.Engine;

namespace Mfql;

/// <summary>Learns a problem from samples alone.</summary>
public static class Learner
{
    /// <summary>Learns the game or the planner's problem. One seed fixes the result, whatever the number of threads.</summary>
    /// <param name="problem">A model or a simulator, with a discount below 1 and no horizon.</param>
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
        var prepared = problem.Prepare();
        if (Core.FrameModule.beyondStates(prepared.Frame)?.Value is { } feature)
        {
            throw new ArgumentException($"The learners cannot handle {feature}. Solve the model instead.");
        }

        var mostAtOnce = RunsThatFit(prepared.Frame, options);
        var first = new RunKey(problem, goal, options, options.Seed);
        var runs = new Scheduler(Starter(prepared, goal, options, cancellationToken), first, mostAtOnce, progress, cancellationToken).RunAll();
        var result = RunSummary.Of(prepared, runs, options.Runs) with
        {
            Goal = goal,
            Method = options.Method.Spelled(),
            Formulation = goal == Goal.Control ? Formulation.Asymptotic : null,
        };
        if (options.Method == LearnMethod.Synchronous)
        {
            result = result with { Warnings = [.. SynchronousRun.Warnings(prepared, goal, options), .. result.Warnings] };
        }

        if (options.Method == LearnMethod.Empirical)
        {
            result = result with { Warnings = [.. EmpiricalRun.Warnings(prepared, runs), .. result.Warnings] };
        }

        result = Doubts.OfHistory(prepared, Certifier.Attach(prepared, result), keepsShares: options.Method == LearnMethod.Empirical);
        result = GridCheck.Attach(prepared, Doubts.OfQuality(prepared, result, Remedy(options.Method, goal)), cancellationToken);
        return result with { Seconds = clock.Elapsed.TotalSeconds };
    }

    /// <summary>What to do about a result that is far from a solution.</summary>
    private static string Remedy(LearnMethod method, Goal goal) => (method, goal) switch
    {
        (LearnMethod.Empirical, _) => "Allow more samples.",
        (LearnMethod.TwoTimescale or LearnMethod.Synchronous, Goal.Control) =>
            $"The {method.Spelled()} learner cannot find the planner's optimum. The empirical learner can.",
        _ => $"The {method.Spelled()} learner needs many samples, and cannot find a mixed solution. The empirical learner can.",
    };

    /// <summary>The function that starts the chosen learner's run with a seed.</summary>
    private static Func<long, LearningRun> Starter(PreparedProblem problem, Goal goal, LearnOptions options, CancellationToken cancellationToken)
    {
        switch (options.Method)
        {
            case LearnMethod.Synchronous:
                return seed => new SynchronousRun(problem, goal, options, seed);
            case LearnMethod.Empirical:
                return seed => new EmpiricalRun(problem, goal, options, seed, cancellationToken);
            default:
                var plan = EpisodicRun.PlanFor(problem, goal, options);
                return seed => new EpisodicRun(plan, options, seed);
        }
    }

    private static void Validate(Problem problem, Goal goal, LearnOptions options)
    {
        const double MostSamples = 1e14;
        Require.Defined(goal, "The goal");
        Require.Defined(options.Method, "The method");
        Require.That(goal != Goal.ControlGame, $"The learners cannot handle the control game. Solve the model instead.");
        Require.That(problem.Means?.All(mean => mean?.By is not [_, ..]) ?? true, $"The learners cannot handle indexed means. Solve the model instead.");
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
            problem is not Model { Horizon: not null },
            $"Learners are for stationary problems, and this model has a horizon. Solve it instead, or replace the horizon with a discount below 1.");
        Require.That(problem.Discount is >= 0 and < 1, $"Learners need a discount of at least 0 and below 1, but it is {problem.Discount}.");
        if (options.Method == LearnMethod.Empirical)
        {
            EmpiricalRun.Validate(problem);
        }
    }

    /// <summary>How many runs may be under way at once. A run, or a set of results, past the limit on memory is refused.</summary>
    private static int RunsThatFit(Core.Frame frame, LearnOptions options)
    {
        const double Gibibyte = 1 << 30;
        var (states, pairs) = ((double)frame.StateCount, (double)frame.StateCount * frame.ActionCount);
        var working = 200 * states + 40 * pairs + options.Method switch
        {
            LearnMethod.Synchronous => 0,
            LearnMethod.Empirical => EmpiricalRun.Bytes(frame),
            _ => StepPopulations.Bytes(frame, options.EpisodeLength) + sizeof(int) * (states + options.EpisodeLength),
        };
        var kept = options.Runs * (120 * states + 24 * pairs + options.TracePoints * (120 + 8.0 * frame.MeanCount + 4 * Math.Min(states, 1000)));
        Require.That(
            working <= Limits.LearningBytes,
            $"A run would need {working / Gibibyte:0.#} GiB, past the limit of {Limits.LearningBytes / Gibibyte} GiB. Shorten the episodes, or use fewer states.");
        Require.That(
            kept <= Limits.LearningBytes,
            $"The results of {options.Runs} runs would need {kept / Gibibyte:0.#} GiB, past the limit of {Limits.LearningBytes / Gibibyte} GiB. Use fewer runs.");
        return (int)Math.Clamp(Gibibyte / working, 1, options.Runs);
    }
}
