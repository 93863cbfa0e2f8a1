namespace Mfql;

/// <summary>What a solver's certificate does not show: a chain that takes too long to settle, a toll that is blind, or rounding.</summary>
internal static class Caveats
{
    /// <summary>No application has this many steps, and rounding still leaves a population's average over them sharp.</summary>
    private const double AbsurdSteps = 1e9;

    /// <summary>A population that is further than this from its law, in ℓ¹, has not arrived.</summary>
    private const double Far = 0.02;

    /// <summary>A regret this many times the default tolerance is no near tie that a looser method could have left.</summary>
    private const double ClearMiss = 1e4;

    /// <summary>Whether the result has a toll, and the model was found to jump with the population.</summary>
    public static bool IsTollBlind(PreparedProblem problem, Goal goal, Result result) =>
        goal != Goal.Game && result.StopReason != StopReason.Interrupted && Core.JumpProbe.finds(
            [.. result.Times().Select((step, time) => Core.StageModule.at(
                time, time > 0 && time == result.Timeline.Length - 1, [.. step.Distribution], step.OwnPolicy(), problem.Solvable))]);

    public static Result OfJumps(Result result, string sequel) => result.With(
        $"The model jumps with the population, and the toll is a derivative, which cannot see a jump. So even a gap of 0 does not show that the policy is optimal. {sequel}");

    /// <summary>Warns where the population would need absurdly long to get from its initial distribution to a stationary law.</summary>
    public static Result OfSlowness(PreparedProblem problem, Result result)
    {
        if (result is not { Certificate: not null, Timeline.IsEmpty: true, StopReason: not StopReason.Interrupted })
        {
            return result;
        }

        var (initial, population) = (problem.Frame.Initial, Core.DistributionModule.ofWeights(result.Distribution));
        var chain = Core.LawModule.chainAt(result.OwnPolicy(), problem.PricedAs(result), population);
        var reached = Core.LawModule.within(AbsurdSteps, initial, chain);
        var left = Core.DistributionModule.distance(reached, Core.LawModule.limit(initial, chain).Population);
        return left <= Far ? result : result.With(FormattableString.Invariant(
            $"The chain is so slow that no real population would reach its stationary law: over {AbsurdSteps:N0} steps from the initial distribution, {50 * left:0}% of it is still elsewhere. Solve with a horizon to see where it is in the meantime."));
    }

    /// <summary>Explains a stall that came from rounding.</summary>
    public static Result OfRounding(Result result, Core.Evidence evidence) => result.StopReason == StopReason.Stalled && Core.Verdict.isBlurred(evidence)
        ? result.With("Rounding hides the answer: the costs share so many digits that other populations would look as good. Subtract the constant that they have in common.")
        : result;

    /// <summary>Takes back the convergence of a method that stops on residuals, if the certificate shows an action that is clearly wrong.</summary>
    public static Result Confirmed(PreparedProblem problem, Result result)
    {
        if (result.StopReason != StopReason.Converged)
        {
            return result;
        }

        var evidence = Examine(problem, Goal.Game, Formulation.Asymptotic, result).Evidence;
        var stalled = result with { StopReason = StopReason.Stalled };
        return Core.Verdict.isBlurred(evidence) ? OfRounding(stalled, evidence)
            : evidence.Regret.Value.Mean <= ClearMiss * Core.Verdict.RegretShare ? result
            : stalled.With("The residuals are within the tolerance, but so are the differences between actions, and the policy is no equilibrium. Use the exact method.");
    }

    /// <summary>Explains why the exact method stalled on a stationary model, if its certificate knows.</summary>
    public static Result OfStall(PreparedProblem problem, Goal goal, Formulation formulation, Result result)
    {
        if (result.StopReason != StopReason.Stalled)
        {
            return result;
        }

        var examined = Examine(problem, goal, formulation, result);
        return !examined.IsAccurate ? result.With("The iterative solve for the cost-to-go or the toll did not converge, so the certificate proves nothing.")
            : !(examined.Certificate.LawResidual <= Core.LawModule.Tolerance) ? result.With("No stationary law of the policy was found, so the certificate proves nothing.")
            : OfRounding(result, examined.Evidence);
    }

    private static Core.Examined Examine(PreparedProblem problem, Goal goal, Formulation formulation, Result result) => Core.CertificateModule.examine(
        goal.ToCore(), formulation.ToCore(), Core.DistributionModule.ofWeights(result.Distribution), result.OwnPolicy(), problem.PricedAs(result));

    private static Result With(this Result result, string warning) => result with { Warnings = result.Warnings.Add(warning) };
}
