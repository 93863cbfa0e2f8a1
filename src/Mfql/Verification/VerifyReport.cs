using System.Collections.Immutable;

namespace Mfql;

/// <summary>What a check found.</summary>
public enum Verdict
{
    /// <summary>No sampled case contradicted it.</summary>
    Passed,

    /// <summary>The problem is valid, but lacks a guarantee or could be stated better.</summary>
    Remark,

    /// <summary>The problem is broken.</summary>
    Failed,

    /// <summary>The check could not be made.</summary>
    Skipped,
}

/// <summary>The outcome of every check on a problem. Sampling is evidence, not proof: a fault may lie between the cases.</summary>
public sealed record VerifyReport
{
    /// <summary>The seed that replays this report.</summary>
    public required long Seed { get; init; }

    /// <summary>The number of cases that each check saw, unless it stopped at a counterexample.</summary>
    public required int Cases { get; init; }

    /// <summary>One finding for each check.</summary>
    public required ImmutableArray<Finding> Findings { get; init; }

    /// <summary>An estimate from below of L_f, where |f(μ) − f(μ′)| ≤ L_f·‖μ − μ′‖₁ for the cost of one step, if there seems to be one.</summary>
    public double? CostLipschitz { get; init; }

    /// <summary>An estimate from below of L_p, where ‖p(μ) − p(μ′)‖₁ ≤ L_p·‖μ − μ′‖₁, if there seems to be one.</summary>
    public double? KernelLipschitz { get; init; }

    /// <summary>Whether any check failed. Remarks do not count.</summary>
    public bool IsBroken => Findings.Any(finding => finding.Verdict == Verdict.Failed);
}

/// <summary>The outcome of one check.</summary>
/// <param name="Check">The check's name.</param>
/// <param name="Verdict">What it found.</param>
/// <param name="Detail">Plain sentences on what was seen.</param>
/// <param name="Counterexample">The case behind a failure or a remark, where there is one.</param>
public sealed record Finding(string Check, Verdict Verdict, string Detail, Counterexample? Counterexample);

/// <summary>A case that contradicts a check, shrunk to as few states and as early a time as still do.</summary>
/// <param name="Populations">One or two populations, each as the mass at every state.</param>
/// <param name="Time">The time step, in a problem with a horizon.</param>
/// <param name="Description">The same in the problem's own words, with any actions and unknowns that matter.</param>
public sealed record Counterexample(ImmutableArray<ImmutableArray<double>> Populations, int? Time, string Description);
