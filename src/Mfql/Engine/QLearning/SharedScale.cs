namespace Mfql.Engine;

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
