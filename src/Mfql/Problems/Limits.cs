namespace Mfql;

/// <summary>The largest problems that Mfql accepts. Anything larger is refused before memory is taken for it.</summary>
public static class Limits
{
    /// <summary>The most states, the most actions, and the most entries of an indexed mean.</summary>
    public static int Points => 1_000_000;

    /// <summary>The most pairs of a state and an action.</summary>
    public static int Pairs => 20_000_000;

    /// <summary>The most entries in a kernel.</summary>
    public static int KernelEntries => Core.KernelModule.MaxEntries;

    /// <summary>The most successors of one state and action.</summary>
    public static int Successors => Core.SuccessorList.Most;

    /// <summary>The most named means.</summary>
    public static int Means => 64;

    /// <summary>The most unknowns.</summary>
    public static int Unknowns => 16;

    /// <summary>The most points of an AR(1) state.</summary>
    public static int AutoregressivePoints => 500;

    /// <summary>The most pairs of a state and an action, summed over the time steps of a horizon.</summary>
    public static int PairsOverTime => 50_000_000;

    /// <summary>The most runs of a learner.</summary>
    public static int Runs => 10_000;

    /// <summary>The most steps in an episode.</summary>
    public static int EpisodeLength => 10_000_000;

    /// <summary>The most bytes that one learning run may need, and the most that the results of all runs may.</summary>
    public static long LearningBytes => 2L << 30;
}
