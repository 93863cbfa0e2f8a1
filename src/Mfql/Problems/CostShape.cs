namespace Mfql;

/// <summary>What is known of a cost from its formula.</summary>
/// <param name="Cost">The cost that it is known of.</param>
/// <param name="IsQuadraticInMean">Whether it is at most quadratic in the model's only mean.</param>
/// <param name="Split">Its parts, where it has them.</param>
internal sealed record CostShape(AgentFunction Cost, bool IsQuadraticInMean, SplitCost? Split = null);

/// <summary>A cost as a sum: a part that ignores the population, and a part that all the actions of a state share.</summary>
/// <param name="Own">The first part, by state and then action.</param>
/// <param name="Shared">The second part, which ignores its action.</param>
internal sealed record SplitCost(Lazy<double[]> Own, Lazy<AgentFunction> Shared);
