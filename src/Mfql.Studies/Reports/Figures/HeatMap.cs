namespace Mfql.Studies;

/// <summary>Values on an even grid, shown as colours.</summary>
/// <param name="Label">What the colours measure.</param>
/// <param name="X">The centre of each column.</param>
/// <param name="Y">The centre of each row.</param>
/// <param name="Values">The value by column and then row. NaN leaves a cell blank.</param>
internal sealed record HeatMap(string Label, double[] X, double[] Y, double[][] Values)
{
    /// <summary>The most cells along a side, which keeps files small however large the model.</summary>
    public const int MostCells = 128;

    /// <summary>The range of the colours, in place of the values'.</summary>
    public Interval? Range { get; init; }

    /// <summary>A function of a column's and a row's index. Along a side that is too long, neighbours are averaged.</summary>
    public static HeatMap Of(string label, IReadOnlyList<double> x, IReadOnlyList<double> y, Func<int, int, double> value)
    {
        var (columns, rows) = (Blocks(x.Count), Blocks(y.Count));
        return new(
            label,
            [.. columns.Select(block => block.Average(column => x[column]))],
            [.. rows.Select(block => block.Average(row => y[row]))],
            [.. columns.Select(across => rows.Select(up => across.Average(column => up.Average(row => value(column, row)))).ToArray())]);
    }

    /// <summary>The places of an axis's categories.</summary>
    public static double[] Places(int count) => [.. Enumerable.Range(0, count).Select(place => (double)place)];

    /// <summary>The outer edges of the cells with these centres.</summary>
    public static Interval Edges(double[] centres)
    {
        var half = centres.Length < 2 ? 0.5 : (centres[^1] - centres[0]) / (centres.Length - 1) / 2;
        return new(centres[0] - half, centres[^1] + half);
    }

    private static int[][] Blocks(int count) => [.. Enumerable.Range(0, count).Chunk((count + MostCells - 1) / MostCells)];
}
