using System.Collections.Immutable;

namespace Mfql;

/// <summary>Where the population is and how it acts.</summary>
public record Outcome
{
    /// <summary>The mass at each state.</summary>
    public required ImmutableArray<double> Distribution { get; init; }

    /// <summary>The probability of each action, by state and then action.</summary>
    public required ImmutableArray<ImmutableArray<double>> Policy { get; init; }

    /// <summary>The method's cost-to-go from each state. Where the result has a <see cref="Result.Toll"/>, this includes it.</summary>
    public required ImmutableArray<double> Value { get; init; }

    /// <summary>Each named mean, and then each unknown and each further statistic of a model.</summary>
    public required IReadOnlyDictionary<string, double> Statistics { get; init; }

    /// <summary>The entries of each indexed mean, in the order of <see cref="Population.Entry"/>.</summary>
    public IReadOnlyDictionary<string, ImmutableArray<double>> Entries { get; init; } = ImmutableDictionary<string, ImmutableArray<double>>.Empty;

    /// <summary>The mean of a state variable.</summary>
    public double MeanOf(Space states, int variable = 0)
    {
        RequireFit(states, Distribution.Length, "states");
        return Expect(state => states.Value(state, variable));
    }

    /// <summary>The standard deviation of a state variable.</summary>
    public double StandardDeviationOf(Space states, int variable = 0)
    {
        var mean = MeanOf(states, variable);
        return Math.Sqrt(Expect(state => Math.Pow(states.Value(state, variable) - mean, 2)));
    }

    /// <summary>The control at a state: the mean of an action variable under the policy.</summary>
    public double ControlAt(int state, Space actions, int variable = 0)
    {
        RequireFit(actions, Policy[state].Length, "actions");
        return Policy[state].Select((probability, action) => probability * actions.Value(action, variable)).Sum();
    }

    private static void RequireFit(Space space, int count, string kind)
    {
        ArgumentNullException.ThrowIfNull(space);
        if (space.Count != count)
        {
            throw new ArgumentException($"The outcome has {count} {kind}, but the space has {space.Count}.");
        }
    }

    private double Expect(Func<int, double> value) => Distribution.Select((mass, state) => mass * value(state)).Sum();
}
