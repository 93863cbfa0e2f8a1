namespace Mfql.Engine;

/// <summary>The Q-table and the visit counts of one run, as a <see cref="Row"/> for each state or, with a horizon, each time and state.</summary>
internal sealed unsafe class QRows
{
    private readonly Core.Frame frame;
    private readonly int treeBytes;
    private readonly PinnedBuffer rows;

    public QRows(PreparedProblem problem, StepTable steps)
    {
        (frame, Count) = (problem.Frame, problem.Times * problem.Frame.StateCount);
        (RowBytes, treeBytes) = (Row.Bytes(frame.ActionCount), (frame.ActionCount + 3) / 4 * PinnedBuffer.CacheLine);
        (TimeBytes, VisitWeight) = (problem.HasHorizon ? frame.StateCount * RowBytes : 0, Math.Max(1, problem.Times - 1));

        // The last step of a horizon leads to blank rows, whose least Q is 0.
        rows = new((long)Count * RowBytes + TimeBytes + treeBytes);
        for (var index = 0; index < Count; index++)
        {
            var state = index % frame.StateCount;
            *this[index] = new()
            {
                State = state,
                Guards = Cell.Guards,
                Count = (uint)frame.Choices[state].Length,
                Feature = steps.Features?[state] - steps.Centre ?? 0,
                Cells = steps.Cells(state),
                FirstLeaf = ~frame.ActionCount,
            };
            Slots(index).Fill(new() { Counter = Unvisited });
            BuildTree(this[index]);
        }
    }

    public int Count { get; }

    public nint RowBytes { get; }

    /// <summary>The distance from a state's row to its row at the next time.</summary>
    public nint TimeBytes { get; }

    /// <summary>What a visit counts for in ρ^Q: the horizon, or else 1.</summary>
    public double VisitWeight { get; }

    private double Unvisited => 1 + VisitWeight;

    public Row* this[int index] => (Row*)(rows.Start + index * RowBytes + treeBytes);

    public int Greedy(int index) => this[index]->Cells[this[index]->Best].Action;

    public double Minimum(int index) => this[index]->Minimum;

    /// <summary>Whether one of so many states, from a first one on, has a tie for its least Q with a tried action in it: <c>Ties.persist</c>.</summary>
    public bool TiesPersist(int first, int states)
    {
        for (var state = first; states-- > 0; state = state + 1 < frame.StateCount ? state + 1 : 0)
        {
            if (Tied(state) is { Count: > 1, WasTried: true })
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Makes one of the best slots the greedy one, until the row's next update: <c>Ties.draw</c>.</summary>
    public void DrawLot(int state, Core.Noise noise)
    {
        var (ceiling, slot) = (Core.Ties.ceiling(Minimum(state)), -1);
        var slots = Slots(state);
        for (var left = Core.Ties.pick(Tied(state).Count, noise); left >= 0; left -= slots[slot].Q > ceiling ? 0 : 1)
        {
            slot++;
        }

        this[state]->Best = (uint)slot;
    }

    /// <summary>Q as the core holds it.</summary>
    public Core.QTable ToTable()
    {
        var entries = new double[frame.StateCount * frame.ActionCount];
        Array.Fill(entries, double.PositiveInfinity);
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var slot = 0; slot < this[state]->Count; slot++)
            {
                entries[state * frame.ActionCount + frame.Choices[state][slot]] = Slots(state)[slot].Q;
            }
        }

        return new(frame.ActionCount, entries);
    }

    /// <summary>Copies Q, slot by slot, into a table with a row for each of these.</summary>
    public void CopyTo(Span<double> snapshot)
    {
        for (var index = 0; index < Count; index++)
        {
            var slots = Slots(index);
            for (var slot = 0; slot < slots.Length; slot++)
            {
                snapshot[index * frame.ActionCount + slot] = slots[slot].Q;
            }
        }
    }

    /// <summary>‖Q − snapshot‖₁,₁.</summary>
    public double DistanceFrom(ReadOnlySpan<double> snapshot)
    {
        var total = 0.0;
        for (var index = 0; index < Count; index++)
        {
            var slots = Slots(index);
            for (var slot = 0; slot < slots.Length; slot++)
            {
                total += Math.Abs(slots[slot].Q - snapshot[index * frame.ActionCount + slot]);
            }
        }

        return total;
    }

    /// <summary>The visits to each state and action, at all times together.</summary>
    public long[] Visits()
    {
        var visits = new long[frame.StateCount * frame.ActionCount];
        for (var index = 0; index < Count; index++)
        {
            for (var slot = 0; slot < this[index]->Count; slot++)
            {
                visits[this[index]->State * frame.ActionCount + this[index]->Cells[slot].Action] += (long)((Slots(index)[slot].Counter - Unvisited) / VisitWeight);
            }
        }

        return visits;
    }

    /// <summary>Loaded counters index the rate table, so they are refused unless they lie within it.</summary>
    public void Transfer(StateStream stream, long mostVisits)
    {
        for (var index = 0; index < Count; index++)
        {
            stream.Transfer(Slots(index));
            if (stream.IsLoading)
            {
                foreach (var slot in Slots(index))
                {
                    StateStream.Expect(slot.Counter >= Unvisited && slot.Counter <= Unvisited + mostVisits);
                }

                BuildTree(this[index]);
            }
        }
    }

    private Span<Slot> Slots(int index) => new(Row.SlotAt(this[index], 0), (int)this[index]->Count);

    /// <summary>How many slots tie for the least Q. After an overflow, those that are NaN count too, so there is always one.</summary>
    private (int Count, bool WasTried) Tied(int state)
    {
        var (ceiling, count, wasTried) = (Core.Ties.ceiling(Minimum(state)), 0, false);
        foreach (ref readonly var slot in Slots(state))
        {
            if (!(slot.Q > ceiling))
            {
                (count, wasTried) = (count + 1, wasTried || slot.Counter > Unvisited);
            }
        }

        return (count, wasTried);
    }

    private void BuildTree(Row* row)
    {
        new Span<double>((double*)row - 2 * frame.ActionCount, 2 * frame.ActionCount).Fill(double.PositiveInfinity);
        for (var slot = 0; slot < row->Count; slot++)
        {
            Row.Replay(row, slot, Row.SlotAt(row, slot)->Q, Row.Depth(frame.ActionCount));
        }
    }
}
