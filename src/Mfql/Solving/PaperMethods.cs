using System.Collections.Immutable;

namespace Mfql;

/// <summary>The paper's two methods for a known kernel: the two-timescale iteration (3.4) and the modified Bellman equation (3.3).</summary>
internal static class PaperMethods
{
    private const double DefaultTolerance = 1e-8;
    private const long DefaultIterations = 200_000;
    private const long DefaultSweeps = 100;

    /// <summary>The paper's decaying rates take far too long to converge, so the defaults are constant.</summary>
    private static readonly LearningRate Fast = LearningRate.Constant(1), Slow = LearningRate.Constant(0.02);

    public static Result Solve(PreparedProblem problem, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        var isTwoTimescale = options.Method == SolveMethod.TwoTimescale;
        var result = isTwoTimescale ? TwoTimescale(problem, goal, options, cancellationToken) : ModifiedBellman(problem, goal, options, cancellationToken);
        var seeksEquilibrium = isTwoTimescale ? options.Temperature is null : goal == Goal.Game;
        return seeksEquilibrium && options.Tolerance is null ? Caveats.Confirmed(problem, result) : result;
    }

    /// <summary>What to know of a scheme whose fixed points are the zeros of 𝒯 and 𝒫.</summary>
    public static IEnumerable<string> FixedPointWarnings(string method, Goal goal, double? temperature)
    {
        if (goal == Goal.Control)
        {
            yield return $"The {method} scheme cannot reach the control optimum: whatever the rates, its fixed points are equilibria "
                + "of the game. For control, solve with the exact method, or learn with priced or empirical.";
        }

        if (temperature is not null)
        {
            yield return "With a temperature, the population follows the softmin policy, so a fixed point is only near an equilibrium.";
        }
    }

    private static Result TwoTimescale(PreparedProblem problem, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        var settings = new SchemeOptions
        {
            QRate = options.QRate ?? (goal == Goal.Game ? Fast : Slow),
            PopulationRate = options.PopulationRate ?? (goal == Goal.Game ? Slow : Fast),
            Temperature = options.Temperature,
        };
        var tolerance = options.Tolerance ?? DefaultTolerance;
        var iterates = Schemes.Deterministic(problem, settings);
        var unit = options.Tolerance is null ? Core.Starts.scaling(problem.Frame.Initial, problem.Solvable).Unit : 1;
        var outcome = Schemes.Drive(iterates, options.Iterations ?? DefaultIterations, iterate => iterate.Verdict(tolerance, unit), cancellationToken);
        var result = outcome.Last.ToResult(outcome.StopReason.FromCore());
        var warnings = FixedPointWarnings("two-timescale", goal, options.Temperature);
        if (result.StopReason == StopReason.Budget && tolerance > 0)
        {
            warnings = warnings.Append("The residuals missed the tolerance. The rates may be too slow for the budget, or the iteration may "
                + "cycle, as a greedy one does where every equilibrium is mixed. Try more iterations, a temperature, or the exact method.");
        }

        if (result.StopReason == StopReason.Stalled)
        {
            warnings = warnings.Append("The population hardly moves in a step, but only because its chain is slow: it is far from its stationary law. Use the exact method.");
        }

        return result with { Warnings = [.. warnings] };
    }

    private static Result ModifiedBellman(PreparedProblem problem, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        // By default any gain beyond its own rounding counts, so the units of cost do not matter.
        var (model, states, tolerance) = (problem.Model, problem.Frame.StateCount, options.Tolerance ?? double.Epsilon);
        var visits = (long)Math.Min(1e18, (double)(options.Iterations ?? DefaultSweeps) * states);
        var outcome = Schemes.Drive(
            Core.Improvement.iterates(goal.ToCore(), tolerance, model),
            visits,
            iterate => Core.Improvement.verdict(tolerance, model, iterate)?.Value,
            cancellationToken);
        var (last, reason) = (outcome.Last, outcome.StopReason.FromCore());
        if (reason == StopReason.Diverged)
        {
            throw new ModelException("The costs are so large that a policy's cost-to-go overflows. Scale them down.");
        }

        return new(problem.ToOutcome(last.Population, last.Policy, last.Value))
        {
            StopReason = reason,
            Iterations = (last.Visits + states - 1) / states,
            Residuals = reason == StopReason.Interrupted ? null : Core.Improvement.residuals(goal.ToCore(), model, last).FromCore(),
            Warnings = ModifiedBellmanWarnings(goal, reason),
        };
    }

    private static ImmutableArray<string> ModifiedBellmanWarnings(Goal goal, StopReason reason)
    {
        var scope = goal == Goal.Control
            ? "The modified Bellman equation prices only the first step's effect on the population, so its solution need not be the "
                + "control optimum of either formulation, and it changes with the grid. The exact method finds the optimum."
            : "The modified Bellman equation is for control. For the game, the same search ran on the unmodified equation.";
        const string Stalled = "The search came back to an earlier policy, or found no stationary law. The equation may have no pure solution.";
        return reason == StopReason.Stalled ? [scope, Stalled] : [scope];
    }
}
