using System.Globalization;
using CsvHelper;

namespace Mfql.Studies;

/// <summary>Writes tables as CSV, the same in every locale.</summary>
internal static class Csv
{
    /// <summary>Replaces a file with a table, atomically.</summary>
    public static void Write(string path, Signature kind, IEnumerable<string> header, IEnumerable<IEnumerable<object?>> rows) =>
        AtomicFile.Write(path, kind, stream =>
        {
            using var text = new StreamWriter(stream, leaveOpen: true);
            Write(text, header, rows);
        });

    /// <summary>Numbers are written in full. Null, NaN and infinities are empty. Strings stay text in a spreadsheet.</summary>
    public static void Write(TextWriter text, IEnumerable<string> header, IEnumerable<IEnumerable<object?>> rows)
    {
        using var writer = CsvWriter.Create(text, new CsvWriterOptions { NewLine = "\n" }, leaveOpen: true);
        foreach (var row in rows.Prepend(header))
        {
            foreach (var field in row.Select(Field))
            {
                // Some spreadsheets also split at semicolons and tabs, which would let a formula start inside a field.
                writer.WriteField(field, field.AsSpan().ContainsAny(";\t") ? CsvQuoting.Always : CsvQuoting.WhenNeeded);
            }

            writer.EndRecord();
        }
    }

    private static string Field(object? cell) => cell switch
    {
        null => "",
        double number when !double.IsFinite(number) => "",
        string text => text.TrimStart() is ['=' or '+' or '-' or '@', ..] || text is ['\t' or '\r' or '\n', ..] ? "'" + text : text,
        _ => Convert.ToString(cell, CultureInfo.InvariantCulture)!,
    };
}
