using Mfql.Studies;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>The look that the tool's tables share.</summary>
internal static class Tables
{
    /// <summary>A table of plain text. A column whose cells are all empty is left out, and one of numbers is aligned to the right.</summary>
    public static Table Of(IReadOnlyList<string> header, IEnumerable<IReadOnlyList<string>> rows)
    {
        var cells = rows.ToList();
        var columns = Enumerable.Range(0, header.Count).Where(column => cells.Exists(row => row[column] != "")).ToList();
        var table = new Table().Border(TableBorder.None);
        foreach (var column in columns)
        {
            var isNumeric = cells.TrueForAll(row => row[column] is "" or [>= '0' and <= '9' or '-' or '–', ..]);
            var title = new Text(Prose.Visible(header[column]), new(decoration: Decoration.Underline));
            table.AddColumn(new TableColumn(title).Alignment(isNumeric ? Justify.Right : Justify.Left).Padding(0, 0, 2, 0));
        }

        cells.ForEach(row => table.AddRow(columns.Select(column => new Text(Prose.Visible(row[column])))));
        return table;
    }
}
