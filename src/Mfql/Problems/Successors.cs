namespace Mfql;

/// <summary>The possible next states of one step. It is valid only during the call that receives it.</summary>
public sealed class Successors
{
    private Core.Successor[] items = new Core.Successor[8];

    internal Successors()
    {
    }

    internal int Count { get; private set; }

    internal ReadOnlySpan<Core.Successor> Items => items.AsSpan(0, Count);

    /// <summary>Adds probability to a next state. Repeated states add up.</summary>
    public void Add(int state, double probability)
    {
        if (Count == items.Length)
        {
            Grow();
        }

        items[Count++] = new(state, probability);
    }

    internal void Clear() => Count = 0;

    /// <summary>Picks a next state by a uniform number, just as the core does.</summary>
    internal static int Pick(ReadOnlySpan<Core.Successor> successors, double level)
    {
        var (chosen, sum) = (0, 0.0);
        foreach (ref readonly var successor in successors)
        {
            if (successor.Probability > 0)
            {
                chosen = successor.Next;
                if ((sum += successor.Probability) > level)
                {
                    break;
                }
            }
        }

        return chosen;
    }

    private void Grow()
    {
        Require.That(Count < Limits.Successors, $"A state and action have more successors than the limit of {Limits.Successors:N0}.");
        Array.Resize(ref items, Math.Min(2 * Count, Limits.Successors));
    }
}
