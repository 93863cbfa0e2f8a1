using System.Diagnostics;

namespace Mfql;

/// <summary>Solves a model from its kernel.</summary>
public static class Solver
{
    /// <summary>Solves the game or the planner's problem. Check <see cref="Result.StopReason"/>: a miss is returned, not thrown.</summary>
    /// <param name="model">The model. With a horizon, the problem is time-dependent.</param>
    /// <param name="goal">The question to answer.</param>
    /// <param name="options">The method and its settings; by default, the exact method.</param>
    /// <param name="cancellationToken">Stops the work, and returns the best result so far.</param>
    /// <exception cref="ArgumentException">The options are out of range, or do not fit the model.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition.</exception>
    public static Result Solve(Model model, Goal goal, SolveOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        options ??= new();
        Validate(model, goal, options);
        model.Change?.Validate(model);
        var clock = Stopwatch.StartNew();
        var result = Core.Workers.Using(options.Threads ?? Environment.ProcessorCount, () => model.Change is null
            ? Run(model, goal, options, cancellationToken)
            : Transition.Solve(model, goal, options, (part, settings) => Run(part, goal, settings, cancellationToken)));
        return result with { Seconds = clock.Elapsed.TotalSeconds };
    }

    private static Result Run(Model model, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        var clock = Stopwatch.StartNew();
        var problem = model.Horizon is { } horizon ? Flows.Prepare(model, horizon, goal) : model.Prepare();
        var result = options.Method switch
        {
            SolveMethod.Exact => ExactMethod.Solve(problem, model.Horizon, goal, options, cancellationToken),
            SolveMethod.MirrorDescent or SolveMethod.FictitiousPlay => DescentMethods.Solve(problem, model.Horizon!.Value, goal, options, cancellationToken),
            _ => PaperMethods.Solve(problem, goal, options, cancellationToken),
        };
        result = GridCheck.Attach(problem, result, cancellationToken);
        result = Caveats.OfSlowness(problem, Certifier.Attach(problem, Labelled(result)));
        return Doubts.OfHistory(problem, result, followsAgents: false) with { Seconds = clock.Elapsed.TotalSeconds };

        Result Labelled(Result found) => found with
        {
            Goal = goal,
            Method = options.Method.Spelled(),
            Formulation = goal != Goal.Game && model.Horizon is null ? options.Formulation : null,
            Alternatives = [.. found.Alternatives.Select(Labelled)],
        };
    }

    private static void Validate(Model model, Goal goal, SolveOptions options)
    {
        Require.Defined(goal, "The goal");
        Require.Defined(options.Method, "The method");
        Require.Defined(options.Formulation, "The formulation");
        Require.InRange(options.Iterations ?? 0, 0, 1e15, "The number of iterations");
        Require.That(options.Tolerance is null or >= 0 and < double.PositiveInfinity, $"The tolerance must be at least 0, but is {options.Tolerance}.");
        Require.Positive(options.Temperature ?? 1, "The temperature");
        Require.Positive(options.StepSize ?? 1, "The step size");
        Require.InRange(options.Starts ?? 1, 1, 1000, "The number of starts");
        Require.Threads(options.Threads ?? 1);

        var method = options.Method.Spelled();
        Require.That(
            goal != Goal.ControlGame || options.Method is not (SolveMethod.TwoTimescale or SolveMethod.ModifiedBellman),
            $"The {method} method cannot solve the control game. Choose the exact method.");
        if (model.Horizon is null)
        {
            Require.That(
                options.Method is not (SolveMethod.MirrorDescent or SolveMethod.FictitiousPlay),
                $"The {method} method needs a horizon. Give the model one, or choose the exact method.");
            Require.That(model.Discount < 1, $"The model has neither a discount below 1 nor a horizon, so its costs add up without end. Give it one of the two.");
        }
        else
        {
            Require.That(
                options.Method is not (SolveMethod.TwoTimescale or SolveMethod.ModifiedBellman),
                $"The {method} method is for stationary models, and this one has a horizon. Choose exact, mirror-descent or fictitious-play, or replace the horizon with a discount.");
        }
    }
}
