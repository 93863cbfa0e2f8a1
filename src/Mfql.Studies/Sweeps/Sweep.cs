using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>A grid of experiments: one cell for each combination of the axes' values, the last axis varying fastest.</summary>
/// <param name="Experiment">What all cells share.</param>
/// <param name="Axes">What varies.</param>
internal sealed record Sweep(Experiment Experiment, ImmutableArray<SweepAxis> Axes)
{
    public const int MostCells = 100_000;

    public int CellCount => Axes.Aggregate(1, (product, axis) => product * axis.Values.Length);

    /// <summary>A cell's value on each axis.</summary>
    public ImmutableArray<string> ValuesOf(int cell)
    {
        var values = new string[Axes.Length];
        for (var index = Axes.Length - 1; index >= 0; index--)
        {
            (cell, var point) = Math.DivRem(cell, Axes[index].Values.Length);
            values[index] = Axes[index].Values[point];
        }

        return [.. values];
    }

    public Experiment ExperimentOf(int cell) => Axes.Zip(ValuesOf(cell)).Aggregate(Experiment, (experiment, pair) => pair.First.Apply(experiment, pair.Second));

    /// <summary>A cell as text, such as "c5 = 2, seed = 1".</summary>
    public string Describe(int cell) => string.Join(", ", Axes.Zip(ValuesOf(cell), (axis, value) => $"{axis.Name} = {value}"));
}

/// <summary>One thing that a sweep varies.</summary>
/// <param name="Name">A parameter of the model, or a setting such as omega-q, method or seed.</param>
/// <param name="IsParameter">Whether it is a parameter of the model.</param>
/// <param name="Values">Its values as text: numbers in the invariant culture, or the names of choices.</param>
internal sealed record SweepAxis(string Name, bool IsParameter, ImmutableArray<string> Values)
{
    public bool IsSeed => !IsParameter && Name == Settings.Seed.Name;

    public bool IsNumeric => Values.All(value => new Typed(Name, value).IsNumber);

    internal Setting? Setting => IsParameter ? null : Settings.All.First(setting => setting.Name == Name);

    public Experiment Apply(Experiment experiment, string value)
    {
        var typed = new Typed(Name, value);
        return Setting?.Apply(experiment, typed) ?? experiment with
        {
            Source = experiment.Source with { Parameters = new Dictionary<string, double>(experiment.Source.Parameters) { [Name] = typed.Number } },
        };
    }
}
