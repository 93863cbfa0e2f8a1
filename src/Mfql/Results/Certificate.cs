namespace Mfql;

/// <summary>How far a policy is from exact, computed from the kernel.</summary>
public sealed record Certificate
{
    /// <summary>What an agent drawn from the policy's own population gains by a best response. It is 0 at an equilibrium.</summary>
    public required double Exploitability { get; init; }

    /// <summary>‖μP − μ‖₁ for the reported population under the reported policy. With a horizon it is 0: μ is the policy's own flow.</summary>
    public required double StationarityResidual { get; init; }

    /// <summary>The mean cost-to-go of the policy's own population, without any toll.</summary>
    public required double SocialCost { get; init; }

    /// <summary>For control, the exploitability of the game with the toll. It is 0 where the planner's first-order conditions hold.</summary>
    public double? OptimalityGap { get; init; }

    /// <summary>For a model with unknowns, the greatest size of what they must make vanish, over all times.</summary>
    public double? ClearingResidual { get; init; }

    /// <summary>What must be 0 at a solution: the optimality gap for control, and the exploitability for the game.</summary>
    internal double Gap => OptimalityGap ?? Exploitability;
}
