namespace Mfql.Engine;

/// <summary>Follows an episode's path for as long as it may be periodic: the engine's form of <c>Cycle.last</c>.</summary>
internal sealed class CycleWatch(int stateCount, int episodeLength)
{
    private readonly int[] path = new int[episodeLength + 1];

    /// <summary>Where each state last stood in a path. An entry from an earlier episode does not match this path.</summary>
    private readonly int[] places = new int[stateCount];

    private int length;
    private int returns;
    private int divisor;

    /// <summary>Once the times of return have no common divisor, the rest of the path cannot give them one.</summary>
    public bool IsOpen => divisor != 1;

    public void Begin() => (length, returns, divisor) = (0, 0, 0);

    public void Visit(int state)
    {
        if (places[state] < length && path[places[state]] == state)
        {
            returns++;
            divisor = Core.Cycle.divisor(length - places[state], divisor);
        }

        path[length] = state;
        places[state] = length++;
    }

    /// <summary>The states of the last cycle, given the state at which the path ends.</summary>
    public ReadOnlySpan<int> End(int state)
    {
        Visit(state);
        return path.AsSpan(0, length)[^Core.Cycle.period(returns, divisor)..];
    }
}
