using System.Collections.Immutable;
using System.Diagnostics;
using System.Runtime.ExceptionServices;
using static System.FormattableString;

namespace Mfql;

/// <summary>Plays a mean field policy with a finite number of agents, who see their own empirical population.</summary>
public static class Simulation
{
    private const int DefaultSteps = 1_000, MostSteps = 100_000_000, MostAgents = 1_000_000_000;

    /// <summary>The runs whose paths are kept, and the most points of one.</summary>
    private const int PathRuns = 8, PathPoints = 1_000;

    /// <summary>
    /// Simulates the policy of a result. The agents are drawn independently: from the initial distribution where there is a
    /// horizon, and otherwise from the result's stationary population. Any unknowns keep the result's values.
    /// </summary>
    /// <param name="model">A model with a kernel.</param>
    /// <param name="result">A solver's or a learner's result for it, or that of <see cref="Certifier.Evaluate(Model, Func{int, int, int, double}, Goal, Formulation, Outcome)"/> for any policy.</param>
    /// <param name="options">The number of agents, and the runs.</param>
    /// <param name="cancellationToken">Abandons the work.</param>
    /// <exception cref="ArgumentException">The options are out of range, or the result does not fit the model.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static SimulationResult Run(Model model, Result result, SimulateOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(result);
        Validate(model, options);
        var clock = Stopwatch.StartNew();
        var problem = model.Prepare();
        var limit = Certifier.Evaluate(problem, result, result.Goal, Formulation.Asymptotic, result.Times().Select(step => step.Policy.ToCorePolicy()));
        var times = limit.Times();
        var agents = new Core.Agents(problem.PricedAs(limit), [.. times.Select(step => step.Policy.ToCorePolicy())], new([.. limit.Distribution]));
        var steps = model.Horizon + 1 ?? options.Steps ?? DefaultSteps;
        var stride = (steps + PathPoints - 1) / PathPoints;
        var runs = InParallel(options, run => new Tally(model, times, steps, run < PathRuns ? stride : 0).Of(
            agents.Steps(options.Agents, model.Horizon is null, Core.RngModule.ofSeed(options.Seed + run)), cancellationToken));
        var names = limit.Statistics.Keys.Index().ToList();
        return new()
        {
            Goal = result.Goal,
            Agents = options.Agents,
            Runs = options.Runs,
            Steps = steps,
            Statistics = names.Select(name => (name.Item, times.Select((step, time) => Estimated(
                [.. runs.Select(run => run.Means[time][name.Index])], step.Statistics[name.Item], runs.Average(run => run.Squares[time][name.Index]))).ToImmutableArray())).Named(),
            SocialCost = Estimated(
                [.. runs.Select(run => run.Cost)], limit.Certificate!.SocialCost, runs.Average(run => Math.Pow(run.Cost - limit.Certificate.SocialCost, 2))),
            Paths = names.Select(name => (name.Item, runs.Take(PathRuns).Select(run => run.Path.Select(point => point[name.Index]).ToImmutableArray()).ToImmutableArray())).Named(),
            PathStride = stride,
            Warnings = [.. Warnings(model, runs.Average(run => run.Diverted))],
            Seconds = clock.Elapsed.TotalSeconds,
        };
    }

    /// <summary>Refuses options that are out of range, so that a caller can do so before it solves the model.</summary>
    internal static void Validate(Model model, SimulateOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        Require.InRange(options.Agents, 1, MostAgents, "The number of agents");
        Require.InRange(options.Steps ?? 1, 1, MostSteps, "The number of steps");
        Require.InRange(options.Runs, 1, Limits.Runs, "The number of runs");
        Require.Threads(options.Threads ?? 1);
        Require.That(model.Horizon is null || options.Steps is null, $"The model has a horizon, which fixes the number of steps.");
        var kept = 16.0 * options.Runs * (1 + (model.Horizon ?? 0)) * (model.AggregateNames.Count() + model.Statistics.Count + 4);
        Require.That(kept <= Limits.LearningBytes, $"The statistics of {options.Runs} runs at every time would not fit in {Limits.LearningBytes >> 30} GiB. Use fewer runs.");
    }

    private static Estimate Estimated(double[] values, double limit, double meanSquare) =>
        new(values.Average(), values.Length > 1 ? RunSummary.Confidence(values) : null, limit, Math.Sqrt(meanSquare));

    private static Tally[] InParallel(SimulateOptions options, Func<int, Tally> run)
    {
        var tallies = new Tally[options.Runs];
        try
        {
            Parallel.For(0, options.Runs, new() { MaxDegreeOfParallelism = options.Threads ?? Environment.ProcessorCount }, index => tallies[index] = run(index));
        }
        catch (AggregateException errors)
        {
            ExceptionDispatchInfo.Throw(errors.InnerExceptions[0]);
        }

        return tallies;
    }

    private static IEnumerable<string> Warnings(Model model, double diverted)
    {
        if (model.Unknowns.Count > 0)
        {
            yield return "The unknowns keep their mean field values, so the finite population's markets clear only on average.";
        }

        if (diverted > 0)
        {
            yield return Invariant($"In {100 * diverted:G2}% of their steps, agents could not take the policy's action against their own population, and took the nearest that was allowed.");
        }
    }

    /// <summary>What one run adds up.</summary>
    /// <param name="model">The model.</param>
    /// <param name="limits">The limit at each time, or the stationary one.</param>
    /// <param name="steps">The steps of the run.</param>
    /// <param name="stride">The steps between the points of its path, or 0 to keep none.</param>
    private sealed class Tally(Model model, ImmutableArray<Outcome> limits, int steps, int stride)
    {
        /// <summary>By time and statistic.</summary>
        public double[][] Means { get; } = [.. limits.Select(limit => new double[limit.Statistics.Count])];

        /// <summary>The mean square distance from the limit, likewise.</summary>
        public double[][] Squares { get; } = [.. limits.Select(limit => new double[limit.Statistics.Count])];

        public List<double[]> Path { get; } = [];

        public double Cost { get; private set; }

        public double Diverted { get; private set; }

        public Tally Of(IEnumerable<Core.AgentStep> run, CancellationToken cancellationToken)
        {
            var (isStationary, named, firstCounted) = (model.Horizon is null, model.AggregateNames.Count(), model.Horizon is null ? steps / 2 : 0);
            var (weight, targets) = (isStationary ? 1.0 / (steps - firstCounted) : 1, limits.Select(limit => limit.Statistics.Values.ToArray()).ToArray());
            foreach (var (index, step) in run.Take(steps).Index())
            {
                cancellationToken.ThrowIfCancellationRequested();
                var (time, seen) = (step.Field.Time, new Population(step.Field.Crowd(0)));
                double[] values = [.. step.Field.Aggregates.AsSpan(0, named), .. model.Statistics.Select(statistic => statistic.Of(seen))];
                Diverted += step.Diverted / steps;
                if (stride > 0 && index % stride == 0)
                {
                    Path.Add(values);
                }

                if (index >= firstCounted)
                {
                    Cost += step.Cost * (isStationary ? weight / (1 - model.Discount) : Math.Pow(model.Discount, time));
                    for (var place = 0; place < values.Length; place++)
                    {
                        Means[time][place] += weight * values[place];
                        Squares[time][place] += weight * Math.Pow(values[place] - targets[time][place], 2);
                    }
                }
            }

            return this;
        }
    }
}
