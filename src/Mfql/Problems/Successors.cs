namespace Mfql;

/// <summary>The possible next states of one step. It is valid only during the call that receives it.</summary>
public sealed class Successors
{
    internal Successors()
    {
    }

    internal Core.SuccessorList List { get; set; } = null!;

    /// <summary>Adds probability to a next state. Repeated states add up.</summary>
    public void Add(int state, double probability) => List.Add(state, probability);
}
