using System.Collections.Immutable;

namespace Mfql;

/// <summary>A figure of a finite population, beside its mean field limit.</summary>
/// <param name="Mean">Its mean over the runs.</param>
/// <param name="Interval">A 95% confidence interval for that mean, where there are at least two runs.</param>
/// <param name="MeanField">Its value for infinitely many agents.</param>
/// <param name="Error">The root mean square distance from the limit, over the runs and over the steps that the mean covers.</param>
public readonly record struct Estimate(double Mean, Interval? Interval, double MeanField, double Error);

/// <summary>What a finite number of agents did, when each played a mean field policy.</summary>
public sealed record SimulationResult
{
    /// <summary>The question that the policy answers.</summary>
    public required Goal Goal { get; init; }

    /// <summary>The number of agents.</summary>
    public required int Agents { get; init; }

    /// <summary>The number of independent runs.</summary>
    public required int Runs { get; init; }

    /// <summary>The steps of a run.</summary>
    public required int Steps { get; init; }

    /// <summary>Each statistic: one estimate for each time of a horizon, or else one for the later half of the steps.</summary>
    public required IReadOnlyDictionary<string, ImmutableArray<Estimate>> Statistics { get; init; }

    /// <summary>An agent's mean discounted cost, without any toll.</summary>
    public required Estimate SocialCost { get; init; }

    /// <summary>Each statistic in the first few runs, by run and then step, at every <see cref="PathStride"/>-th step.</summary>
    public required IReadOnlyDictionary<string, ImmutableArray<ImmutableArray<double>>> Paths { get; init; }

    /// <summary>The steps between two points of a path.</summary>
    public required int PathStride { get; init; }

    /// <summary>The wall time of the computation.</summary>
    public double Seconds { get; init; }

    /// <summary>Plain sentences on what a reader should know before relying on the result.</summary>
    public ImmutableArray<string> Warnings { get; init; } = [];
}
