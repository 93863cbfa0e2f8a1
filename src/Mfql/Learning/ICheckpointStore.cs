namespace Mfql;

/// <summary>Keeps the latest state of each run of one problem, goal and set of options. Runs call it from several threads.</summary>
public interface ICheckpointStore
{
    /// <summary>The time between a run's checkpoints. A run is also saved when it ends or is interrupted.</summary>
    TimeSpan Interval { get; }

    /// <summary>The state last saved for the run with this seed, or null to start it afresh.</summary>
    byte[]? Load(long seed);

    /// <summary>Replaces the saved state of the run with this seed.</summary>
    void Save(long seed, ReadOnlySpan<byte> state);
}
