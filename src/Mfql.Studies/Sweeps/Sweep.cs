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

    public Experiment ExperimentOf(int cell) =>
        Axes.Zip(ValuesOf(cell)).Aggregate(Experiment, (experiment, pair) => pair.First.Apply(experiment, pair.Second));

    /// <summary>Refuses a grid that is too large, has a value that cannot be read, or has a setting that a method would ignore.</summary>
    /// <param name="given">The settings that were given one value for all cells.</param>
    public void Validate(IReadOnlyCollection<Setting> given)
    {
        Require.That(Axes.Length > 0, $"A sweep needs something to vary. Give --vary NAME=VALUES or --seeds VALUES.");
        Require.InRange(Axes.Aggregate(1.0, (product, axis) => product * axis.Values.Length), 1, MostCells, "The number of cells");
        Require.Distinct(Axes.Select(axis => axis.Setting?.Flag ?? axis.Name), "The things to vary");
        foreach (var axis in Axes)
        {
            var isFixed = axis.Setting is { } setting ? given.Contains(setting) : Experiment.Source.Parameters.ContainsKey(axis.Name);
            Require.That(!isFixed, $"{axis.Name} is both varied and given one value. Choose one.");
            axis.Values.ToList().ForEach(value => axis.Apply(Experiment, value));
        }

        var methods = Axes.FirstOrDefault(axis => axis.Setting == Settings.Method);
        foreach (var experiment in methods?.Values.Select(method => methods.Apply(Experiment, method)) ?? [Experiment])
        {
            Settings.RequireFit(experiment, [.. given, .. Axes.Select(axis => axis.Setting).OfType<Setting>()]);
        }

        RequireIndependentRuns();
    }

    /// <summary>A cell as text, such as "c5 = 2, seed = 1".</summary>
    public string Describe(int cell) => string.Join(", ", Axes.Zip(ValuesOf(cell), (axis, value) => $"{axis.Name} = {value}"));

    /// <summary>A cell's runs take consecutive seeds, so cells whose seeds are too near would share runs.</summary>
    private void RequireIndependentRuns()
    {
        if (Experiment.Learn is { } learn && Axes.FirstOrDefault(axis => axis.IsSeed) is { } axis)
        {
            var runs = Axes.FirstOrDefault(other => other.Setting == Settings.Runs)?.Values.Max(value => new Typed("runs", value).Count)
                ?? learn.Runs;
            var seeds = axis.Values.Select(value => (Int128)new Typed(axis.Name, value).Whole).Order().ToList();
            Require.That(
                seeds.Zip(seeds.Skip(1)).All(pair => pair.Second - pair.First >= runs),
                $"Runs take consecutive seeds, so these cells would share runs. Space the seeds {runs} apart, or leave out --runs.");
        }
    }
}
