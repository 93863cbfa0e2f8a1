namespace Mfql;

/// <summary>Warnings about a stationary result that take the kernel to find. A result without a certificate gets none.</summary>
internal static class Doubts
{
    /// <summary>Warns where the long run depends on the history, which no stationary method follows.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="result">Its result.</param>
    /// <param name="keepsShares">Whether the method keeps the initial shares of groups of states that never meet.</param>
    public static Result OfHistory(PreparedProblem problem, Result result, bool keepsShares) => Warned(problem, result, model =>
    {
        // A move that needs others, such as an infection, shows only against a population that is everywhere.
        var everywhere = Core.FrameModule.observe(Core.DistributionModule.uniform(model.Frame.StateCount), model.Frame);
        var rest = Core.Classes.rest(model.Frame.Initial, Core.DistributionModule.ofWeights(result.Distribution), Core.ModelModule.kernel(everywhere, model));
        return rest.Forks
            ? "Some moves can never be undone, so where the population ends depends on its history, and this resting point "
                + "need not be the one that it reaches from its initial distribution. Solve with a horizon to follow it."
            : rest.Places > 1 && !keepsShares
            ? $"The states fall into {rest.Places} groups that never meet, and this learner follows single agents, so it loses the "
                + "groups' shares. The empirical learner and the exact method keep them."
            : null;
    });

    /// <summary>Warns where the certificate is not much better than the uniform policy's, which gives it a scale in any units.</summary>
    public static Result OfQuality(PreparedProblem problem, Result result, string remedy) => Warned(problem, result, model =>
    {
        const double Poor = 0.2;
        var uniform = Core.FrameModule.uniformPolicy(model.Frame);
        var blind = Certifier.Examine(model, result.Goal, Formulation.Asymptotic, Core.ChainModule.ownLaw(uniform, model), uniform);
        var (gap, scale) = (result.Certificate!.Gap, Core.CertificateModule.gap(blind));
        return gap <= Math.Max(Poor * scale, 1e-9 * Math.Abs(result.Certificate.SocialCost)) ? null : FormattableString.Invariant(
            $"The policy is far from a solution: a best response gains {gap:G3} against it, and {scale:G3} against acting at random. {remedy}");
    });

    private static Result Warned(PreparedProblem problem, Result result, Func<Core.Model, string?> warning)
    {
        try
        {
            var applies = result is { Certificate: not null, Timeline.IsEmpty: true, StopReason: not StopReason.Interrupted };
            return applies && warning(problem.Model) is { } text ? result with { Warnings = result.Warnings.Add(text) } : result;
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // The model need not be valid at a population that the method never met.
            return result;
        }
    }
}
