namespace Mfql;

/// <summary>A cost as a sum: a part that ignores the population, and a part that all the actions of a state share.</summary>
/// <param name="Whole">The cost that the parts add up to.</param>
/// <param name="Own">The first part, by state and then action.</param>
/// <param name="Shared">The second part, which ignores its action.</param>
internal sealed record SplitCost(AgentFunction Whole, Lazy<double[]> Own, Lazy<AgentFunction> Shared);
