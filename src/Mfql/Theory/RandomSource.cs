namespace Mfql;

/// <summary>Randomness as a value: a sampled operator takes one source and returns the next, so the same source gives the same draw.</summary>
public readonly record struct RandomSource
{
    private readonly ulong counter;

    internal RandomSource(Core.Rng rng) => counter = rng.Counter;

    /// <summary>The source for a seed. Neighbouring seeds give unrelated sources.</summary>
    public static RandomSource FromSeed(long seed) => new(Core.RngModule.ofSeed(seed));

    internal Core.Rng ToCore() => new(counter);
}
