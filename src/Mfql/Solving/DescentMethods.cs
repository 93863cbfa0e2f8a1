using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>Mirror descent and fictitious play: converts to and from the core's.</summary>
internal static class DescentMethods
{
    private const long DefaultIterations = 1_000;

    public static Result Solve(PreparedProblem problem, int horizon, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        var plays = options.Method == SolveMethod.MirrorDescent
            ? Core.Descent.mirrorDescentCompiled(goal.ToCore(), options.StepSize ?? 1, horizon, problem.Solvable)
            : Core.Descent.fictitiousPlayCompiled(goal.ToCore(), horizon, problem.Solvable);
        var outcome = Core.Descent.run(
            OptionModule.OfNullable(options.Tolerance),
            options.Iterations ?? DefaultIterations,
            FuncConvert.FromFunc(() => cancellationToken.IsCancellationRequested),
            plays);
        var result = problem.ToResult(outcome.Last) with { StopReason = outcome.StopReason.FromCore(), Iterations = outcome.Steps };
        result = Caveats.OfRounding(result, outcome.Last.Evidence);
        return Caveats.IsTollBlind(problem, goal, result) ? Caveats.OfJumps(result, "The exact method searches across the jumps.") : result;
    }
}
