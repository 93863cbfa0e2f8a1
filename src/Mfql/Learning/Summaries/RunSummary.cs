using System.Collections.Immutable;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Mfql;

/// <summary>Combines a learner's runs into one result, with its uncertainty.</summary>
internal static class RunSummary
{
    /// <summary>A state is barely visited when a run tries one of its actions fewer times than this.</summary>
    private const int FewVisits = 10;

    /// <summary>The share of the population in such states that earns a warning.</summary>
    private const double NotableMass = 0.01;

    /// <summary>The share of the population that two runs may place differently without a warning.</summary>
    private const double FarApart = 0.2;

    /// <summary>A run with these outcomes: one for each time, or the only one.</summary>
    public static Run ToRun(this PreparedProblem problem, ImmutableArray<Outcome> timeline) => new(timeline[0]) { Timeline = problem.HasHorizon ? timeline : [] };

    public static ModelException Overflow() => new("The costs are so large that their discounted sum overflows. Divide them by a common factor.");

    public static Result Of(PreparedProblem problem, List<Run> runs, int wanted)
    {
        var average = new Snapshot(OverTime(moment => moment.Distribution), OverTime(moment => moment.Policy.SelectMany(row => row)), OverTime(moment => moment.Value));
        if (!average.Values.All(double.IsFinite))
        {
            throw Overflow();
        }

        var (states, actions) = (problem.Frame.StateCount, problem.Frame.ActionCount);
        var timeline = average.ToTimeline(problem);
        return new(timeline[0])
        {
            Timeline = problem.HasHorizon ? timeline : [],
            Runs = [.. runs],
            Samples = runs.Max(run => run.Samples),
            StopReason = runs.Count < wanted ? StopReason.Interrupted : runs.Select(run => run.StopReason).MaxBy(Severity),
            Toll = Average(runs, run => run.Tolls.IsEmpty ? run.Toll : run.Tolls.SelectMany(toll => toll)).Rows(states),
            PairToll = [.. Average(runs, run => run.PairTolls.SelectMany(table => table.SelectMany(row => row))).Chunk(states * actions).Select(table => table.Rows(actions))],
            Intervals = timeline[^1].Statistics.Keys.Where(_ => runs.Count > 1)
                .Select(name => (name, Confidence([.. runs.Select(run => run.Times()[^1].Statistics[name])]))).Named(),
            Warnings = BarelyVisited(problem, runs, [.. Enumerable.Range(0, states).Select(state => timeline.Average(moment => moment.Distribution[state]))]),
        };

        double[] OverTime(Func<Outcome, IEnumerable<double>> field) => Average(runs, run => run.Times().SelectMany(field));
    }

    /// <summary>The warning for runs that end far apart, if they do.</summary>
    public static string? Disagreement(List<Run> runs)
    {
        var apart = runs.Max(run => run.Times()[^1].Distribution.Zip(runs[0].Times()[^1].Distribution, (own, first) => Math.Abs(own - first)).Sum() / 2);
        return apart <= FarApart ? null : FormattableString.Invariant(
            $"Two runs place {100 * apart:0}% of the population differently. Either the samples are too few, or there are several solutions and their average is none: read the runs singly.");
    }

    /// <summary>Where runs differ, the result reports the least reassuring reason.</summary>
    private static double Severity(StopReason reason) => reason == StopReason.SmallIncrements ? 0.5 : (int)reason;

    private static double[] Average(List<Run> runs, Func<Run, IEnumerable<double>> field)
    {
        var sums = new double[field(runs[0]).Count()];
        foreach (var (index, term) in runs.SelectMany(run => field(run).Index()))
        {
            sums[index] += term;
        }

        return Array.ConvertAll(sums, sum => sum / runs.Count);
    }

    /// <summary>Student's 95% interval for the mean.</summary>
    public static Interval Confidence(double[] values)
    {
        var reach = StudentT.InvCDF(0, 1, values.Length - 1, 0.975) * values.StandardDeviation() / Math.Sqrt(values.Length);
        return new(values.Mean() - reach, values.Mean() + reach);
    }

    private static ImmutableArray<string> BarelyVisited(PreparedProblem problem, List<Run> runs, double[] distribution)
    {
        var thin = Enumerable.Range(0, distribution.Length)
            .Where(state => distribution[state] > 0)
            .Where(state => problem.Frame.Choices[state].Any(action => runs.Sum(run => run.Visits[state][action]) < FewVisits * runs.Count))
            .ToList();
        var mass = thin.Sum(state => distribution[state]);
        return mass < NotableMass ? [] : [FormattableString.Invariant(
            $"{100 * mass:0}% of the population is in barely visited states ({thin.Count} of them, led by {problem.Source.States.Describe(thin.MaxBy(state => distribution[state]))}), where some action was tried fewer than {FewVisits} times a run. The policy there is little more than a guess: allow more samples.")];
    }
}
