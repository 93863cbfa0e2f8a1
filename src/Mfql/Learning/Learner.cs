namespace Mfql;

/// <summary>Learns a problem from samples alone.</summary>
public static class Learner
{
    /// <summary>Learns the game or the planner's problem.</summary>
    public static Result Learn(Problem problem, Goal goal, LearnOptions? options = null, IProgress<LearnProgress>? progress = null, CancellationToken cancellationToken = default) =>
        throw new NotImplementedException();
}
