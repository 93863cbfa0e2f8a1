using System.Collections.Immutable;

namespace Mfql;

/// <summary>Checks and converts what the operators and the schemes are given.</summary>
internal static class TheoryArguments
{
    public static PreparedProblem PrepareStationary(this Problem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Require.That(
            problem is not Model { Horizon: not null },
            $"The paper's operators and schemes are for stationary problems, and this one has a horizon. Replace it with a discount.");
        return problem.Prepare();
    }

    public static Core.Selection ToSelection(this double? temperature)
    {
        Require.Positive(temperature ?? 1, "The temperature");
        return temperature is { } value ? Core.Selection.NewSoftmin(value) : Core.Selection.Greedy;
    }

    public static Core.Distribution ToCoreDistribution(this ImmutableArray<double> masses)
    {
        Require.That(!masses.IsDefault, $"The population is missing.");
        return Core.DistributionModule.ofMasses(masses);
    }

    public static ImmutableArray<ImmutableArray<double>> Present(this ImmutableArray<ImmutableArray<double>> rows, string name)
    {
        Require.That(!rows.IsDefault && !rows.Any(row => row.IsDefault), $"{name}, or one of its rows, is missing.");
        return rows;
    }

    public static Core.QTable ToCoreTable(this ImmutableArray<ImmutableArray<double>> rows) => Core.QTableModule.ofRows(rows.Present("The Q-table"));

    public static ImmutableArray<ImmutableArray<double>> Rows(this Core.QTable table) => table.Entries.Rows(table.ActionCount);

    public static Residuals FromCore(this Core.Residuals residuals) => new(residuals.Bellman, residuals.Population);
}
