using Mfql.Studies;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Mfql.Cli;

/// <summary>A small plot in characters of one value for each of some evenly placed points.</summary>
/// <param name="Title">What the values are.</param>
/// <param name="Axis">The name of the horizontal axis, and the text at its two ends.</param>
/// <param name="Values">The values, from left to right.</param>
internal sealed record TextPlot(string Title, (string Name, string First, string Last) Axis, IReadOnlyList<double> Values)
{
    private const int MostColumns = 44;
    private const int Height = 7;
    private const string Eighths = " ▁▂▃▄▅▆▇█";

    /// <summary>Whether to draw bars up from zero in place of dots.</summary>
    public bool IsFilled { get; init; }

    /// <summary>The closed form at the same points, if there is one.</summary>
    public IReadOnlyList<double>? Reference { get; init; }

    /// <summary>A bar that is as long as a share of the given width.</summary>
    public static string Bar(double share, int width)
    {
        var (whole, rest) = Math.DivRem((int)Math.Round(Math.Clamp(share, 0, 1) * width * 8), 8);
        return new string('█', whole) + " ▏▎▍▌▋▊▉"[rest].ToString().TrimEnd();
    }

    /// <summary>The mass over two variables as shades, the first variable across and the second upwards.</summary>
    public static IRenderable HeatMap(string title, Variable across, Variable up, Func<int, int, double> mass)
    {
        var (columns, rows) = (Bins(across.Count, MostColumns), Bins(up.Count, Math.Min(up.Count, 2 * Height)));
        var cells = rows.Reverse()
            .Select(row => columns.Select(column => row.SelectMany(y => column.Select(x => mass(x, y))).Average()).ToList())
            .ToList();
        var most = cells.Max(row => row.Max());
        var lines = cells.Select(row => $"[aqua]{string.Concat(row.Select(cell => " ░▒▓█"[(int)Math.Ceiling(4 * cell / most - 0.05)]))}[/]")
            .ToList();
        var ends = (across.Name, across.Brief(0), across.Brief(across.Count - 1));
        return Framed(
            $"{Terminal.Escaped(title)} [dim]({Terminal.Escaped(up.Name)} upwards)[/]",
            lines,
            columns.Length,
            (up.Brief(0), up.Brief(up.Count - 1)),
            ends);
    }

    public IRenderable Draw()
    {
        var bins = Bins(Values.Count, MostColumns);
        var values = bins.Select(bin => bin.Average(point => Values[point])).ToList();
        var reference = Reference is null ? null : bins.Select(bin => bin.Average(point => Reference[point])).ToList();
        var all = IsFilled ? values.Concat(reference ?? []).Append(0) : values;
        var (low, high) = (all.Where(double.IsFinite).DefaultIfEmpty().Min(), all.Where(double.IsFinite).DefaultIfEmpty().Max());

        // A curve that is flat but for rounding is drawn flat.
        var margin = high - low > 1e-9 * Math.Max(Math.Abs(low), Math.Abs(high)) ? 0 : Math.Max(Math.Abs(high) / 10, 0.1);
        (low, high) = (low - margin, high + margin);
        var lines = Enumerable.Range(0, Height).Reverse()
            .Select(row => string.Concat(values.Select((value, column) => Cell(row, Level(value), Level(reference?[column] ?? double.NaN)))))
            .ToList();
        var title = Terminal.Escaped(Title) + (reference is null ? "" : " [dim]([/][yellow]·[/] [dim]closed form)[/]");

        // The ends of a narrow range need more digits to be told apart.
        var digits = Math.Max(2, 1 + (int)Math.Ceiling(Math.Log10(Math.Max(Math.Abs(low), Math.Abs(high)) / (high - low))));
        return Framed(title, lines, bins.Length, (Numbers.Short(low, digits), Numbers.Short(high, digits)), Axis);

        double Level(double value) => (value - low) / (high - low);
    }

    /// <summary>The points that each column shows: several where there are too many, and each in several columns where there are few.</summary>
    private static int[][] Bins(int points, int most)
    {
        var count = points > most ? most : most / points * points;
        return [.. Enumerable.Range(0, count).Select(bin => (First: Start(bin), Next: Start(bin + 1)))
            .Select(bin => Enumerable.Range(bin.First, Math.Max(1, bin.Next - bin.First)).ToArray())];

        int Start(int bin) => (int)((long)bin * points / count);
    }

    private static Markup Framed(
        string title, List<string> lines, int width, (string Low, string High) scale, (string Name, string First, string Last) axis)
    {
        var margin = Math.Max(6, Math.Max(scale.Low.Length, scale.High.Length));
        var body = lines.Select((line, row) =>
            $"[dim]{(row == 0 ? scale.High : row == lines.Count - 1 ? scale.Low : "").PadLeft(margin)} │[/]{line}");
        var gap = Math.Max(2, width - axis.First.Length - axis.Name.Length - axis.Last.Length);
        var ends = Terminal.Escaped(axis.First + new string(' ', gap / 2) + axis.Name + new string(' ', gap - gap / 2) + axis.Last);
        var indent = new string(' ', margin);
        return new(string.Join('\n', [title, .. body, $"[dim]{indent} └{new string('─', width)}[/]", $"[dim]{indent}  {ends}[/]"]));
    }

    private string Cell(int row, double level, double reference)
    {
        var mark = IsFilled
            ? Eighths[(int)Math.Clamp(Math.Round(8 * (level * Height - row)), 0, 8)]
            : Math.Round(level * (Height - 1)) == row ? '●' : ' ';
        var hasReference = IsFilled
            ? reference > 0.02 && Math.Ceiling(reference * Height) - 1 == row
            : Math.Round(reference * (Height - 1)) == row;
        return hasReference && mark == ' ' ? "[yellow]·[/]"
            : hasReference && mark == '█' ? "[yellow on aqua]·[/]"
            : mark == ' ' ? " " : $"[aqua]{mark}[/]";
    }
}
