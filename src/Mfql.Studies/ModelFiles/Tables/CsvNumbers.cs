using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Gathers the numbers of a table, and tells from all of them whether the decimal mark is a point or a comma.</summary>
/// <param name="file">The file's name in messages.</param>
/// <param name="mark">The decimal mark, if the model states it.</param>
internal sealed partial class CsvNumbers(string file, char? mark)
{
    private const int MostQuoted = 40;

    private readonly List<double> numbers = [];

    /// <summary>The cells such as 1.234, whose value depends on the mark, each with its value under a decimal comma.</summary>
    private readonly List<(int Index, double Value)> underComma = [];

    /// <summary>The first cell that only a decimal point explains, and only a decimal comma, and the first like 1.234 and like 1,234.</summary>
    private Cell? needsPoint, needsComma, eitherPoint, eitherComma;

    /// <summary>Whether a cell, such as 1.234,5, has shown that the file separates thousands.</summary>
    private bool hasThousands;

    public int Count => numbers.Count;

    public static bool IsNumber(ReadOnlySpan<char> text) => double.IsFinite(Value(text, '.')) || double.IsFinite(Value(text, ','));

    /// <summary>Whether a cell is what programs write where a number is missing or infinite, and so is no heading or label.</summary>
    public static bool IsPlaceholder(ReadOnlySpan<char> text) => Placeholder().IsMatch(text);

    /// <summary>Takes a cell of the current row.</summary>
    public void Add(CsvRows row, int column)
    {
        var text = row[column];
        var point = mark == ',' ? double.NaN : Value(text, '.');
        var comma = mark == '.' ? double.NaN : mark is null && !text.ContainsAny('.', ',') ? point : Value(text, ',');
        var (fitsPoint, fitsComma) = (double.IsFinite(point), double.IsFinite(comma));
        if (!fitsPoint && !fitsComma)
        {
            var cause = text.IsEmpty ? "the cell is empty, and a table needs a number in each"
                : IsNumber(text) ? $"'{Quoted(text)}' does not fit decimal = \"{mark}\""
                : text is [.. var share, '%'] && IsNumber(share.Trim()) ? $"'{Quoted(text)}' is a percentage. Save it as a plain number, such as 0.05 for 5%"
                : $"'{Quoted(text)}' is not a finite number";
            throw new ArgumentException($"{Place(row.Line, column)}: {cause}.");
        }

        if (Count == ModelTable.MostNumbers)
        {
            throw new ArgumentException(FormattableString.Invariant($"{file}, row {row.Line}: the table has more numbers than the limit of {ModelTable.MostNumbers:N0}."));
        }

        if (point != comma)
        {
            ref var first = ref !fitsComma ? ref needsPoint : ref !fitsPoint ? ref needsComma : ref text.Contains('.') ? ref eitherPoint : ref eitherComma;
            first ??= new(row.Line, column, Quoted(text));
            hasThousands |= fitsPoint != fitsComma && text.Contains(fitsPoint ? ',' : '.');
            if (fitsPoint && fitsComma)
            {
                underComma.Add((Count, comma));
            }
        }

        numbers.Add(fitsPoint ? point : comma);
    }

    /// <summary>The numbers. Where no cell tells the mark, custom does: a comma between semicolons, and otherwise a point.</summary>
    public ReadOnlySpan<double> Finish(char separator)
    {
        if (needsPoint is { } point && needsComma is { } comma)
        {
            var (earlier, later) = (point.Line, point.Column).CompareTo((comma.Line, comma.Column)) < 0 ? (point, comma) : (comma, point);
            throw new ArgumentException($"{Place(later.Line, later.Column)}: '{later.Text}' has another decimal mark than '{earlier.Text}' in row {earlier.Line}. Use one mark throughout.");
        }

        var isComma = needsComma is not null || needsPoint is null && separator == ';';
        if (!hasThousands && (isComma ? eitherPoint : eitherComma) is { } unclear)
        {
            throw new ArgumentException(
                $"{Place(unclear.Line, unclear.Column)}: '{unclear.Text}' is ambiguous, as its mark may separate decimals or thousands. "
                + "State the decimal mark beside the file's name: decimal = \".\" or decimal = \",\".");
        }

        foreach (var (index, value) in isComma ? underComma : [])
        {
            numbers[index] = value;
        }

        return CollectionsMarshal.AsSpan(numbers);
    }

    private static string Quoted(ReadOnlySpan<char> text) => text.Length > MostQuoted ? $"{text[..MostQuoted]}…" : text.ToString();

    /// <summary>The value under one decimal mark, or NaN. The other mark, a space or an apostrophe may separate thousands.</summary>
    private static double Value(ReadOnlySpan<char> text, char mark)
    {
        var groups = mark == '.' ? ", '’" : ". '’";
        if (text.ContainsAny(groups) && !(mark == '.' ? GroupedWithPoint() : GroupedWithComma()).IsMatch(text))
        {
            return double.NaN;
        }

        Span<char> plain = stackalloc char[text.Length];
        var length = 0;
        foreach (var character in text)
        {
            plain[length] = character == mark ? '.' : character;
            length += char.IsAsciiDigit(character) || !groups.Contains(character) ? 1 : 0;
        }

        return double.TryParse(plain[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out var value) ? value : double.NaN;
    }

    private string Place(int line, int column) => $"{file}, row {line}, column {column + 1}";

    [GeneratedRegex(@"^[-+]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?$", RegexOptions.ExplicitCapture)]
    private static partial Regex GroupedWithPoint();

    [GeneratedRegex(@"^[-+]?[1-9][0-9]{0,2}([. '’][0-9]{3})+(,[0-9]*)?$", RegexOptions.ExplicitCapture)]
    private static partial Regex GroupedWithComma();

    [GeneratedRegex(@"^(#?n/?a|[-+]?(nan|inf|infinity|∞)|null|none|-|\.|#[a-z/0]+[!?])$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.ExplicitCapture)]
    private static partial Regex Placeholder();

    private sealed record Cell(int Line, int Column, string Text);
}
