using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>The exact method: converts to and from the core's solvers.</summary>
internal static class ExactMethod
{
    /// <summary>The planner's steps need a tabulation for each two states that the model sees, so its limit is lower.</summary>
    private const int PlannedStatesInFullSight = 200;

    public static Result Solve(PreparedProblem problem, int? horizon, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        using var watching = new SolveWatch(options, cancellationToken);
        var result = Solve(problem, horizon, goal, options, watching.Watch, cancellationToken);
        if (result.StopReason == StopReason.Interrupted)
        {
            watching.Save();
        }

        return result;
    }

    private static Result Solve(PreparedProblem problem, int? horizon, Goal goal, SolveOptions options, Core.Watch watch, CancellationToken cancellationToken)
    {
        var frame = problem.Frame;
        var most = goal == Goal.Game ? Certifier.StatesInFullSight : PlannedStatesInFullSight;
        Require.That(
            !frame.Sight.IsEverything || frame.StateCount <= most,
            $"With Sight.Everything, the exact method takes at most {most:N0} states for the {goal.Spelled()} goal, but the model has {frame.StateCount:N0}. Let the model read named means or the density instead.");

        // A tolerance of 0 asks for all that the method can give, which is what the default tolerance leads to.
        var settings = new Core.ExactSettings(
            options.Tolerance > 0 ? FSharpOption<double>.Some(options.Tolerance.Value) : null,
            options.Iterations ?? long.MaxValue,
            OptionModule.OfNullable(options.Starts),
            Core.RngModule.ofSeed(options.Seed),
            null,
            FuncConvert.FromFunc(() => cancellationToken.IsCancellationRequested));
        if (horizon is { } last)
        {
            var opening = (problem.Source as Model)?.Ending is { } rest
                ? Tuple.Create(rest.Policy.ToCorePolicy(), frame.Unknowns.Select(unknown => rest.Statistics[unknown.Name]).ToArray())
                : null;
            var flows = Core.Horizon.solveWatched(watch, goal.ToCore(), settings, OptionModule.OfObj(opening), last, problem.Solvable);
            return AcrossJumps(
                Caveats.OfRounding(ToResult(flows, problem.ToResult, goal, options), flows.Best.Evidence),
                () => Core.JumpSearch.overHorizon(settings.Interrupted, flows.Best) is { } cheaper ? problem.ToResult(cheaper.Value) : null);
        }

        var formulation = options.Formulation.ToCore();
        var solutions = Core.Exact.solveWatched(watch, goal.ToCore(), formulation, settings, problem.Solvable);
        return AcrossJumps(
            Caveats.OfStall(problem, goal, options.Formulation, ToResult(solutions, Stationary, goal, options)),
            () => Core.JumpSearch.stationary(settings.Interrupted, formulation, problem.Solvable, solutions.Best) is { } cheaper ? Stationary(cheaper.Value) : null);

        // A cheaper policy across a jump meets no first-order condition, so it is no convergence.
        Result AcrossJumps(Result found, Func<Result?> search) =>
            !Caveats.IsTollBlind(problem, goal, found) ? found
            : goal != Goal.Control ? Caveats.OfJumps(found, "Only the planner's problem is searched across jumps.")
            : found.Iterations >= options.Iterations ? Caveats.OfJumps(found, "No iterations were left to search across the jumps.")
            : search() is not { } cheaper ? Caveats.OfJumps(found, "A search across the jumps found no cheaper one.")
            : Caveats.OfJumps(
                cheaper with
                {
                    StopReason = cancellationToken.IsCancellationRequested ? StopReason.Interrupted : StopReason.Stalled,
                    Iterations = found.Iterations,
                },
                FormattableString.Invariant(
                    $"A search across the jumps lowered the social cost from {found.Certificate!.SocialCost:G6} to {cheaper.Certificate!.SocialCost:G6}. This is the cheapest policy that it found."));

        Result Stationary(Core.Solution solution) => problem.ToResult(solution.Field, solution.Policy, solution.Certificate, solution.Toll);
    }

    private static Result ToResult<T>(Core.ExactOutcome<T> outcome, Func<T, Result> convert, Goal goal, SolveOptions options)
    {
        var reason = outcome.StopReason.FromCore();
        return convert(outcome.Best) with
        {
            StopReason = options.Tolerance == 0 && reason != StopReason.Interrupted ? StopReason.Budget : reason,
            Iterations = outcome.Steps,
            Alternatives = [.. outcome.Alternatives.Select(convert)],
            Warnings = [.. Warnings(outcome, goal)],
        };
    }

    private static IEnumerable<string> Warnings<T>(Core.ExactOutcome<T> outcome, Goal goal)
    {
        if (!outcome.Alternatives.IsEmpty)
        {
            var count = outcome.Alternatives.Length + 1;
            yield return goal != Goal.Control
                ? $"The game has several equilibria: different starts found {count}, and there may be more."
                : $"Different starts found {count} policies that meet the planner's first-order conditions. This one has the least social cost.";
        }

        if (!outcome.Refusals.IsEmpty)
        {
            yield return $"The model failed at {outcome.Refusals.Length} of the further starts, which were left out. {outcome.Refusals.Head}";
        }
    }
}
