using System.Collections.Immutable;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>The methods for a model with a horizon: converts to and from the core's.</summary>
internal static class HorizonMethods
{
    /// <summary>The most iterations of mirror descent and fictitious play, unless the options say.</summary>
    private const long UsualIterations = 1_000;

    public static Result Solve(PreparedProblem problem, int horizon, Goal goal, SolveOptions options, CancellationToken cancellationToken)
    {
        RequireRoom(problem, horizon, goal);
        problem = problem with { Known = new(problem.Frame, new ThriftyCost((Model)problem.Source), problem.Model.Dynamics) };
        var interrupted = FuncConvert.FromFunc(() => cancellationToken.IsCancellationRequested);
        if (options.Method == SolveMethod.Exact)
        {
            return Exact(problem, horizon, goal, options, interrupted);
        }

        var plays = options.Method == SolveMethod.MirrorDescent
            ? Core.Descent.mirrorDescent(goal.ToCore(), options.StepSize ?? 1, horizon, problem.Model)
            : Core.Descent.fictitiousPlay(goal.ToCore(), horizon, problem.Model);
        var outcome = Core.Descent.run(OptionModule.OfNullable(options.Tolerance), options.Iterations ?? UsualIterations, interrupted, plays);
        return ToResult(problem, goal, outcome.Last) with { StopReason = outcome.StopReason.FromCore(), Iterations = outcome.Steps };
    }

    /// <summary>A flow keeps the kernel of each time, unless one kernel serves them all.</summary>
    public static void RequireRoom(PreparedProblem problem, int horizon, Goal goal)
    {
        var (model, frame) = (problem.Model, problem.Frame);
        Require.That(
            goal == Goal.Game || !frame.Sight.IsEverything || frame.StateCount <= Certifier.StatesInFullSight,
            $"With Sight.Everything, the toll takes at most {Certifier.StatesInFullSight:N0} states. Let the model read named means or the density instead.");
        var entries = problem.HasFixedDynamics || horizon == 0
            ? 0
            : (double)horizon * Core.ModelModule.kernel(Core.FrameModule.observe(frame.Initial, frame), model).EntryCount;
        Require.That(
            entries <= Limits.KernelEntries,
            $"The kernels of all times would have {entries:N0} entries, past the limit of {Limits.KernelEntries:N0}. Use a shorter horizon or a coarser grid.");
    }

    public static Certificate ToCertificate(Core.Appraisal appraisal)
    {
        var certificate = new Certificate
        {
            Exploitability = Core.AppraisalModule.exploitability(appraisal),
            StationarityResidual = 0,
            SocialCost = Core.FlowModule.socialCost(appraisal.Flow),
            OptimalityGap = appraisal.Goal.IsControl ? appraisal.Gap : null,
        };
        return double.IsFinite(certificate.SocialCost + certificate.Exploitability + appraisal.WorstGap)
            ? certificate
            : throw new ModelException("The policy's costs add up to more than the largest finite number.");
    }

    private static Result Exact(PreparedProblem problem, int horizon, Goal goal, SolveOptions options, FSharpFunc<Unit, bool> interrupted)
    {
        var settings = new Core.ExactSettings(
            options.Tolerance > 0 ? FSharpOption<double>.Some(options.Tolerance.Value) : null,
            options.Iterations ?? long.MaxValue,
            OptionModule.OfNullable(options.Starts),
            Core.RngModule.ofSeed(options.Seed),
            null,
            interrupted);
        var outcome = Core.Horizon.solve(goal.ToCore(), settings, horizon, problem.Model);
        var (reason, count) = (outcome.Reason.FromCore(), outcome.Others.Length + 1);
        return ToResult(problem, goal, outcome.Answer) with
        {
            StopReason = options.Tolerance == 0 && reason != StopReason.Interrupted ? StopReason.Budget : reason,
            Iterations = outcome.Iterations,
            Alternatives = [.. outcome.Others.Select(other => ToResult(problem, goal, other) with { Method = SolveMethod.Exact.Spelled() })],
            Warnings = count == 1 ? [] : [goal == Goal.Game
                ? $"The game has several equilibria: different starts found {count}, and there may be more."
                : $"Different starts found {count} policies that meet the planner's first-order conditions. This one has the least social cost."],
        };
    }

    private static Result ToResult(PreparedProblem problem, Goal goal, Core.Appraisal appraisal)
    {
        var flow = appraisal.Flow;
        var times = Enumerable.Range(0, flow.Horizon + 1);
        ImmutableArray<Outcome> timeline = [.. times.Select(time => problem.ToOutcome(flow.Population(time), flow.Policy(time), appraisal.Value(time)))];
        return new(timeline[0])
        {
            Goal = goal,
            Timeline = timeline,
            Certificate = ToCertificate(appraisal),
            Toll = goal == Goal.Control ? [.. times.Select(time => ImmutableArray.Create(appraisal.Toll(time)))] : [],
        };
    }

    /// <summary>The model's cost, for one thread. One view serves a whole tabulation, where a new one for each call would take a third of a step's time.</summary>
    private sealed class ThriftyCost(Model model) : OptimizedClosures.FSharpFunc<int, int, Core.Crowd, double>
    {
        private Population? seen;

        public override double Invoke(int state, int action, Core.Crowd crowd)
        {
            if (seen is null || seen.Means != crowd.Means || seen.Masses != crowd.Masses || seen.Step != crowd.Step)
            {
                seen = new(crowd);
            }

            seen.OwnMass = crowd.OwnMass;
            return model.StepCost(state, action, seen);
        }
    }
}
