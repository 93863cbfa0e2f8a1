namespace Mfql;

/// <summary>Warnings about a stationary result that take the kernel to find. A result without a certificate gets none.</summary>
internal static class Doubts
{
    /// <summary>A gap above this share of the gap of acting at random shows that little was learned.</summary>
    private const double PoorShareOfRandom = 0.2;

    /// <summary>A gap above this share of the social cost is more than a learner's noise.</summary>
    private const double PoorShareOfCost = 0.01;

    /// <summary>A gap below this share of the costs is rounding.</summary>
    private const double Rounding = 1e-12;

    /// <summary>An action whose one step costs this many whole costs-to-go would make any gap look small beside acting at random.</summary>
    private const double Hopeless = 100;

    /// <summary>The most that ‖μP − μ‖₁ may be. The paper's exploring moves alone can make it 2ε.</summary>
    private const double Restless = 0.3;

    /// <summary>Warns where the long run depends on the history, which no stationary method follows.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="result">Its result.</param>
    /// <param name="followsAgents">Whether the method's population is the record of single agents' paths.</param>
    public static Result OfHistory(PreparedProblem problem, Result result, bool followsAgents) => Warned(problem, result, model =>
    {
        // A move that needs others, such as an infection, shows only against a population that is everywhere.
        var kernel = model.HasFixedDynamics
            ? model.Kernel(default)
            : Core.StageModule.create(Core.DistributionModule.uniform(model.Frame.StateCount), Core.FrameModule.uniformPolicy(model.Frame), model).Kernel;
        var population = Core.DistributionModule.ofWeights(result.Distribution);
        var rest = Core.Classes.rest(model.Frame.Initial, population, kernel);
        if (rest.Forks && followsAgents)
        {
            // Such a learner keeps a trace of its early episodes in states that its policy leaves for good.
            rest = Core.Classes.rest(model.Frame.Initial, Certifier.Examine(model, Goal.Game, Formulation.Asymptotic, population, result.Policy.ToCorePolicy()).Certificate.Law, kernel);
        }

        return rest.Forks
            ? "Some moves can never be undone, so where the population ends depends on its history, and this resting point "
                + "need not be the one that it reaches from its initial distribution. Solve with a horizon to follow it."
            : null;
    });

    /// <summary>Warns where a learner's certificate shows that its policy or its population is far from a solution.</summary>
    public static Result OfQuality(PreparedProblem problem, Result result, string remedy) =>
        Warned(problem, Warned(problem, result, model => PoorPolicy(model, result, remedy)), _ => RestlessPopulation(result.Certificate!, remedy));

    /// <summary>Acting at random gives the gap a scale in any units. Where that is itself a solution, the social cost does.</summary>
    private static string? PoorPolicy(Core.CompiledModel model, Result result, string remedy)
    {
        var (gap, cost) = (result.Certificate!.Gap, Math.Abs(result.Certificate.SocialCost));
        if (gap <= Rounding * cost)
        {
            return null;
        }

        var random = AtRandom(model, result, Hopeless * (gap + cost));
        var scale = Core.CertificateModule.gap(Certifier.Examine(model, result.Goal, Formulation.Asymptotic, Core.LawModule.ofPolicy(random, model), random).Certificate);
        return gap <= (scale > Rounding * (gap + cost) ? PoorShareOfRandom * scale : PoorShareOfCost * cost) ? null : FormattableString.Invariant(
            $"The policy is far from a solution: a best response gains {gap:G3} against it, and {scale:G3} against acting at random. {remedy}");
    }

    /// <summary>The policy that is uniform over the actions whose step costs at most a margin more than the cheapest.</summary>
    private static Core.Policy AtRandom(Core.CompiledModel model, Result result, double margin)
    {
        var costs = Core.StageModule.create(Core.DistributionModule.ofWeights(result.Distribution), result.Policy.ToCorePolicy(), model).CostTable;
        var least = Core.QTableModule.values(costs);
        return Core.PolicyModule.ofWeights(costs.ActionCount, [.. costs.Entries.Select((cost, pair) => cost - least[pair / costs.ActionCount] <= margin ? 1.0 : 0)]);
    }

    private static string? RestlessPopulation(Certificate certificate, string remedy) => certificate.StationarityResidual <= Restless ? null : FormattableString.Invariant(
        $"The population is far from a solution: one step of its policy moves {50 * certificate.StationarityResidual:0}% of it. {remedy}");

    private static Result Warned(PreparedProblem problem, Result result, Func<Core.CompiledModel, string?> warning)
    {
        try
        {
            var applies = result is { Certificate: not null, Timeline.IsEmpty: true, StopReason: not StopReason.Interrupted };
            return applies && warning(problem.PricedAs(result)) is { } text ? result with { Warnings = result.Warnings.Add(text) } : result;
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // The model need not be valid at a population that the method never met.
            return result;
        }
    }
}
