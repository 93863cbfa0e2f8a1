using System.Globalization;

namespace Mfql.Studies;

/// <summary>A figure's numbers as one tidy table: a row for each point and for each cell of a heat map, and two for an arrow.</summary>
internal static class FigureCsv
{
    private const string Header = "panel,series,x_axis,x,y_axis,y,low,high,value";

    public static Signature Signature { get; } = new($"{Header}\n");

    public static void Write(string path, Figure figure) => Csv.Write(path, Signature, Header.Split(','), figure.Panels.SelectMany(Rows));

    private static IEnumerable<object?[]> Rows(Panel panel)
    {
        var cells = panel.Heat is not { } heat ? [] : heat.X.Index().SelectMany(column =>
            heat.Y.Index().Select(row => Row(heat.Label, new(column.Item, row.Item), heat.Values[column.Index][row.Index])));
        var moves = (panel.Arrows?.Moves ?? []).SelectMany(move => new[]
        {
            Row("Move across", new(move.X, move.Y), move.Across),
            Row("Move up", new(move.X, move.Y), move.Up),
        });
        return cells.Concat(moves).Concat(panel.Series.SelectMany(series => series.Points.Select(point => Row(series.Name, point, double.NaN))));

        object?[] Row(string name, Point point, double value) =>
            [panel.Title, name, panel.X.Label, Cell(panel.X, point.X), panel.Y.Label, Cell(panel.Y, point.Y), point.Low, point.High, value];
    }

    /// <summary>A number, or the category at that place. A category that is itself a number stays one.</summary>
    private static object Cell(Axis axis, double place)
    {
        if (axis.Categories.Count == 0)
        {
            return place;
        }

        if (axis.Numbers is { } numbers)
        {
            return numbers[(int)place];
        }

        var category = axis.Categories[(int)place];
        var isNumber = double.TryParse(category, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number);
        return isNumber && number.ToString(CultureInfo.InvariantCulture) == category ? number : category;
    }
}
