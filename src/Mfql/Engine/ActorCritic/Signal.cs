namespace Mfql.Engine;

/// <summary>Something that agents see of the population, and that carries a toll.</summary>
/// <param name="Kind">What it is.</param>
/// <param name="Place">The place of its price: that of an aggregate in their layout, or of a state after them.</param>
/// <param name="Least">The least that an aggregate can be.</param>
/// <param name="Most">The most.</param>
internal readonly record struct Signal(SignalKind Kind, int Place, double Least = 0, double Most = 0);

internal enum SignalKind
{
    /// <summary>A mean, or an entry of an indexed one.</summary>
    Aggregate,

    /// <summary>The density of every state at once, as each agent sees only its own.</summary>
    Density,

    /// <summary>The mass at one state, where all are seen.</summary>
    Mass,
}
