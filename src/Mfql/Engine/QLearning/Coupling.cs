namespace Mfql.Engine;

/// <summary>The means that a problem's steps really read, with their φ side by side for each time, state and action.</summary>
internal sealed unsafe class Coupling
{
    private readonly PinnedBuffer features;

    public Coupling(PreparedProblem problem)
    {
        var frame = problem.Frame;
        var (totals, indexed) = Reads(problem);
        Means = [.. totals.Union(indexed).Order()];
        IndexedMeans = [.. indexed.Where(mean => frame.Means[mean].Size > 0).Order()];
        IsPlain = !problem.HasHorizon && frame.Sight.IsMeans && frame.Layout.Count == frame.MeanCount;
        var (times, actions) = Extent(problem, Means);
        (ActionStride, StateStride) = (actions > 1 ? Means.Length : 0, actions * Means.Length);
        TimeStride = times > 1 ? frame.StateCount * StateStride : 0;
        features = new(sizeof(double) * times * (long)frame.StateCount * StateStride);
        for (var time = 0; time < times; time++)
        {
            foreach (var (column, mean) in Means.Index())
            {
                var weights = frame.Means[mean].Weights.Invoke(time);
                for (var pair = 0; pair < frame.StateCount * actions; pair++)
                {
                    Features[time * TimeStride + (nint)pair * Means.Length + column] = weights[pair / actions, pair % actions];
                }
            }
        }
    }

    /// <summary>The place of each mean that is read. The others are not kept up to date.</summary>
    public int[] Means { get; }

    /// <summary>Those whose entries are read.</summary>
    public int[] IndexedMeans { get; }

    /// <summary>Whether these means are all that is read: no time, no masses and no entries.</summary>
    public bool IsPlain { get; }

    public double* Features => (double*)features.Start;

    public nint TimeStride { get; }

    public nint StateStride { get; }

    public nint ActionStride { get; }

    public static double Bytes(PreparedProblem problem)
    {
        var (times, actions) = Extent(problem, [.. Enumerable.Range(0, problem.Frame.MeanCount)]);
        return (double)sizeof(double) * times * problem.Frame.StateCount * actions * problem.Frame.MeanCount;
    }

    private static (int Times, int Actions) Extent(PreparedProblem problem, int[] means) => (
        means.Any(mean => problem.Frame.Means[mean].ReadsTime) ? problem.Times : 1,
        means.Any(mean => problem.Frame.Means[mean].ReadsAction) ? problem.Frame.ActionCount : 1);

    /// <summary>Formulas say what they read. A user's own function may read anything.</summary>
    private static (IEnumerable<int> Totals, IEnumerable<int> Indexed) Reads(PreparedProblem problem)
    {
        if (problem.Compiled is not { HasCallbacks: false } model)
        {
            return (Enumerable.Range(0, problem.Frame.MeanCount), Enumerable.Range(0, problem.Frame.MeanCount));
        }

        var read = Core.TermModule.parts(model.Terms).Select(part => part.Node).OfType<Core.Node.Read>().Select(node => node.Item).ToList();
        return (read.OfType<Core.Aggregate.Mean>().Select(mean => mean.Item), read.OfType<Core.Aggregate.Entry>().Select(entry => entry.Item).Distinct());
    }
}
