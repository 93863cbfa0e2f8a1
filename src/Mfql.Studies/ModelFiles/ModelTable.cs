using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>The numbers of one of a model's tables, which formulas read by position, as w[i, j].</summary>
public sealed class ModelTable
{
    internal const int MostNumbers = 10_000_000;

    /// <summary>A table with a copy of some numbers.</summary>
    /// <param name="shape">The number of positions of each index.</param>
    /// <param name="numbers">The entries, with the last index varying fastest.</param>
    /// <exception cref="ArgumentException">The numbers are too many, are not all finite, or do not fill the shape.</exception>
    public ModelTable(ReadOnlySpan<int> shape, ReadOnlySpan<double> numbers)
    {
        Shape = [.. shape];
        Require.That(Shape.Length > 0 && Shape.All(count => count > 0), $"A table needs at least one index, and each index at least one position.");
        Require.InRange(numbers.Length, 1, MostNumbers, "The number of entries of a table");
        var size = Shape.Aggregate(1.0, (product, count) => product * count);
        Require.That(size == numbers.Length, $"A table of the shape {string.Join(" × ", Shape)} needs {size:N0} numbers, but has {numbers.Length:N0}.");
        Numbers = [.. numbers];
        var bad = Numbers.TakeWhile(double.IsFinite).Count();
        Require.That(bad == Numbers.Length, $"The numbers of a table must be finite, but the one at position {bad} is not.");
    }

    /// <summary>The number of positions of each index.</summary>
    public ImmutableArray<int> Shape { get; }

    /// <summary>The entries, with the last index varying fastest.</summary>
    public ImmutableArray<double> Numbers { get; }
}
