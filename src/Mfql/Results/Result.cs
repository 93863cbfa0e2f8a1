using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;

namespace Mfql;

/// <summary>
/// The answer of any method. A learner's is averaged over its final window and then over runs. With a horizon, the
/// inherited members describe time 0, and <see cref="Timeline"/> has every time.
/// </summary>
public sealed record Result : Outcome
{
    /// <summary>An empty result, to fill in.</summary>
    public Result()
    {
    }

    [SetsRequiredMembers]
    internal Result(Outcome outcome)
        : base(outcome)
    {
    }

    /// <summary>The question that was asked.</summary>
    public Goal Goal { get; init; }

    /// <summary>The method's name as the tool spells it, such as "two-timescale".</summary>
    public string Method { get; init; } = "";

    /// <summary>For control without a horizon, what the planner minimised.</summary>
    public Formulation? Formulation { get; init; }

    /// <summary>Why the method stopped.</summary>
    public StopReason StopReason { get; init; }

    /// <summary>For a learner, the number of samples that a run drew: the most, where runs differ.</summary>
    public long? Samples { get; init; }

    /// <summary>For a solver, the number of iterations.</summary>
    public long? Iterations { get; init; }

    /// <summary>The wall time of the computation.</summary>
    public double Seconds { get; init; }

    /// <summary>How far from exact the policy is, wherever the kernel is known.</summary>
    public Certificate? Certificate { get; init; }

    /// <summary>For the two-timescale iterations, the last ‖𝒯‖∞ and ‖𝒫‖₁.</summary>
    public Residuals? Residuals { get; init; }

    /// <summary>
    /// For control, the charge per step at each state that makes selfish agents act as the planner would: one row, or one
    /// for each time with a horizon. It is empty where the method uses none.
    /// </summary>
    public ImmutableArray<ImmutableArray<double>> Toll { get; init; } = [];

    /// <summary>
    /// Where a tolled mean reads the action, the whole charge by state and then action, of which <see cref="Toll"/> is the
    /// mean under the policy: one table, or one for each time with a horizon. Otherwise it is empty.
    /// </summary>
    public ImmutableArray<ImmutableArray<ImmutableArray<double>>> PairToll { get; init; } = [];

    /// <summary>With a horizon N, the outcome at each time 0…N. Otherwise it is empty.</summary>
    public ImmutableArray<Outcome> Timeline { get; init; } = [];

    /// <summary>For a transition, the stationary solution from which it starts.</summary>
    public Result? Before { get; init; }

    /// <summary>For a transition, the stationary solution towards which it runs.</summary>
    public Result? After { get; init; }

    /// <summary>A learner's independent runs.</summary>
    public ImmutableArray<Run> Runs { get; init; } = [];

    /// <summary>A 95% confidence interval for the mean over runs of each statistic, where there are at least two runs. With a horizon, it is for the last time.</summary>
    public IReadOnlyDictionary<string, Interval> Intervals { get; init; } = ImmutableDictionary<string, Interval>.Empty;

    /// <summary>The other equilibria, or the planner's other local optima, that other starts found.</summary>
    public ImmutableArray<Result> Alternatives { get; init; } = [];

    /// <summary>
    /// For a policy that was evaluated, each state's part of its gap: what the agents there lose against a best response, summed
    /// over any times. It is empty in the stationary formulation, and in the results of other methods.
    /// </summary>
    public ImmutableArray<double> Contributions { get; init; } = [];

    /// <summary>Plain sentences on what a reader should know before relying on the result.</summary>
    public ImmutableArray<string> Warnings { get; init; } = [];

    /// <summary>The outcome at the horizon, or else the result itself.</summary>
    internal Outcome Final => Timeline.LastOrDefault() ?? this;
}

/// <summary>A range of numbers.</summary>
/// <param name="Low">The lower end.</param>
/// <param name="High">The upper end.</param>
public readonly record struct Interval(double Low, double High);

/// <summary>How far a Q-table and a population are from a fixed point.</summary>
/// <param name="Bellman">‖𝒯‖∞, the largest Bellman error.</param>
/// <param name="Population">‖𝒫‖₁, how far the population moves in one step.</param>
public readonly record struct Residuals(double Bellman, double Population);
