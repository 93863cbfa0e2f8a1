using System.Collections.Immutable;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>What the methods and the certificate for a model with a horizon share.</summary>
internal static class Flows
{
    /// <summary>Prepares a model for one thread. A flow keeps the kernel of each time, unless one kernel serves them all.</summary>
    public static PreparedProblem Prepare(Model model, int horizon, Goal goal)
    {
        var problem = model.Prepare();
        var frame = problem.Frame;
        Certifier.RequireToll(frame, goal);
        var entries = problem.HasFixedDynamics || horizon == 0
            ? 0
            : (double)horizon * Core.ModelModule.kernel(Core.FrameModule.observe(frame.Initial, frame), problem.Model).EntryCount;
        Require.That(
            entries <= Limits.KernelEntries,
            $"The kernels of all times would have {entries:N0} entries, past the limit of {Limits.KernelEntries:N0}. Use a shorter horizon or a coarser grid.");
        return problem with { Known = new(frame, new ThriftyCost(model), problem.Model.Dynamics) };
    }

    public static Certificate ToCertificate(this Core.Appraisal appraisal)
    {
        var certificate = new Certificate
        {
            Exploitability = Core.AppraisalModule.exploitability(appraisal),
            StationarityResidual = 0,
            SocialCost = Core.FlowModule.socialCost(appraisal.Flow),
            OptimalityGap = appraisal.Goal.IsControl ? appraisal.Gap : null,
        };
        Certifier.RequireFinite(certificate.SocialCost + certificate.Exploitability + appraisal.WorstGap);
        return certificate;
    }

    public static Result ToResult(this PreparedProblem problem, Core.Appraisal appraisal)
    {
        var flow = appraisal.Flow;
        var times = Enumerable.Range(0, flow.Horizon + 1);
        ImmutableArray<Outcome> timeline = [.. times.Select(time => problem.ToOutcome(flow.Population(time), flow.Policy(time), appraisal.Value(time)))];
        return new(timeline[0])
        {
            Timeline = timeline,
            Certificate = appraisal.ToCertificate(),
            Toll = appraisal.Goal.IsControl ? [.. times.Select(time => ImmutableArray.Create(appraisal.Toll(time)))] : [],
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
