namespace Mfql.Engine;

/// <summary>The signals that a goal tolls, the populations that probe them, and the toll that their prices bring.</summary>
internal sealed class Pricing
{
    /// <summary>How far a probe moves each way, as a share of the room there is.</summary>
    private const double Nudge = 0.01;

    /// <summary>Near an end of its range a function often bends sharply, so a probe goes only this share of the way there…</summary>
    private const double NudgeNearEnd = 0.05;

    /// <summary>…but at least this share of the range.</summary>
    private const double LeastNudge = 5e-5;

    /// <summary>A small nudge seldom changes the next state, which is noisy, so where it can the nudges are so many times wider.</summary>
    private const double WideningForDynamics = 4;

    private readonly Core.Frame frame;
    private readonly int[] tolledMeans;
    private readonly double widening;

    public Pricing(PreparedProblem problem, Goal goal)
    {
        (frame, widening) = (problem.Frame, problem.HasFixedDynamics ? 1 : WideningForDynamics);
        tolledMeans = [.. Enumerable.Range(0, frame.MeanCount).Where(mean => goal == Goal.Control || goal == Goal.ControlGame && frame.Means[mean].IsLocal)];
        IEnumerable<Signal> masses = goal != Goal.Control || frame.Sight.IsMeans ? []
            : frame.Sight.IsDensity ? [new(SignalKind.Density, frame.Layout.Count)]
            : Enumerable.Range(frame.Layout.Count, frame.StateCount).Select(place => new Signal(SignalKind.Mass, place));
        Signals = [.. tolledMeans.SelectMany(mean => SignalsOf(mean, problem.Times)), .. masses];
        (IsCharged, ReadsAction) = (goal != Goal.Game, tolledMeans.Any(mean => frame.Means[mean].ReadsAction));
    }

    public Signal[] Signals { get; }

    /// <summary>Whether the goal has a toll, be it 0.</summary>
    public bool IsCharged { get; }

    /// <summary>Whether the toll tells actions apart.</summary>
    public bool ReadsAction { get; }

    /// <summary>The number of prices at one time: one for each aggregate, and then a toll for the mass at each state.</summary>
    public int Count => frame.Layout.Count + frame.StateCount;

    /// <summary>Makes a copy of a mean field differ from it in one signal, down or up, and gives that signal's value.</summary>
    public double Show(Signal signal, bool isUp, Core.MeanField field, Core.MeanField copy)
    {
        var side = isUp ? 1 : -1;
        switch (signal.Kind)
        {
            case SignalKind.Aggregate:
                var (value, range) = (field.Aggregates[signal.Place], signal.Most - signal.Least);
                var nudge = Math.Clamp(NudgeNearEnd * Math.Min(value - signal.Least, signal.Most - value), LeastNudge * range, Nudge * range) * widening;
                return copy.Aggregates[signal.Place] = Math.Clamp(value + side * nudge, signal.Least, signal.Most);
            case SignalKind.Density:
                // The density's toll is μ(x)·∂/∂μ(x), which a relative nudge measures. It goes only down, as a mass may be 1.
                for (var state = 0; state < field.Masses.Length; state++)
                {
                    copy.Masses[state] = field.Masses[state] * (isUp ? 1 : 1 - Nudge * widening);
                }

                return isUp ? 0 : -Nudge * widening;
            default:
                var moved = isUp ? Nudge * widening : 0;
                for (var state = 0; state < field.Masses.Length; state++)
                {
                    copy.Masses[state] = field.Masses[state] * (1 - moved) + (state == signal.Place - field.Aggregates.Length ? moved : 0);
                }

                return moved;
        }
    }

    /// <summary>The toll of each state and action at a time: Σ price·φ(x, a), and the toll for the state's mass.</summary>
    public void Charge(int time, ReadOnlySpan<double> prices, Span<double> toll)
    {
        var actions = frame.ActionCount;
        for (var state = 0; state < frame.StateCount; state++)
        {
            toll.Slice(state * actions, actions).Fill(prices[frame.Layout.Count + state]);
        }

        foreach (var index in tolledMeans)
        {
            var (mean, first) = (frame.Means[index], frame.Layout.Firsts[index]);
            var (weights, entries) = (mean.Weights.Invoke(time), mean.Entries);
            for (var state = 0; state < frame.StateCount; state++)
            {
                foreach (var action in frame.Choices[state])
                {
                    toll[state * actions + action] += weights[state, action] * (prices[index] + (mean.Size > 0 ? prices[first + (int)entries[state, action]] : 0));
                }
            }
        }
    }

    /// <summary>A mean and its entries. A problem need not be valid past the range of φ, so probes stay within it.</summary>
    private IEnumerable<Signal> SignalsOf(int index, int times)
    {
        var (mean, least, most) = (frame.Means[index], double.PositiveInfinity, double.NegativeInfinity);
        for (var time = 0; time < (mean.ReadsTime ? times : 1); time++)
        {
            var weights = mean.Weights.Invoke(time);
            for (var state = 0; state < frame.StateCount; state++)
            {
                foreach (var action in frame.Choices[state])
                {
                    (least, most) = (Math.Min(least, weights[state, action]), Math.Max(most, weights[state, action]));
                }
            }
        }

        var (low, high) = (Math.Min(0, least), Math.Max(0, most));
        return Enumerable.Range(frame.Layout.Firsts[index], mean.Size)
            .Select(place => new Signal(SignalKind.Aggregate, place, low, high))
            .Prepend(new(SignalKind.Aggregate, index, least, most))
            .Where(signal => signal.Most > signal.Least);
    }
}
