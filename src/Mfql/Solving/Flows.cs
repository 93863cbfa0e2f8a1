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
            : (double)horizon * Core.ModelModule.kernel(Core.FrameModule.observe(frame.Initial, frame), problem.Model).EntryCount;
        Require.That(
            entries <= Limits.KernelEntries,
            $"The kernels of all times would have {entries:N0} entries, past the limit of {Limits.KernelEntries:N0}. Use a shorter horizon or a coarser grid.");
        return problem;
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
        Certifier.RequireFinite(certificate.SocialCost + certificate.Exploitability + appraisal.Evidence.Gap);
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
}
