using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Mfql.Studies;

/// <summary>What can be saved of a problem that is written in code: enough to show its results, and to notice most changes but those of its costs and dynamics.</summary>
/// <param name="Name">Its name.</param>
/// <param name="States">Its state variables.</param>
/// <param name="Actions">Its action variables.</param>
/// <param name="Discount">Its discount.</param>
/// <param name="Sight">What it reads beyond its means.</param>
/// <param name="Means">Its means.</param>
/// <param name="Checksum">That of its initial distribution, its allowed actions, and the weights of its means at time 0.</param>
internal sealed record ProblemOutline(
    string Name, ProblemOutline.Axis[] States, ProblemOutline.Axis[] Actions, double Discount, Sight Sight, ProblemOutline.Aggregate[] Means, string Checksum)
{
    public int? Horizon { get; init; }

    public double TimeStep { get; init; }

    /// <summary>A simulator's promise.</summary>
    public bool HasFixedDynamics { get; init; }

    public bool HasTerminalCost { get; init; }

    public string[] Unknowns { get; init; } = [];

    public string[] Statistics { get; init; } = [];

    public static ProblemOutline Of(Problem problem)
    {
        var (frame, model) = (problem.ToFrame(), problem as Model);
        return new(problem.Name, Axes(problem.States), Axes(problem.Actions), problem.Discount, problem.Sight, [.. problem.Means.Select(Outlined)], ChecksumOf(frame))
        {
            Horizon = problem.LastTime,
            TimeStep = model?.TimeStep ?? 1,
            HasFixedDynamics = problem is Simulator { HasFixedDynamics: true },
            HasTerminalCost = model?.TerminalCost is not null,
            Unknowns = [.. (model?.Unknowns ?? []).Select(unknown => unknown.Name)],
            Statistics = [.. (model?.Statistics ?? []).Select(statistic => statistic.Name)],
        };

        static Axis[] Axes(Space space) =>
            [.. space.Variables.Select(variable => variable.Labels.IsEmpty ? new(variable.Name, Values: [.. variable.Values]) : new Axis(variable.Name, Labels: [.. variable.Labels]))];

        Aggregate Outlined(Mean mean) => new(mean.Name, [.. mean.By], mean.IsLocal, Enumerable.Range(0, problem.States.Variables.Length).Cast<int?>().FirstOrDefault(variable =>
            mean.Joint is null && Enumerable.Range(0, frame.StateCount).All(state => mean.Of(state) == problem.States.Value(state, variable!.Value))));
    }

    /// <summary>A model that serves to show results. Whatever was code in the problem throws.</summary>
    public Model ToModel()
    {
        var states = ToSpace(States);
        return new()
        {
            Name = Name,
            States = states,
            Actions = ToSpace(Actions),
            Discount = Discount,
            Sight = Sight,
            Horizon = Horizon,
            TimeStep = TimeStep,
            Cost = (_, _, _) => throw Missing(),
            TerminalCost = HasTerminalCost ? (_, _, _) => throw Missing() : null,
            Transitions = (_, _, _, _) => throw Missing(),
            Means = [.. Means.Select(mean => ToMean(mean) with { By = mean.By, IsLocal = mean.IsLocal })],
            Unknowns = [.. Unknowns.Select(name => new Unknown(name, new(0, 1), _ => throw Missing()))],
            Statistics = [.. Statistics.Select(name => new Statistic(name, _ => throw Missing()))],
        };

        static Space ToSpace(Axis[] axes) => new(axes.Select(axis => axis.Labels is { } labels ? Variable.OfLabels(axis.Name, labels) : Variable.OfNumbers(axis.Name, axis.Values ?? [])));

        Mean ToMean(Aggregate mean) => mean.Variable is { } variable ? new(mean.Name, state => states.Value(state, variable)) : new(mean.Name, (_, _, _) => throw Missing());
    }

    private static string ChecksumOf(Core.Frame frame)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (var numbers in frame.Means.Select(mean => mean.Weights.Invoke(0).Values).Append(frame.Initial.Masses))
        {
            hash.AppendData(MemoryMarshal.AsBytes(numbers.AsSpan()));
        }

        foreach (var actions in frame.Choices)
        {
            hash.AppendData(MemoryMarshal.AsBytes<int>([actions.Length, .. actions]));
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    private ModelException Missing() => new($"{Name} was written in code, which results do not hold. To run it again, give the problem itself to ModelSource.Of.");

    internal sealed record Axis(string Name, double[]? Values = null, string[]? Labels = null);

    /// <summary>A mean, with the state variable that it is simply the mean of, if any.</summary>
    internal sealed record Aggregate(string Name, string[] By, bool IsLocal, int? Variable = null);
}
