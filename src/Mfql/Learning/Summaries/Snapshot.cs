using System.Collections.Immutable;

namespace Mfql;

/// <summary>What a learner holds of the answer, in flat arrays with a row for each time and state. A stationary problem has one time.</summary>
/// <param name="Masses">The mass of each row.</param>
/// <param name="Policy">The probability of each action in each row.</param>
/// <param name="Values">The cost-to-go of each row.</param>
internal sealed record Snapshot(double[] Masses, double[] Policy, double[] Values)
{
    /// <summary>One of zeros.</summary>
    public Snapshot(PreparedProblem problem)
        : this(new double[problem.RowCount], new double[problem.RowCount * problem.Frame.ActionCount], new double[problem.RowCount])
    {
    }

    /// <summary>The policy that takes one action in each row.</summary>
    public static double[] Deterministic(ReadOnlySpan<int> actions, int actionCount)
    {
        var policy = new double[actions.Length * actionCount];
        for (var row = 0; row < actions.Length; row++)
        {
            policy[row * actionCount + actions[row]] = 1;
        }

        return policy;
    }

    /// <summary>The outcome at each time.</summary>
    public ImmutableArray<Outcome> ToTimeline(PreparedProblem problem) => [.. Enumerable.Range(0, problem.Times).Select(time =>
        problem.OutcomeOf(Field(problem, time), new(problem.Frame.ActionCount, At(problem, time, Policy)), At(problem, time, Values)))];

    /// <summary>The named means, averaged over the times.</summary>
    public double[] Means(PreparedProblem problem)
    {
        var fields = Enumerable.Range(0, problem.Times).Select(time => Field(problem, time)).ToList();
        return [.. Enumerable.Range(0, problem.Frame.MeanCount).Select(mean => fields.Average(field => field.Aggregates[mean]))];
    }

    private static double[] At(PreparedProblem problem, int time, double[] all) => all.AsSpan(all.Length / problem.Times * time, all.Length / problem.Times).ToArray();

    private Core.MeanField Field(PreparedProblem problem, int time) =>
        Core.FrameModule.field(time, At(problem, time, Masses), At(problem, time, Policy), [], problem.Frame);
}
