using System.Collections.Immutable;
using Microsoft.FSharp.Core;
using static System.FormattableString;
using Checks = Mfql.Core.Verification;

namespace Mfql;

/// <summary>Checks a problem against the theory's assumptions, on sampled populations.</summary>
public static class Verifier
{
    private const int MostStatesListed = 6;

    /// <summary>Checks a model or a simulator. A broken one is reported, not thrown: see <see cref="VerifyReport.IsBroken"/>.</summary>
    /// <exception cref="ArgumentException">The options, or the problem's sizes and settings, are out of range.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static VerifyReport Verify(Problem problem, VerifyOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(problem.States);
        ArgumentNullException.ThrowIfNull(problem.Actions);
        options ??= new();
        Require.Defined(problem.Sight, "The sight");
        var cases = options.Cases ?? (int)Math.Clamp(400_000 / ((long)problem.States.Count * problem.Actions.Count), 8, 200);
        Require.InRange(cases, 1, 1_000_000, "The number of cases");
        var report = Audit(problem, cases, options.Seed, cancellationToken);
        var verified = new VerifyReport
        {
            Seed = options.Seed,
            Cases = cases,
            Findings = [.. report.Findings.Select(finding => ToFinding(problem, finding))],
            CostLipschitz = OptionModule.ToNullable(report.CostConstant),
            KernelLipschitz = OptionModule.ToNullable(report.KernelConstant),
        };
        return problem is Model model && GridCheck.Applies(model) && !verified.IsBroken
            ? verified with { Findings = verified.Findings.Add(GridCheck.Verify(model, cancellationToken)) }
            : verified;
    }

    private static Checks.Report Audit(Problem problem, int cases, long seed, CancellationToken cancellationToken)
    {
        // With full sight, reading too much of the population is a finding of its own, and hides no other.
        var open = problem with { Sight = Sight.Everything };
        PreparedProblem prepared;
        try
        {
            prepared = open.Prepare();
        }
        catch (Exception fault) when (open is Model model && !IsRefusal(fault))
        {
            var still = model with { Transitions = null, Diffusions = [] };
            return Checks.Audit.unready(
                cancellationToken.ThrowIfCancellationRequested,
                population => (model with { Initial = state => population[state] }).Prepare(),
                still.Prepare().Frame.Initial,
                fault.Message);
        }

        var subject = new Checks.Subject(
            prepared.NewSimulator(),
            OptionModule.OfObj(prepared.Known),
            OptionModule.OfObj(prepared.Compiled),
            problem.Sight.ToCore(),
            OptionModule.OfNullable((problem as Model)?.Horizon),
            problem is Model { CostIsQuadraticInMean: true },
            problem is Simulator { HasFixedDynamics: true },
            (state, action) => $"state {problem.States.Describe(state)} and action {problem.Actions.Describe(action)}");
        return Checks.Audit.run(cancellationToken.ThrowIfCancellationRequested, cases, Core.RngModule.ofSeed(seed), subject);
    }

    /// <summary>Whether an error refuses the problem's settings, and is no fault of its functions.</summary>
    private static bool IsRefusal(Exception error) =>
        error.GetType() == typeof(ArgumentException) || error is ArgumentNullException or OutOfMemoryException;

    /// <summary>The two types of verdict list the same cases in the same order.</summary>
    private static Finding ToFinding(Problem problem, Checks.Finding finding) => new(
        finding.Name, (Verdict)finding.Verdict.Tag, finding.Detail, finding.Witness is { } found ? ToCounterexample(problem, found.Value, finding.Compares) : null);

    private static Counterexample ToCounterexample(Problem problem, Checks.Case found, bool compares)
    {
        ImmutableArray<ImmutableArray<double>> populations = compares ? [[.. found.First.Masses], [.. found.Second.Masses]] : [[.. found.First.Masses]];
        int? time = problem is Model { Horizon: not null } ? found.Time : null;
        var unknowns = ((problem as Model)?.Unknowns ?? []).Zip(found.Unknowns, (unknown, value) => Invariant($", with {unknown.Name} = {value:G6}"));
        var description = string.Join(" against ", populations.Zip([found.FirstActions, found.SecondActions], (masses, actions) => Describe(problem, masses, actions)))
            + string.Concat(unknowns);
        return new(populations, time, time is null ? description : Invariant($"{description} at t = {time}"));
    }

    private static string Describe(Problem problem, ImmutableArray<double> masses, int[] actions)
    {
        var held = masses.Index().Where(state => state.Item > 0).ToList();
        var listed = held.Take(MostStatesListed).Select(state => Invariant(
            $"{state.Item:G4} on {problem.States.Describe(state.Index)}{(actions.Length > 0 ? $" taking {problem.Actions.Describe(actions[state.Index])}" : "")}"));
        var rest = held.Count > MostStatesListed ? Invariant($"; the rest on {held.Count - MostStatesListed} more") : "";
        return $"mass {{{string.Join("; ", listed)}{rest}}}";
    }
}
