using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>Measures how far a policy is from exact.</summary>
public static partial class Certifier
{
    /// <summary>Under <see cref="Sight.Everything"/> a derivative takes a tabulation for each state, so states are limited.</summary>
    internal const int StatesInFullSight = 1_000;

    /// <summary>The most pairs of a state and an action for which a result is certified without being asked.</summary>
    private const int PairsCertifiedUnasked = 1_000_000;

    /// <summary>The certificate of any stationary policy.</summary>
    /// <param name="model">A model without a horizon.</param>
    /// <param name="policy">The probability of each action, by state and then action.</param>
    /// <param name="goal">For control, the certificate also has the optimality gap.</param>
    /// <param name="formulation">For control, what the planner minimises.</param>
    /// <param name="distribution">
    /// The population that is claimed to go with the policy. Its stationarity residual is measured, and the policy's own
    /// population is sought from it. By default it is where the policy leads from the initial distribution.
    /// </param>
    /// <exception cref="ArgumentException">The model has a horizon or no kernel, or the policy or the distribution does not fit it.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition, or the policy's population does not settle.</exception>
    public static Certificate Certify(
        Model model,
        IEnumerable<IEnumerable<double>> policy,
        Goal goal = Goal.Game,
        Formulation formulation = Formulation.Asymptotic,
        IEnumerable<double>? distribution = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(policy);
        Require.Defined(goal, "The goal");
        Require.Defined(formulation, "The formulation");
        Require.That(
            model.Horizon is null,
            $"The model has a horizon, so its policy depends on the time. Give it as a function of the time, the state and the action.");
        var known = WithoutUnknowns(model.Prepare());
        var rows = Core.PolicyModule.ofRows(policy);
        var population = distribution is null ? Core.LawModule.ofPolicy(rows, known) : Core.DistributionModule.ofMasses(distribution);
        return Examine(known, goal, formulation, population, rows).Certificate.FromCore();
    }

    /// <summary>The certificate of any time-dependent policy. The population is the policy's own flow.</summary>
    /// <param name="model">A model with a horizon N.</param>
    /// <param name="policy">Given a time 0…N, a state and an action, the probability of that action.</param>
    /// <param name="goal">For control, the certificate also has the optimality gap.</param>
    /// <exception cref="ArgumentException">The model has no horizon or no kernel, or the policy does not fit it.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition.</exception>
    public static Certificate Certify(Model model, Func<int, int, int, double> policy, Goal goal = Goal.Game)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(policy);
        Require.Defined(goal, "The goal");
        Require.That(model.Horizon is not null, $"The model has no horizon. Give it one, or give a stationary policy as a table by state and then action.");
        var known = Flows.Prepare(model, model.Horizon.Value, goal);
        return OfFlow(known, WithoutUnknowns(known), goal, Enumerable.Range(0, model.Horizon.Value + 1).Select(time => PolicyAt(time, known.Frame, policy)));
    }

    /// <summary>The certificate of an outcome's policy and distribution, such as one run of a learner.</summary>
    /// <param name="model">The model.</param>
    /// <param name="outcome">
    /// A result, a run or another outcome with the model's states and actions. With a horizon, a result or a run whose timeline is as long.
    /// </param>
    /// <param name="goal">For control, the certificate also has the optimality gap. By default it is a result's own, or else the game.</param>
    /// <param name="formulation">For control without a horizon, what the planner minimises. By default it is a result's own, or else asymptotic.</param>
    /// <exception cref="ArgumentException">The model has no kernel, or the outcome does not fit it.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition, or the policy's population does not settle.</exception>
    public static Certificate Certify(Model model, Outcome outcome, Goal? goal = null, Formulation? formulation = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(outcome);
        var result = outcome as Result;
        var asked = goal ?? result?.Goal ?? Goal.Game;
        Require.Defined(asked, "The goal");
        if (model.Horizon is not { } horizon)
        {
            var minimised = formulation ?? result?.Formulation ?? Formulation.Asymptotic;
            Require.Defined(minimised, "The formulation");
            return OfOutcome(model.Prepare(), outcome, asked, minimised, Core.DistributionModule.ofMasses(outcome.Distribution));
        }

        var timeline = result?.Timeline ?? (outcome as Run)?.Timeline ?? [];
        Require.That(timeline.Length - 1 == horizon, $"The model has the horizon {horizon}, so the outcome needs a timeline of {horizon + 1L} times, but has {timeline.Length}.");
        Require.That(
            timeline.All(step => step.Policy.Length == model.States.Count && step.Policy.All(row => row.Length == model.Actions.Count)),
            $"The outcome's policies must have the model's {model.States.Count} states and {model.Actions.Count} actions.");
        var problem = Flows.Prepare(model, horizon, asked);
        return OfFlow(problem, problem.PricedAs(outcome), asked, timeline.Select((step, time) => PolicyAt(time, problem.Frame, (_, state, action) => step.Policy[state][action])));
    }

    /// <summary>The game's social cost over the planner's. It is null unless both results have one, and both are positive by more than rounding.</summary>
    /// <param name="game">A result for the game.</param>
    /// <param name="control">A result for control of the same model.</param>
    public static double? PriceOfAnarchy(Result game, Result control)
    {
        ArgumentNullException.ThrowIfNull(game);
        ArgumentNullException.ThrowIfNull(control);
        Require.That(
            game.Goal == Goal.Game && control.Goal == Goal.Control,
            $"The price of anarchy takes a result for the game and then one for control, but got {game.Goal.Spelled()} and {control.Goal.Spelled()}.");
        return OptionModule.ToNullable(Core.CertificateModule.priceOfAnarchy(Cost(game), Cost(control)));

        static double Cost(Result result) =>
            result.Certificate?.SocialCost is { } cost && cost > 1e-12 * result.Value.Select(Math.Abs).DefaultIfEmpty().Max() ? cost : 0;
    }

    /// <summary>
    /// The result with a certificate for its policy, unless it has one or the kernel is unknown. A result may have taken
    /// hours, so whatever stands in the way of its certificate becomes a warning.
    /// </summary>
    internal static Result Attach(PreparedProblem problem, Result result)
    {
        if (result.Certificate is not null || problem.Compiled is not { HasKernel: true } model || problem.HasHorizon && result.Timeline.IsEmpty)
        {
            return result;
        }

        try
        {
            Require.That(
                model.Frame.StateCount * model.Frame.ActionCount <= PairsCertifiedUnasked,
                $"The model has more than {PairsCertifiedUnasked:N0} pairs of a state and an action, so one could take long. Certifier.Certify computes it on request.");
            if (problem.HasHorizon)
            {
                return result with { Certificate = OfFlow(problem, problem.PricedAs(result), result.Goal, result.Timeline.Select(moment => moment.Policy.ToCorePolicy())) };
            }

            var population = Core.DistributionModule.ofWeights(result.Distribution);
            var formulation = result.Formulation ?? Formulation.Asymptotic;
            return result with { Certificate = OfOutcome(problem, result, result.Goal, formulation, population) };
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            return result with { Warnings = result.Warnings.Add($"The result has no certificate. {error.Message}") };
        }
    }

    internal static Certificate FromCore(this Core.Certificate certificate) => new()
    {
        Exploitability = certificate.Exploitability,
        StationarityResidual = certificate.StationarityResidual,
        SocialCost = certificate.SocialCost,
        OptimalityGap = OptionModule.ToNullable(certificate.OptimalityGap),
    };

    internal static void RequireToll(Core.Frame frame, Goal goal) => Require.That(
        goal == Goal.Game || !frame.Sight.IsEverything || frame.StateCount <= StatesInFullSight,
        $"With Sight.Everything, the toll takes at most {StatesInFullSight:N0} states. Let the model read named means or the density instead.");

    internal static void RequireFinite(double total)
    {
        if (!double.IsFinite(total))
        {
            throw new ModelException("The policy's costs add up to more than the largest finite number.");
        }
    }

    /// <summary>The greatest excess of any unknown, for a model that has them.</summary>
    internal static double? ClearingResidual(this PreparedProblem problem, Core.MeanField[] fields) =>
        problem.Frame.Unknowns.Length == 0 ? null : Core.Clearing.residual(problem.Frame, fields);

    private static Core.CompiledModel WithoutUnknowns(PreparedProblem problem) => problem.Frame.Unknowns.Length == 0
        ? problem.Solvable
        : throw new ArgumentException("The model has unknowns, which a policy alone does not fix. Certify an outcome whose statistics hold their values.");

    private static Certificate OfOutcome(PreparedProblem problem, Outcome outcome, Goal goal, Formulation formulation, Core.Distribution population)
    {
        var examined = Examine(problem.PricedAs(outcome), goal, formulation, population, outcome.Policy.ToCorePolicy());
        return examined.Certificate.FromCore() with { ClearingResidual = problem.ClearingResidual([examined.Stage.Field]) };
    }

    private static Certificate OfFlow(PreparedProblem problem, Core.CompiledModel model, Goal goal, IEnumerable<Core.Policy> policies) =>
        problem.ToCertificate(Core.AppraisalModule.ofFlow(goal.ToCore(), Core.FlowModule.ofPoliciesCompiled(policies, model)));

    private static Core.Policy PolicyAt(int time, Core.Frame frame, Func<int, int, int, double> policy)
    {
        var rows = Enumerable.Range(0, frame.StateCount)
            .Select(state => Enumerable.Range(0, frame.ActionCount).Select(action => policy(time, state, action)).ToArray())
            .ToArray();
        try
        {
            return Core.PolicyModule.ofRows(rows);
        }
        catch (ArgumentException error)
        {
            throw new ArgumentException($"At time {time}: {error.Message}", error);
        }
    }

    internal static Core.Examined Examine(Core.CompiledModel model, Goal goal, Formulation formulation, Core.Distribution population, Core.Policy policy)
    {
        RequireToll(model.Frame, goal);
        var examined = Core.CertificateModule.examine(goal.ToCore(), formulation.ToCore(), population, policy, model);
        var certificate = examined.Certificate;
        Core.StageModule.requireFeasible(examined.Infeasible);
        if (!(certificate.LawResidual <= Core.Check.MassTolerance))
        {
            throw new ModelException(FormattableString.Invariant(
                $"No stationary population was found for the policy: the closest would still move by {certificate.LawResidual:G3}."));
        }

        RequireFinite(certificate.SocialCost + certificate.Exploitability + Core.CertificateModule.gap(certificate));
        return examined.IsAccurate
            ? examined
            : throw new ModelException("The policy cannot be certified: the iterative solve for its cost-to-go or its toll did not converge.");
    }
}
