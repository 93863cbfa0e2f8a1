namespace Mfql.Engine;

/// <summary>
/// The random words of one run. Each is uniform, but together they cover their range more evenly than independent ones, so
/// a model's successors are counted far better. A simulator hashes its word, and gets independent numbers.
/// </summary>
internal readonly struct Strata(long seed, int stateCount)
{
    /// <summary>2⁶⁴/φ, whose multiples spread evenly over all words.</summary>
    public const ulong GoldenTurn = Core.RngModule.Stride;

    /// <summary>The rounds that share out one set of strata. It is prime, so that each multiplier shuffles them.</summary>
    private const ulong Block = 61;

    private readonly ulong source = Core.RngModule.ofSeed(seed).Counter;

    /// <summary>
    /// The first of the evenly spaced words that a state's actions get in a round, times their number. The rounds of a block
    /// take its strata in a random order. In a fixed order, the critic's last error would foretell the next draw, and bias it.
    /// </summary>
    public ulong OfRound(int time, int state, long round)
    {
        var (block, turn) = Math.DivRem((ulong)round, Block);
        var within = Phase(time, state, 0) + block * GoldenTurn;
        var shuffle = Core.RngModule.mix(within);
        var stratum = ((1 + (shuffle >> 32) % (Block - 1)) * turn + (uint)shuffle) % Block;
        return stratum * (ulong.MaxValue / Block) + within / Block;
    }

    /// <summary>The word of the next agent who probes a signal at a state. Each further agent's is a golden turn on.</summary>
    public ulong OfProbe(int time, int state, int signal, long earlierAgents) => Phase(time, state, 1 + signal) + (ulong)earlierAgents * GoldenTurn;

    private ulong Phase(int time, int state, int purpose) =>
        Core.RngModule.mix(Core.RngModule.mix(source + (ulong)purpose) + ((ulong)time * (ulong)stateCount + (ulong)state) * GoldenTurn);
}
