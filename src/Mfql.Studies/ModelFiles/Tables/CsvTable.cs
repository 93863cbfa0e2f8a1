namespace Mfql.Studies;

/// <summary>Finds a column or a matrix of numbers in a CSV file, however it was saved. Each refusal is an <see cref="ArgumentException"/>.</summary>
internal sealed class CsvTable
{
    /// <summary>The rows in which the header and the separator are sought.</summary>
    private const int FirstRows = 100;

    /// <summary>The cells of a row that tell its separator, and the headings that are compared with a mistyped one.</summary>
    private const int FirstCells = 100;

    private readonly string file;
    private readonly ReadOnlyMemory<byte> text;
    private readonly CsvNumbers numbers;

    /// <summary>The line of the last row that was taken, and its distance from the one before.</summary>
    private (int Line, int Gap) last;

    private CsvTable(string file, ReadOnlyMemory<byte> text, char? mark) => (this.file, this.text, numbers) = (file, text, new(file, mark));

    /// <summary>Reads a table.</summary>
    /// <param name="file">The file's name in messages.</param>
    /// <param name="bytes">Its content.</param>
    /// <param name="column">The heading of the one column to read. Without it, the file is a matrix.</param>
    /// <param name="mark">The decimal mark, if it is known.</param>
    /// <param name="labels">Takes the text above and beside a matrix.</param>
    public static ModelTable Read(string file, byte[] bytes, string? column, char? mark = null, MatrixLabels? labels = null)
    {
        Require.That(bytes is not ([(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..]), $"{file} is a workbook, not text. Save its sheet as CSV.");
        var table = new CsvTable(file, CsvRows.Decode(bytes, column), mark);
        return column is null ? table.Matrix(labels) : table.Column(column);
    }

    /// <summary>A heading without what people vary: the spelling of accents and the number of spaces. Case is ignored where two are compared.</summary>
    private static string Heading(ReadOnlySpan<char> cell) =>
        string.Join(' ', SavedText.Plain(SavedText.Compose(cell.TrimStart('#').ToString())).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));

    private static bool IsData(ReadOnlySpan<char> cell) => CsvNumbers.IsNumber(cell) || CsvNumbers.IsPlaceholder(cell);

    private static IEnumerable<int> Cells(CsvRows row) => Enumerable.Range(0, Math.Min(row.Width, FirstCells));

    private ModelTable Column(string column)
    {
        var wanted = Heading(column);
        var header = CsvRows.Separators.Select(separator => FindHeader(separator, wanted)).OfType<Header>().MaxBy(found => (found.Line, Math.Min(found.Count, 2)))
            ?? throw NoColumn(column);
        if (header.Columns is not [var place])
        {
            throw Fault(header.Line, $"columns {header.Columns[0] + 1} and {header.Columns[1] + 1} are both headed '{column}'. Rename one");
        }

        using var rows = new CsvRows(text, header.Separator);
        while (Next(rows))
        {
            if (rows.Line > header.Line)
            {
                RequireShape(rows, header.Count, rows.Width > header.Count || header.Separator == CsvRows.Spaces && rows.Width != header.Count, "the header");
                numbers.Add(rows, place);
            }
        }

        return numbers.Count > 0 ? new([numbers.Count], numbers.Finish(header.Separator)) : throw Fault(header.Line, "there are no numbers below this header");
    }

    /// <summary>The last row with the heading before its numbers begin, as a title may repeat it.</summary>
    private Header? FindHeader(char separator, string wanted)
    {
        using var rows = new CsvRows(text, separator);
        Header? header = null;
        for (var seen = 0; seen < FirstRows && rows.Next(); seen++)
        {
            // NumPy puts "# " before its header, which is no column.
            var first = separator == CsvRows.Spaces && rows[0] is "#" ? 1 : 0;
            var headings = Enumerable.Range(first, rows.Width - first).Select(place => Heading(rows[place])).ToList();
            if (header is not null && IsData(rows[header.Columns[0]]))
            {
                break;
            }

            var alike = Matching(StringComparison.Ordinal) is [_, ..] exact ? exact : Matching(StringComparison.OrdinalIgnoreCase);
            if (alike.Count > 0 && (separator != CsvRows.Spaces || !headings.Exists(heading => heading.AsSpan().ContainsAny(",;|"))))
            {
                header = new(separator, rows.Line, rows.Count - first, alike);
            }

            List<int> Matching(StringComparison comparison) => [.. Enumerable.Range(0, headings.Count).Where(place => headings[place].Equals(wanted, comparison))];
        }

        return header;
    }

    private ArgumentException NoColumn(string column)
    {
        using var rows = new CsvRows(text, Separator());
        List<string> headings = [];
        for (var seen = 0; seen < FirstRows && rows.Next() && !Cells(rows).Any(place => IsData(rows[place])); seen++)
        {
            headings = [.. Cells(rows).Select(place => Heading(rows[place])).Where(heading => heading.Length > 0)];
        }

        return new($"{file} has no column '{column}'. {(headings.Count > 0 ? Spelling.Hint(column, headings) : "It needs a row of headings above its numbers.")}");
    }

    /// <summary>Rows of text above the numbers are a title or a header, and a first column of text holds the rows' labels.</summary>
    private ModelTable Matrix(MatrixLabels? labels)
    {
        using var rows = new CsvRows(text, Separator());
        var (hasHeader, hasCorner) = (false, false);
        while (true)
        {
            Require.That(Next(rows), $"{file} has no numbers.");
            if (rows[0] is not ['#', ' ', ..] && Cells(rows).Take(rows.Separator == CsvRows.Spaces ? 1 : FirstCells).Any(place => IsData(rows[place])))
            {
                break;
            }

            (hasHeader, hasCorner) = (true, rows[0].IsEmpty && rows.Width > 1);
            labels?.Columns = [.. Enumerable.Range(0, rows.Width).Select(place => Heading(rows[place]))];
        }

        var (start, width, hasLabels) = (rows.Line, rows.Width, !rows[0].IsEmpty && !IsData(rows[0]));
        if (rows[0].IsEmpty && !hasCorner)
        {
            throw Fault(start, "the first cell is empty. If this row is a header of numbers, save the matrix without its header and index");
        }

        var first = hasLabels || hasCorner && width > 1 ? 1 : 0;
        do
        {
            RequireShape(rows, width, rows.Width > width, $"row {start}");
            if (hasLabels && !hasCorner && IsData(rows[0]))
            {
                throw Fault(start, $"the first cell is text, but that of row {rows.Line} is not. Give every row a label, or none");
            }

            if (hasLabels)
            {
                labels?.Rows.Add(Heading(rows[0]));
            }

            for (var place = first; place < width; place++)
            {
                numbers.Add(rows, place);
            }
        }
        while (Next(rows));

        var table = new ModelTable([numbers.Count / (width - first), width - first], numbers.Finish(rows.Separator));
        return hasHeader || !MayBeNumbered(table) ? table
            : throw Fault(start, "this row may number the columns of the square matrix below it. Remove it if it does, and otherwise put a row of headings above it");
    }

    private static bool MayBeNumbered(ModelTable table) => table is { Shape: [var height, > 2 and var width], Numbers: [0 or 1, ..] }
        && height == width + 1 && Enumerable.Range(0, width).All(place => table.Numbers[place] == table.Numbers[0] + place);

    /// <summary>The separator under which most rows are several numbers, after any label.</summary>
    private char Separator() => CsvRows.Separators.MaxBy(separator =>
    {
        using var rows = new CsvRows(text, separator);
        var (numeric, split) = (0, 0);
        for (var seen = 0; seen < FirstRows && rows.Next(); seen++)
        {
            split += rows.Count > 1 && separator != CsvRows.Spaces ? 1 : 0;
            numeric += rows.Count > 1 && Cells(rows).Skip(separator == CsvRows.Spaces ? 0 : 1).All(place => rows[place].IsEmpty || IsData(rows[place])) ? 1 : 0;
        }

        return (numeric, split);
    });

    private bool Next(CsvRows rows) => rows.Next() && (rows.HasOpenQuote ? throw Fault(rows.Line, "a quote is never closed") : true);

    /// <summary>Refuses a row whose cells have shifted. In a single column, an empty row may be a hole, unless one follows every number.</summary>
    private void RequireShape(CsvRows rows, int width, bool hasShifted, string model)
    {
        if (hasShifted)
        {
            var advice = rows.Separator == ',' ? ". If its commas are decimal commas, save the file with semicolons" : "";
            throw Fault(rows.Line, $"this row has {rows.Width} cells, but {model} has {width}{advice}");
        }

        var gap = last.Line == 0 ? 0 : rows.Line - last.Line;
        if (width == 1 && (gap > 2 || last.Gap > 0 && gap != last.Gap))
        {
            throw Fault(gap > last.Gap ? last.Line + 1 : last.Line - 1, "an empty row in a single column may be a missing number. Fill it, or remove it");
        }

        last = (rows.Line, gap);
    }

    private ArgumentException Fault(int line, string cause) => new($"{file}, row {line}: {cause}.");

    private sealed record Header(char Separator, int Line, int Count, List<int> Columns);
}
