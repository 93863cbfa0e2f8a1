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

    private void BuildTree(Row* row)
    {
        new Span<double>((double*)row - 2 * frame.ActionCount, 2 * frame.ActionCount).Fill(double.PositiveInfinity);
        for (var slot = 0; slot < row->Count; slot++)
        {
            Row.Replay(row, slot, Row.SlotAt(row, slot)->Q, Row.Depth(frame.ActionCount));
        }
    }
}
