using System.Collections.Concurrent;

namespace Mfql.Tests.Learning;

/// <summary>Keeps the checkpoints of runs that end or are interrupted.</summary>
internal sealed class MemoryStore : ICheckpointStore
{
    private readonly ConcurrentDictionary<long, byte[]> states = new();

    public TimeSpan Interval => TimeSpan.FromHours(1);

    public byte[]? Load(long seed) => states.GetValueOrDefault(seed);

    public void Save(long seed, ReadOnlySpan<byte> state) => states[seed] = state.ToArray();
}
