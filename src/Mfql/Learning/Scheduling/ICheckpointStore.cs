namespace Mfql;

/// <summary>All that fixes one run of a learner. A saved state suits only the run that it came from.</summary>
/// <param name="Problem">What is learned.</param>
/// <param name="Goal">The question to answer.</param>
/// <param name="Options">The method and its settings.</param>
/// <param name="Seed">The run's own seed.</param>
public sealed record RunKey(Problem Problem, Goal Goal, LearnOptions Options, long Seed);

/// <summary>Keeps the latest state of each run. Runs call it from several threads.</summary>
public interface ICheckpointStore
{
    /// <summary>The time between a run's checkpoints. A run is also saved when it ends or is interrupted.</summary>
    TimeSpan Interval { get; }

    /// <summary>The state last saved for a run, or null to start it afresh.</summary>
    byte[]? Load(RunKey run);

    /// <summary>Replaces the saved state of a run.</summary>
    void Save(RunKey run, ReadOnlySpan<byte> state);
}
