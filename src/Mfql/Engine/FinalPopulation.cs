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
    private double scale = 1;

    public FinalPopulation(Core.Distribution initial)
    {
        weights = [.. initial.Masses];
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

    /// <summary>μ ← μ + ρ·(the uniform law on some distinct states − μ). It returns ‖Δμ‖₁.</summary>
    public double MoveTowards(ReadOnlySpan<int> states, double rate)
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

/// <summary>Masses held as weights times a common factor Π(1 − ρ), which lets them all decay in one multiplication.</summary>
internal static class SharedScale
{
    private const double Smallest = 1e-150;

    /// <summary>Decays the scale. Before it can underflow it is folded into the weights, and the result is then true.</summary>
    public static bool Decay(ref double scale, double rate, Span<double> weights)
    {
        scale *= 1 - rate;
        if (scale >= Smallest)
        {
            return false;
        }

        // Masses too small to matter become zero, as denormal numbers are slow.
        foreach (ref var weight in weights)
        {
            weight = weight * scale < Smallest ? 0 : weight * scale;
        }

        scale = 1;
        return true;
    }
}
