using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;

namespace Mfql;

/// <summary>One independent run of a learner, averaged over its final window. With a horizon, the inherited members describe time 0.</summary>
public sealed record Run : Outcome
{
    /// <summary>An empty run, to fill in.</summary>
    public Run()
    {
    }

    [SetsRequiredMembers]
    internal Run(Outcome outcome)
        : base(outcome)
    {
    }

    /// <summary>The seed that replays this run alone.</summary>
    public long Seed { get; init; }

    /// <summary>The number of samples that it drew.</summary>
    public long Samples { get; init; }

    /// <summary>Why it stopped.</summary>
    public StopReason StopReason { get; init; }

    /// <summary>With a horizon N, the outcome at each time 0…N. Otherwise it is empty.</summary>
    public ImmutableArray<Outcome> Timeline { get; init; } = [];

    /// <summary>The outcome of the last episode alone, without averaging.</summary>
    public Outcome? Last { get; init; }

    /// <summary>How often each action was sampled, by state and then action, at all times together.</summary>
    public ImmutableArray<ImmutableArray<long>> Visits { get; init; } = [];

    /// <summary>The estimated toll at each state, where the method uses one.</summary>
    public ImmutableArray<double> Toll { get; init; } = [];

    /// <summary>The run's course, at no more than <see cref="LearnOptions.TracePoints"/> moments.</summary>
    public ImmutableArray<TracePoint> Trace { get; init; } = [];

    /// <summary>For the actor-critic and the empirical learner, the toll at each time.</summary>
    internal ImmutableArray<ImmutableArray<double>> Tolls { get; init; } = [];

    /// <summary>The same by state and action, where a tolled mean reads the action.</summary>
    internal ImmutableArray<ImmutableArray<ImmutableArray<double>>> PairTolls { get; init; } = [];

    /// <summary>For the empirical learner, whether the last plan is in doubt.</summary>
    internal bool IsUnsettled { get; init; }
}

/// <summary>A learner at the end of one episode.</summary>
/// <param name="Episode">The episode or iteration, counted from 1.</param>
/// <param name="Samples">The samples drawn so far.</param>
/// <param name="Means">The named means of the learned population, in the problem's order. With a horizon, they are averaged over the times.</param>
/// <param name="Actions">The greedy action in each state, at time 0. It is empty for problems of more than 1,000 states.</param>
/// <param name="PopulationIncrement">‖Δμ‖₁ over this episode.</param>
/// <param name="QIncrement">‖ΔQ‖₁,₁ over this episode.</param>
public sealed record TracePoint(
    long Episode, long Samples, ImmutableArray<double> Means, ImmutableArray<int> Actions, double PopulationIncrement, double QIncrement);
