namespace Mfql.Engine;

/// <summary>
/// A mixed policy, improved by mirror descent with an entropy that fades. With the advantage r = Σ π·Q − Q of each action,
/// and s a running mean of Σ π·|r| in its state,
/// <code>y ← (1 − leak)·y + step·r/s,    π ∝ (1 + (y − max y)/16)¹⁶.</code>
/// Dividing by s leaves nothing in units of cost. The power is close to exp, but reaches 0 and needs only four products.
/// </summary>
internal sealed class Actor(Core.Frame frame)
{
    /// <summary>How far below the best a preference may fall. Its action is then never taken, yet can soon come back.</summary>
    private const double Reach = 16;

    /// <summary>The most that a round moves a preference, where s has not yet met an advantage so large.</summary>
    private const double LongestMove = 4;

    /// <summary>An advantage below this share of the value is rounding.</summary>
    private const double Rounding = 1e-12;

    private readonly double[] preferences = new double[frame.StateCount * frame.ActionCount];
    private readonly double[] scales = new double[frame.StateCount];

    /// <summary>π, by state and then action.</summary>
    public double[] Policy { get; } = Core.FrameModule.uniformPolicy(frame).Probabilities;

    /// <summary>Improves the policy of a state against its row of Q. It returns Σ π·Q of the policy before.</summary>
    public double Improve(int state, ReadOnlySpan<double> q, in StepSizes sizes)
    {
        var choices = frame.Choices[state];
        Span<double> policy = Policy.AsSpan(state * q.Length, q.Length), preference = preferences.AsSpan(state * q.Length, q.Length);
        var (value, spread, best, total) = (0.0, 0.0, double.NegativeInfinity, 0.0);
        foreach (var action in choices)
        {
            value += policy[action] * q[action];
        }

        foreach (var action in choices)
        {
            spread += policy[action] * Math.Abs(value - q[action]);
        }

        scales[state] += sizes.Scale * (spread + Rounding * Math.Abs(value) + Draws.Negligible - scales[state]);
        var (gain, keep) = (sizes.Step / scales[state], 1 - sizes.Leak);
        foreach (var action in choices)
        {
            preference[action] = keep * preference[action] + double.ClampNative(gain * (value - q[action]), -LongestMove, LongestMove);
            best = double.MaxNative(best, preference[action]);
        }

        foreach (var action in choices)
        {
            preference[action] = double.MaxNative(-Reach, preference[action] - best);
            total += policy[action] = Square(Square(Square(Square(1 + preference[action] / Reach))));
        }

        var share = 1 / total;
        foreach (var action in choices)
        {
            policy[action] *= share;
        }

        return value;
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(Policy.AsSpan());
        stream.Transfer(preferences.AsSpan());
        stream.Transfer(scales.AsSpan());
    }

    private static double Square(double value) => value * value;
}
