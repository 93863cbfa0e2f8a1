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

    /// <summary>How many runs of this kind gain from sharing a thread.</summary>
    public virtual int Lanes => 1;

    /// <summary>Does the smallest whole piece of work: an episode, an iteration or a round.</summary>
    public abstract void Advance();

    /// <summary>Advances each run of a batch, which holds at most <see cref="Lanes"/> runs and starts with this one.</summary>
    public virtual void Advance(ReadOnlySpan<LearningRun> batch) => Advance();

    /// <summary>What has been learned so far. The scheduler fills in the seed, the samples and the stop reason.</summary>
    public abstract Run ToRun();

    /// <summary>Saves all that is needed to go on exactly as this run would, or loads it into a fresh run.</summary>
    public abstract void Transfer(StateStream stream);
}
