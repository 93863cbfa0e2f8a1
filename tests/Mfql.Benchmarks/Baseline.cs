using System.Diagnostics;
using System.Globalization;

namespace Mfql.Benchmarks;

/// <summary>The yardstick: Algorithm 1 in plain C++. A shared machine's speed drifts, so it runs right beside each measurement.</summary>
internal static class Baseline
{
    private static readonly Lazy<string> Program = new(() =>
    {
        var program = Path.Combine(AppContext.BaseDirectory, "plain");
        ChildProcess.Run("g++", "-O3", "-march=native", "-ffast-math", "-o", program, Repository.PathOf("tests/Mfql.Benchmarks/plain.cpp")).Succeeded();
        return program;
    });

    /// <summary>The nanoseconds of one step of the baseline, at a goal's rates.</summary>
    public static double Step(Goal goal = Goal.Game)
    {
        string[] rates = goal == Goal.Game ? ["0.55", "0.85"] : ["0.65", "0.15"];
        return double.Parse(ChildProcess.Run(Program.Value, [.. rates, "5000", "1"]).Succeeded().Output.Split(' ')[^1], CultureInfo.InvariantCulture);
    }

    /// <summary>The least of several timings of each measurement, taken in turn.</summary>
    public static double[] Best(int rounds, params Func<double>[] measurements)
    {
        var timings = Enumerable.Range(0, rounds).Select(_ => Array.ConvertAll(measurements, measure => measure())).ToList();
        return [.. measurements.Select((_, index) => timings.Min(round => round[index]))];
    }

    public static double Nanoseconds(Action work)
    {
        var began = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(began).TotalNanoseconds;
    }
}
