using System.Collections.Concurrent;

namespace Mfql.Tests.Learning;

/// <summary>Keeps the checkpoints of runs that end or are interrupted.</summary>
internal sealed class MemoryStore : ICheckpointStore
{
    private readonly ConcurrentDictionary<long, byte[]> states = new();

    public TimeSpan Interval => TimeSpan.FromHours(1);

    public byte[]? Load(RunKey run) => states.GetValueOrDefault(run.Seed);

    public void Save(RunKey run, ReadOnlySpan<byte> state) => states[run.Seed] = state.ToArray();
}
