using System.Diagnostics;

namespace Mfql;

public static partial class Certifier
{
    /// <summary>The method of a result whose policy Mfql did not compute.</summary>
    internal const string Given = "given";

    /// <summary>A claimed population that moves by less differs from the policy's own in no digit that is shown.</summary>
    private const double NoticedDrift = 1e-6;

    /// <summary>The whole result of anyone's policy: its own population, its value, its certificate, and where its gap comes from.</summary>
    /// <param name="model">A model with a kernel.</param>
    /// <param name="policy">Given a time, a state and an action, the probability of that action. Without a horizon, the time is 0.</param>
    /// <param name="goal">For a goal with a toll, the certificate also has the optimality gap.</param>
    /// <param name="formulation">Without a horizon, what the planner minimises.</param>
    /// <param name="claimed">
    /// An outcome that goes with the policy. A stationary population is sought from its distribution, and not from the initial
    /// one. A model with unknowns needs it for their values.
    /// </param>
    /// <exception cref="ArgumentException">The model has no kernel, or the policy does not fit it.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition, or the policy's population does not settle.</exception>
    public static Result Evaluate(
        Model model, Func<int, int, int, double> policy, Goal goal = Goal.Game, Formulation formulation = Formulation.Asymptotic, Outcome? claimed = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(policy);
        Require.Defined(goal, "The goal");
        Require.Defined(formulation, "The formulation");
        var clock = Stopwatch.StartNew();
        var problem = model.Horizon is { } horizon ? Flows.Prepare(model, horizon, goal) : model.Prepare();
        var policies = Enumerable.Range(0, 1 + (model.Horizon ?? 0)).Select(time => PolicyAt(time, problem.Frame, policy));
        return Evaluate(problem, claimed, goal, formulation, policies) with { Seconds = clock.Elapsed.TotalSeconds };
    }

    internal static Result Evaluate(PreparedProblem problem, Outcome? claimed, Goal goal, Formulation formulation, IEnumerable<Core.Policy> policies)
    {
        var horizon = ((Model)problem.Source).Horizon;
        Require.That(
            claimed is null || claimed.Times().Length == 1 + (horizon ?? 0),
            $"The model has {(horizon is null ? "no horizon" : $"the times 0 to {horizon}")}, but the result has {claimed?.Times().Length} times.");
        var model = claimed is null ? WithoutUnknowns(problem) : problem.PricedAs(claimed);
        var result = horizon is null ? Stationary(policies.Single()) : OverHorizon();
        return result with { Goal = goal, Method = Given, StopReason = StopReason.Budget, Formulation = goal != Goal.Game && horizon is null ? formulation : null };

        Result OverHorizon()
        {
            var appraisal = Core.AppraisalModule.ofFlow(goal.ToCore(), Core.FlowModule.ofPoliciesCompiled(policies, model));
            return problem.ToResult(appraisal) with { Contributions = [.. Core.Attribution.overHorizon(appraisal)] };
        }

        Result Stationary(Core.Policy policy)
        {
            Core.Fit.policy(policy, model.Frame);
            var start = claimed is null ? Core.LawModule.ofPolicy(policy, model) : Core.DistributionModule.ofWeights(claimed.Distribution);
            var examined = Examine(model, goal, formulation, start, policy);
            var own = problem.ToResult(examined.Stage.Field, examined.Stage.Policy, examined.Certificate, examined.Toll);
            var drift = examined.Certificate.StationarityResidual;
            return own with
            {
                Certificate = own.Certificate! with { StationarityResidual = examined.Certificate.LawResidual },
                Warnings = claimed is not null && drift > NoticedDrift
                    ? [FormattableString.Invariant($"The population that came with the policy would move by {drift:G2} in a step. The result is for the one that the policy leads to.")]
                    : [],
                Contributions = goal != Goal.Game && formulation == Formulation.Stationary ? [] : [.. Core.Attribution.stationary(examined)],
            };
        }
    }

    /// <summary>The result of a stationary policy.</summary>
    internal static Result ToResult(this PreparedProblem problem, Core.MeanField field, Core.Policy policy, Core.Certificate certificate, Core.Toll toll) =>
        new(problem.OutcomeOf(field, policy, certificate.Value))
        {
            Certificate = certificate.FromCore() with { ClearingResidual = problem.ClearingResidual([field]) },
            Toll = certificate.Toll.Length > 0 ? [[.. certificate.Toll]] : [],
            PairToll = Core.TollModule.byPair(toll) is [_, ..] tolls ? [tolls.Rows(policy.ActionCount)] : [],
        };
}
