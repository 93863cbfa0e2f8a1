namespace Mfql;

/// <summary>Averages a run's outcomes over the final share of its steps, which are episodes or iterations.</summary>
/// <param name="problem">The problem.</param>
/// <param name="steps">The number of steps in the whole run.</param>
/// <param name="share">The final share of them to average over. The last step always counts.</param>
/// <param name="stride">Only every so many steps count, where an outcome costs much more than a step.</param>
internal sealed class WindowAverage(PreparedProblem problem, long steps, double share, long stride = 1)
{
    private readonly double[] masses = new double[problem.RowCount];
    private readonly double[] values = new double[problem.RowCount];
    private readonly double[] choices = new double[problem.RowCount * problem.Frame.ActionCount];
    private readonly long length = Math.Max(1, (long)Math.Round(share * steps));
    private long count;

    /// <summary>The number of outcomes added.</summary>
    public long Count => count;

    /// <summary>Whether a step, counted from 1, goes into the average.</summary>
    public bool IsDue(long step) => steps - step < length && (steps - step) % stride == 0;

    /// <summary>Adds an outcome with one action in each state.</summary>
    public void Add(ReadOnlySpan<double> population, ReadOnlySpan<int> actions, ReadOnlySpan<double> value)
    {
        Add(population, value);
        for (var state = 0; state < actions.Length; state++)
        {
            choices[state * problem.Frame.ActionCount + actions[state]]++;
        }
    }

    /// <summary>Adds an outcome with any policy.</summary>
    public void Add(ReadOnlySpan<double> population, ReadOnlySpan<double> policy, ReadOnlySpan<double> value)
    {
        Add(population, value);
        Accumulate(choices, policy);
    }

    /// <summary>The average, or null where the run ended before its window.</summary>
    public Snapshot? Average() => count == 0 ? null : new(Mean(masses), Mean(choices), Mean(values));

    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref count);
        stream.Transfer(masses.AsSpan());
        stream.Transfer(values.AsSpan());
        stream.Transfer(choices.AsSpan());
    }

    private static void Accumulate(double[] sums, ReadOnlySpan<double> terms)
    {
        for (var index = 0; index < sums.Length; index++)
        {
            sums[index] += terms[index];
        }
    }

    private void Add(ReadOnlySpan<double> population, ReadOnlySpan<double> value)
    {
        count++;
        Accumulate(masses, population);
        Accumulate(values, value);
    }

    private double[] Mean(double[] sums) => Array.ConvertAll(sums, sum => sum / count);
}
