namespace Mfql;

/// <summary>What each learner can do, and what to choose where it cannot.</summary>
internal static class Suitability
{
    /// <summary>Refuses a problem or a goal that the learner cannot handle.</summary>
    public static void Require(Problem problem, Goal goal, LearnMethod method)
    {
        var frame = problem.ToFrame();
        Mfql.Require.That(frame.Unknowns.Length == 0, $"The learners cannot handle unknowns that clear a market. Solve the model instead.");
        Mfql.Require.That(frame.Feasible is null, $"The learners cannot handle allowed actions that depend on the population. Solve the model instead.");
        Mfql.Require.That(
            problem.LastTime is not null || problem.Discount < 1,
            $"Learners need a discount of at least 0 and below 1, or a horizon, but the discount is {problem.Discount}.");
        Mfql.Require.That(
            problem is not Simulator { NewSampler: not null } || method is not (LearnMethod.TwoTimescale or LearnMethod.Synchronous or LearnMethod.Priced),
            $"The {method.Spelled()} learner takes one step at a time, and a simulator in another process answers in batches. Choose the empirical learner or the actor-critic.");
        var obstacle = IsGeneral(method) ? null
            : problem.LastTime is not null ? "a horizon"
            : goal == Goal.ControlGame ? "the control game"
            : frame.Means.Any(mean => mean.Size > 0) ? "an indexed mean"
            : Core.FrameModule.beyondStates(frame)?.Value;
        Mfql.Require.That(obstacle is null, $"The {method.Spelled()} learner cannot handle {obstacle}. Choose the actor-critic learner.");
        if (method == LearnMethod.Empirical)
        {
            EmpiricalRun.Validate(problem);
        }
    }

    /// <summary>The learner to recommend: the one that needs the fewest samples where it can be used, and otherwise the most general.</summary>
    public static LearnMethod Best(Problem problem, IEnumerable<Goal> goals)
    {
        try
        {
            goals.ToList().ForEach(goal => Require(problem, goal, LearnMethod.Empirical));
            return LearnMethod.Empirical;
        }
        catch (ArgumentException)
        {
            return LearnMethod.ActorCritic;
        }
    }

    /// <summary>What to do about a result that is far from a solution.</summary>
    public static string Remedy(Problem problem, Goal goal, LearnMethod method) => (method, goal) switch
    {
        (LearnMethod.Empirical or LearnMethod.ActorCritic, _) => "Allow more samples.",
        (LearnMethod.TwoTimescale or LearnMethod.Synchronous, Goal.Control) =>
            $"The {method.Spelled()} learner cannot find the planner's optimum. The {Best(problem, [goal]).Spelled()} learner can.",
        _ => $"The {method.Spelled()} learner needs many samples, and cannot find a mixed solution. The {Best(problem, [goal]).Spelled()} learner can.",
    };

    /// <summary>Whether a learner takes horizons, the control game, and means that are indexed or read the action.</summary>
    private static bool IsGeneral(LearnMethod method) => method is not (LearnMethod.Synchronous or LearnMethod.Priced);
}
