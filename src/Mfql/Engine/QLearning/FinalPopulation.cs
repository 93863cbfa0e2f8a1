using System.Numerics;

namespace Mfql.Engine;

/// <summary>
/// μ_T, as weights times one scale, so that moving it towards a state touches one weight. A Fenwick tree of the weights
/// makes a draw take logarithmic time.
/// </summary>
internal sealed class FinalPopulation
{
    private readonly double[] weights;
    private readonly double[] tree;
    private readonly int[] types;
    private double scale = 1;

    public FinalPopulation(Core.Frame frame)
    {
        (weights, types) = ([.. frame.Initial.Masses], frame.Types);
        tree = new double[weights.Length + 1];
        BuildTree();
    }

    public double this[int state] => scale * weights[state];

    /// <summary>The first state at which the running sum of the masses passes the level.</summary>
    public int Draw(double level)
    {
        var (state, remaining) = (0, level / scale);
        for (var stride = 1 << BitOperations.Log2((uint)weights.Length); stride > 0; stride >>= 1)
        {
            if (state + stride < weights.Length && tree[state + stride] <= remaining)
            {
                state += stride;
                remaining -= tree[state];
            }
        }

        return state;
    }

    /// <summary>Moves μ towards the distinct states where an agent arrived, as <c>FixedTypes.renew</c> does. It returns ‖Δμ‖₁.</summary>
    public double Renew(int origin, ReadOnlySpan<int> arrivals, double rate) => types.Length == 0 ? RenewAll(arrivals, rate) : RenewType(types[origin], arrivals, rate);

    public void CopyTo(Span<double> masses)
    {
        for (var state = 0; state < weights.Length; state++)
        {
            masses[state] = this[state];
        }
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref scale);
        stream.Transfer(weights.AsSpan());
        stream.Transfer(tree.AsSpan());
    }

    private double RenewAll(ReadOnlySpan<int> states, double rate)
    {
        var (share, increment) = (1.0 / states.Length, 0.0);
        foreach (var state in states)
        {
            increment += 2 * rate * Math.Max(0, share - this[state]);
        }

        if (SharedScale.Decay(ref scale, rate, weights))
        {
            BuildTree();
        }

        var weight = share * rate / scale;
        foreach (var state in states)
        {
            weights[state] += weight;
            for (var node = state + 1; node < tree.Length; node += node & -node)
            {
                tree[node] += weight;
            }
        }

        return increment;
    }

    /// <summary>The types no longer decay together, so this takes time for each state.</summary>
    private double RenewType(int type, ReadOnlySpan<int> states, double rate)
    {
        var share = 0.0;
        for (var state = 0; state < weights.Length; state++)
        {
            share += types[state] == type ? this[state] : 0;
        }

        var (moved, increment) = (Math.Min(rate, share), 0.0);
        foreach (var state in states)
        {
            increment += 2 * moved * Math.Max(0, 1.0 / states.Length - (types[state] == type ? this[state] / share : 0));
        }

        for (var state = 0; state < weights.Length; state++)
        {
            weights[state] *= types[state] != type ? 1 : this[state] < Draws.Negligible ? 0 : 1 - moved / share;
        }

        foreach (var state in states)
        {
            weights[state] += moved / states.Length / scale;
        }

        BuildTree();
        return increment;
    }

    private void BuildTree()
    {
        weights.CopyTo(tree, 1);
        for (var node = 1; node < tree.Length; node++)
        {
            if (node + (node & -node) < tree.Length)
            {
                tree[node + (node & -node)] += tree[node];
            }
        }
    }
}
