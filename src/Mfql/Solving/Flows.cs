using System.Collections.Immutable;

namespace Mfql;

/// <summary>What the methods and the certificate for a model with a horizon share.</summary>
internal static class Flows
{
    /// <summary>Prepares a model. A flow keeps the kernel of each time, unless one kernel serves them all.</summary>
    public static PreparedProblem Prepare(Model model, int horizon, Goal goal)
    {
        var problem = model.Prepare();
        var frame = problem.Frame;
        Certifier.RequireToll(frame, goal);
        var entries = problem.HasFixedDynamics || horizon == 0
            ? 0
            : (double)horizon * Core.SparseModule.entryCount(problem.Solvable.Kernel(Core.FrameModule.initialField(frame)).Moves);
        Require.That(
            entries <= Limits.KernelEntries,
            $"The kernels of all times would have {entries:N0} entries, past the limit of {Limits.KernelEntries:N0}. Use a shorter horizon or a coarser grid.");
        return problem;
    }

    public static Certificate ToCertificate(this PreparedProblem problem, Core.Appraisal appraisal)
    {
        var certificate = new Certificate
        {
            Exploitability = Core.AppraisalModule.exploitability(appraisal),
            StationarityResidual = 0,
            SocialCost = Core.FlowModule.socialCost(appraisal.Flow),
            OptimalityGap = appraisal.Goal.IsGame ? null : appraisal.Gap,
            ClearingResidual = problem.ClearingResidual(appraisal.Flow.Fields),
        };
        Certifier.RequireFinite(certificate.SocialCost + certificate.Exploitability + appraisal.Evidence.Gap);
        return certificate;
    }

    public static Result ToResult(this PreparedProblem problem, Core.Appraisal appraisal)
    {
        var flow = appraisal.Flow;
        var times = Enumerable.Range(0, flow.Horizon + 1);
        ImmutableArray<Outcome> timeline = [.. times.Select(time => problem.OutcomeOf(flow.Stages[time].Field, flow.Policy(time), appraisal.Value(time)))];
        return new(timeline[0])
        {
            Timeline = timeline,
            Certificate = problem.ToCertificate(appraisal),
            Toll = appraisal.Goal.IsGame ? [] : [.. times.Select(time => ImmutableArray.Create(appraisal.Toll(time)))],
            PairToll = [.. times.Select(appraisal.PairToll).Where(tolls => tolls.Length > 0).Select(tolls => tolls.Rows(problem.Frame.ActionCount))],
        };
    }
}
