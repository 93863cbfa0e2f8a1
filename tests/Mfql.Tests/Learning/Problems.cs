namespace Mfql.Tests.Learning;

/// <summary>Small problems for the learners' tests.</summary>
internal static class Problems
{
    public static Model Benchmark { get; } = new LinearQuadratic().ToModel();

    /// <summary>Two rooms. The action picks the next room, and an agent pays the share of the crowd in its own.</summary>
    public static Simulator Rooms { get; } = new()
    {
        States = Variable.OfLabels("room", "left", "right"),
        Actions = Variable.OfLabels("go", "left", "right"),
        Discount = 0.9,
        Sight = Sight.Density,
        Means = [new("right", state => state)],
        Step = (_, action, population, random) => (population.Density, random.NextDouble() < 0.8 ? action : 1 - action),
    };

    /// <summary>Every number that a run reports, for comparing runs bit for bit.</summary>
    public static double[] Numbers(this Run run) =>
    [
        run.Samples, .. run.Distribution, .. run.Value, .. run.Toll, .. run.Last!.Value,
        .. run.Policy.SelectMany(row => row), .. run.Visits.SelectMany(row => row).Select(count => (double)count),
        .. run.Trace.SelectMany(point => (double[])[point.Episode, point.QIncrement, point.PopulationIncrement, .. point.Means, .. point.Actions]),
    ];

    public static double[] Numbers(this Result result) => [.. result.Runs.SelectMany(Numbers)];
}

/// <summary>Reports on the calling thread, unlike <see cref="Progress{T}"/>.</summary>
internal sealed class Watcher(Action<LearnProgress> report) : IProgress<LearnProgress>
{
    public void Report(LearnProgress value) => report(value);
}
