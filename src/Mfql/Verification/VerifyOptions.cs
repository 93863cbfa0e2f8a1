namespace Mfql;

/// <summary>How to sample a problem when verifying it.</summary>
public sealed record VerifyOptions
{
    /// <summary>The number of cases, each a time and two populations. By default it is 200, or fewer for a large problem.</summary>
    public int? Cases { get; init; }

    /// <summary>The seed of the cases. The same seed and number of cases give the same report.</summary>
    public long Seed { get; init; } = 1;
}
