using System.Collections.Immutable;
using System.Collections.ObjectModel;
using System.Text.Json;

namespace Mfql;

/// <summary>Converts between the core's values and the library's.</summary>
internal static class Conversions
{
    public static Core.Goal ToCore(this Goal goal) =>
        goal switch { Goal.Game => Core.Goal.Game, Goal.Control => Core.Goal.Control, _ => Core.Goal.ControlGame };

    public static Core.Formulation ToCore(this Formulation formulation) =>
        formulation == Formulation.Asymptotic ? Core.Formulation.Asymptotic : Core.Formulation.Stationary;

    public static Core.Sight ToCore(this Sight sight) =>
        sight switch { Sight.Means => Core.Sight.Means, Sight.Density => Core.Sight.Density, _ => Core.Sight.Everything };

    /// <summary>The two types list the same reasons in the same order.</summary>
    public static StopReason FromCore(this Core.StopReason reason) => (StopReason)reason.Tag;

    /// <summary>A choice as the tool spells it: TwoTimescale is "two-timescale".</summary>
    public static string Spelled<T>(this T choice)
        where T : struct, Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString());

    public static ImmutableArray<ImmutableArray<T>> Rows<T>(this T[] entries, int width) =>
        [.. Enumerable.Range(0, entries.Length / width).Select(row => ImmutableArray.Create(entries, row * width, width))];

    public static Core.Policy ToCorePolicy(this IEnumerable<ImmutableArray<double>> rows) => Core.PolicyModule.ofRows(rows);

    /// <summary>The policy of an outcome that a method made, which needs no checking.</summary>
    public static Core.Policy OwnPolicy(this Outcome outcome)
    {
        var width = outcome.Policy[0].Length;
        var probabilities = GC.AllocateUninitializedArray<double>(outcome.Policy.Length * width);
        foreach (var (state, row) in outcome.Policy.Index())
        {
            row.CopyTo(probabilities, state * width);
        }

        return new(width, probabilities);
    }

    public static Outcome ToOutcome(this PreparedProblem problem, Core.Distribution population, Core.Policy policy, IEnumerable<double> value) =>
        problem.OutcomeOf(Core.FrameModule.field(0, population.Masses, policy.Probabilities, [], problem.Frame), policy, value);

    public static Outcome OutcomeOf(this PreparedProblem problem, Core.MeanField field, Core.Policy policy, IEnumerable<double> value)
    {
        var (source, firsts, seen) = (problem.Source, field.Layout.Firsts, new Population(field.Crowd(0)));
        var derived = ((source as Model)?.Statistics ?? []).Select(statistic => (statistic.Name, statistic.Of(seen)));
        return new()
        {
            Distribution = [.. field.Masses],
            Policy = policy.Probabilities.Rows(policy.ActionCount),
            Value = [.. value],
            Statistics = source.AggregateNames.Zip(field.Aggregates).Concat(derived).Named(),
            Entries = source.Means.Index().Where(mean => mean.Item.By.Count > 0)
                .Select(mean => (mean.Item.Name, ImmutableArray.Create(field.Aggregates.AsSpan(firsts[mean.Index]..firsts[mean.Index + 1])))).Named(),
        };
    }

    /// <summary>What agents see in an outcome.</summary>
    public static Core.MeanField FieldOf(this PreparedProblem problem, Outcome outcome, int time) => Core.FrameModule.field(
        time,
        [.. outcome.Distribution],
        [.. outcome.Policy.SelectMany(row => row)],
        [.. problem.Frame.Unknowns.Select(unknown => outcome.Statistics[unknown.Name])],
        problem.Frame);

    /// <summary>The model with the unknowns that a result found, at each of its times.</summary>
    public static Core.CompiledModel PricedAs(this PreparedProblem problem, Outcome outcome) => Core.Clearing.given(
        [.. outcome.Times().Select(step => problem.Frame.Unknowns.Select(unknown => step.Statistics.TryGetValue(unknown.Name, out var value)
            ? value
            : throw new ArgumentException($"The outcome has no value for the unknown {unknown.Name}.")).ToArray())],
        problem.Solvable);

    /// <summary>The outcome at each time, or the one stationary outcome.</summary>
    public static ImmutableArray<Outcome> Times(this Outcome outcome) => ((outcome as Result)?.Timeline ?? (outcome as Run)?.Timeline) is [_, ..] timeline ? timeline : [outcome];

    /// <summary>A read-only dictionary that keeps its order.</summary>
    public static IReadOnlyDictionary<string, T> Named<T>(this IEnumerable<(string Name, T Value)> entries) =>
        new ReadOnlyDictionary<string, T>(new OrderedDictionary<string, T>(entries.Select(entry => KeyValuePair.Create(entry.Name, entry.Value))));
}
