namespace Mfql;

/// <summary>How to simulate a finite population.</summary>
public sealed record SimulateOptions
{
    /// <summary>The number of agents, up to a billion.</summary>
    public required int Agents { get; init; }

    /// <summary>Without a horizon, the steps of a run, which are 1,000 by default. The later half of them is averaged.</summary>
    public int? Steps { get; init; }

    /// <summary>The number of independent runs.</summary>
    public int Runs { get; init; } = 20;

    /// <summary>The seed of the first run. Each later run takes the next number.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The number of threads, by default one for each core. Results do not depend on it.</summary>
    public int? Threads { get; init; }
}
