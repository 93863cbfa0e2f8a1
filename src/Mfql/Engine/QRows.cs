namespace Mfql.Engine;

/// <summary>The Q-table and the visit counts of one run, laid out as <see cref="Row"/>s.</summary>
internal sealed unsafe class QRows
{
    private readonly Core.Frame frame;
    private readonly int rowBytes;
    private readonly PinnedBuffer rows;
    private readonly PinnedBuffer counters;

    public QRows(Core.Frame frame, StepTable steps)
    {
        this.frame = frame;
        rowBytes = Row.Bytes(frame.ActionCount);
        rows = new((long)frame.StateCount * rowBytes);
        counters = new((long)PairCount * sizeof(double));
        Counters.Fill(RateTable.First);
        for (var state = 0; state < frame.StateCount; state++)
        {
            var count = frame.Choices[state].Length;
            *this[state] = new()
            {
                State = state,
                Count = (uint)count,
                Feature = frame.MeanCount == 1 ? frame.Features[0][state] - steps.Centre : 0,
                Cells = steps.Cells(state),
                Counters = (double*)counters.Start + state * frame.ActionCount,
            };
            new Span<double>(Row.Q(this[state]), (rowBytes - sizeof(Row)) / sizeof(double))[count..].Fill(double.PositiveInfinity);
        }
    }

    private int PairCount => frame.StateCount * frame.ActionCount;

    private Span<double> Counters => new(counters.Start, PairCount);

    public Row* this[int state] => (Row*)(rows.Start + (long)state * rowBytes);

    public int Greedy(int state) => this[state]->Cells[this[state]->Best].Action;

    public double Minimum(int state) => Row.Q(this[state])[this[state]->Best];

    /// <summary>The Q-values of a state, by slot.</summary>
    public Span<double> Values(int state) => new(Row.Q(this[state]), (int)this[state]->Count);

    public void CopyTo(Span<double> snapshot)
    {
        for (var state = 0; state < frame.StateCount; state++)
        {
            Values(state).CopyTo(snapshot[(state * frame.ActionCount)..]);
        }
    }

    /// <summary>‖Q − snapshot‖₁,₁.</summary>
    public double DistanceFrom(ReadOnlySpan<double> snapshot)
    {
        var total = 0.0;
        for (var state = 0; state < frame.StateCount; state++)
        {
            var values = Values(state);
            for (var slot = 0; slot < values.Length; slot++)
            {
                total += Math.Abs(values[slot] - snapshot[state * frame.ActionCount + slot]);
            }
        }

        return total;
    }

    /// <summary>The visits to each state and action, row by row.</summary>
    public long[] Visits()
    {
        var visits = new long[PairCount];
        for (var state = 0; state < frame.StateCount; state++)
        {
            for (var slot = 0; slot < this[state]->Count; slot++)
            {
                visits[state * frame.ActionCount + frame.Choices[state][slot]] = (long)(this[state]->Counters[slot] - RateTable.First);
            }
        }

        return visits;
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(Counters);
        for (var state = 0; state < frame.StateCount; state++)
        {
            stream.Transfer(Values(state));
            Row.Scan(this[state]);
        }
    }
}
