namespace Mfql.Studies;

/// <summary>Reads series out of learners' results.</summary>
internal static class Traces
{
    /// <summary>Each goal looks the same in every figure.</summary>
    public static Look Look(this Goal goal) => goal switch { Goal.Game => Studies.Look.Vermilion, Goal.Control => Studies.Look.Blue, _ => Studies.Look.Green };

    /// <summary>For each recorded episode in order, the runs that reached it.</summary>
    public static IEnumerable<IGrouping<long, TracePoint>> Moments(this Result result) =>
        result.Runs.SelectMany(run => run.Trace).GroupBy(point => point.Episode).OrderBy(moment => moment.Key);

    /// <summary>A quantity by episode: its mean over the runs, and their range.</summary>
    public static Point[] ByEpisode(this Result result, Func<TracePoint, double> value) =>
        [.. result.Moments().Select(moment => Point.Spanning(moment.Key, moment.Select(value)))];

    /// <summary>The same by the number of samples drawn.</summary>
    public static Point[] BySamples(this Result result, Func<TracePoint, double> value) =>
        [.. result.Moments().Select(moment => Point.Spanning(moment.Max(point => point.Samples), moment.Select(value)))];
}
