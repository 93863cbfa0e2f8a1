namespace Mfql.Engine;

/// <summary>The Q-table and the visit counts of one run, laid out as <see cref="Row"/>s.</summary>
internal sealed unsafe class QRows
{
    private readonly Core.Frame frame;
    private readonly int rowBytes;
    private readonly int treeBytes;
    private readonly PinnedBuffer rows;

    public QRows(Core.Frame frame, StepTable steps)
    {
        this.frame = frame;
        rowBytes = Row.Bytes(frame.ActionCount);
        treeBytes = (frame.ActionCount + 3) / 4 * PinnedBuffer.CacheLine;
        rows = new((long)frame.StateCount * rowBytes + treeBytes);
        for (var state = 0; state < frame.StateCount; state++)
        {
            var row = this[state];
            *row = new()
            {
                State = state,
                Guards = Cell.Guards,
                Count = (uint)frame.Choices[state].Length,
                Feature = frame.MeanCount == 1 ? frame.Features[0][state] - steps.Centre : 0,
                Cells = steps.Cells(state),
                FirstLeaf = ~frame.ActionCount,
            };
            Slots(state).Fill(new() { Counter = RateTable.First });
            BuildTree(row);
        }
    }

    public Row* this[int state] => (Row*)(rows.Start + (long)state * rowBytes + treeBytes);

    public int Greedy(int state) => this[state]->Cells[this[state]->Best].Action;

    public double Minimum(int state) => this[state]->Minimum;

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

    /// <summary>Copies Q, slot by slot, into a table with a row for each state.</summary>
    public void CopyTo(Span<double> snapshot)
    {
        for (var state = 0; state < frame.StateCount; state++)
        {
            var slots = Slots(state);
            for (var slot = 0; slot < slots.Length; slot++)
            {
                snapshot[state * frame.ActionCount + slot] = slots[slot].Q;
            }
        }
    }

    /// <summary>‖Q − snapshot‖₁,₁.</summary>
    public double DistanceFrom(ReadOnlySpan<double> snapshot)
    {
        var total = 0.0;
        for (var state = 0; state < frame.StateCount; state++)
        {
            var slots = Slots(state);
            for (var slot = 0; slot < slots.Length; slot++)
            {
                total += Math.Abs(slots[slot].Q - snapshot[state * frame.ActionCount + slot]);
            }
        }

        return total;
    }

    /// <summary>The visits to each state and action, row by row.</summary>
    public long[] Visits()
    {
        var visits = new long[frame.StateCount * frame.ActionCount];
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var slot = 0; slot < this[state]->Count; slot++)
            {
                visits[state * frame.ActionCount + frame.Choices[state][slot]] = (long)(Slots(state)[slot].Counter - RateTable.First);
            }
        }

        return visits;
    }

    /// <summary>Loaded counters index the rate table, so they are refused unless they lie within it.</summary>
    public void Transfer(StateStream stream, long mostVisits)
    {
        for (var state = 0; state < frame.StateCount; state++)
        {
            stream.Transfer(Slots(state));
            if (stream.IsLoading)
            {
                foreach (var slot in Slots(state))
                {
                    StateStream.Expect(slot.Counter >= RateTable.First && slot.Counter <= RateTable.First + mostVisits);
                }

                BuildTree(this[state]);
            }
        }
    }

    private Span<Slot> Slots(int state) => new(Row.SlotAt(this[state], 0), (int)this[state]->Count);

    /// <summary>How many slots tie for the least Q. After an overflow, those that are NaN count too, so there is always one.</summary>
    private (int Count, bool WasTried) Tied(int state)
    {
        var (ceiling, count, wasTried) = (Core.Ties.ceiling(Minimum(state)), 0, false);
        foreach (ref readonly var slot in Slots(state))
        {
            if (!(slot.Q > ceiling))
            {
                (count, wasTried) = (count + 1, wasTried || slot.Counter > RateTable.First);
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
