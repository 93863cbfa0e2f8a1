using System.Text;
using System.Text.Unicode;
using CsvHelper;

namespace Mfql.Studies;

/// <summary>The rows of a CSV file that are not empty, read one at a time under one separator. Cells come without stray spaces.</summary>
internal sealed class CsvRows : IDisposable
{
    /// <summary>Spaces, as NumPy and MATLAB write them. A run of them is one separator.</summary>
    public const char Spaces = ' ';

    /// <summary>No number or heading is longer, so the rest of a cell is not looked at.</summary>
    private const int LongestCell = 1_000;

    /// <summary>Windows' code pages, and then those of DOS and the Mac for western Europe.</summary>
    private static readonly int[] CodePages = [1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950, 850, 10000];

    private readonly CsvReader reader;
    private readonly List<int> fields = [];
    private readonly char[] cell = new char[LongestCell];

    public CsvRows(ReadOnlyMemory<byte> text, char separator)
    {
        Separator = separator;
        reader = CsvReader.Create(text, new CsvReaderOptions
        {
            Separator = separator,
            HasHeader = false,
            TrackLineNumbers = true,
            TrimWhitespace = separator != Spaces,
            OnMalformedRecord = record => HasOpenQuote |= record.Reason == CsvMalformedReason.UnterminatedQuote,
        });
    }

    /// <summary>The separators, with those first that can be nothing else: a comma may be a decimal mark, and a space part of a name.</summary>
    public static IReadOnlyList<char> Separators { get; } = ['\t', ';', '|', ',', Spaces];

    public char Separator { get; }

    /// <summary>The row's line in the file, counted from 1.</summary>
    public int Line => (int)reader.LineNumber;

    /// <summary>The number of cells, with any empty ones at the end.</summary>
    public int Count => fields.Count;

    /// <summary>The number of cells up to the last that is not empty.</summary>
    public int Width { get; private set; }

    /// <summary>Whether a quote was left open, and so took in the rest of the file.</summary>
    public bool HasOpenQuote { get; private set; }

    /// <summary>A cell's text, which is valid until the next is read. Past the row's end it is empty.</summary>
    public ReadOnlySpan<char> this[int index]
    {
        get
        {
            var bytes = index < fields.Count ? reader.GetSpan(fields[index]) : [];
            Utf8.ToUtf16(bytes, cell, out var read, out var length);
            for (var place = read == length ? length : 0; place < length; place++)
            {
                cell[place] = SavedText.Plain(cell[place]);
            }

            return read < bytes.Length ? "…" : cell.AsSpan(0, length).Trim();
        }
    }

    /// <summary>A file as UTF-8. Digits are the same in every code page, so a legacy one is told by the heading that is sought.</summary>
    public static ReadOnlyMemory<byte> Decode(byte[] bytes, string? heading)
    {
        const int HeadLength = 1 << 16;
        var encoding = SavedText.EncodingOf(bytes);
        if (encoding is UTF8Encoding && !Utf8.IsValid(bytes))
        {
            var pages = CodePages.Select(page => CodePagesEncodingProvider.Instance.GetEncoding(page)!).Prepend(encoding).ToList();
            encoding = pages.Find(page => heading is not null && !Ascii.IsValid(heading)
                && SavedText.Compose(page.GetString(bytes, 0, Math.Min(bytes.Length, HeadLength))).Contains(heading, StringComparison.OrdinalIgnoreCase)) ?? pages[1];
        }

        // The last character is the end-of-file mark of DOS.
        return new ReadOnlyMemory<byte>(encoding is UTF8Encoding ? bytes : Encoding.Convert(encoding, Encoding.UTF8, bytes)).TrimEnd((byte)0x1A);
    }

    public bool Next()
    {
        while (reader.Read())
        {
            fields.Clear();
            for (var field = 0; field < reader.FieldCount; field++)
            {
                if (Separator != Spaces || !reader.GetSpan(field).IsEmpty)
                {
                    fields.Add(field);
                }
            }

            for (Width = Count; Width > 0 && this[Width - 1].IsEmpty;)
            {
                Width--;
            }

            if (Width > 0)
            {
                return true;
            }
        }

        return false;
    }

    public void Dispose() => reader.Dispose();
}
