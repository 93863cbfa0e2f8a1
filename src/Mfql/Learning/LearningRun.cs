namespace Mfql;

/// <summary>One run of any learner, which the scheduler advances a leg at a time and can save between legs.</summary>
/// <remarks>Where the legs end must not change the result.</remarks>
internal abstract class LearningRun(long seed)
{
    public long Seed => seed;

    /// <summary>The samples drawn so far.</summary>
    public abstract long Samples { get; }

    /// <summary>Why the run has ended, or null while it has more to do.</summary>
    public abstract StopReason? StopReason { get; }

    /// <summary>Does the smallest whole piece of work: an episode, an iteration or a round.</summary>
    public abstract void Advance();

    /// <summary>What has been learned so far. The scheduler fills in the seed, the samples and the stop reason.</summary>
    public abstract Run ToRun();

    /// <summary>Writes all that <see cref="Load"/> needs to go on exactly as this run would.</summary>
    public abstract void Save(BinaryWriter writer);

    /// <summary>Replaces the state of a fresh run with a saved one.</summary>
    public abstract void Load(BinaryReader reader);
}
