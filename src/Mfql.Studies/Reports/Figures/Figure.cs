namespace Mfql.Studies;

/// <summary>A figure as plain data. <see cref="Picture"/> draws it, and <see cref="FigureCsv"/> writes its numbers.</summary>
/// <param name="Name">The stem of its files, which must be safe as a file's name and as an HTML id.</param>
/// <param name="Title">Its heading.</param>
/// <param name="Caption">What it shows, and what its numbers say.</param>
/// <param name="Panels">Its plots, row by row.</param>
internal sealed record Figure(string Name, string Title, string Caption, IReadOnlyList<Panel> Panels)
{
    public const int Columns = 2;

    /// <summary>Paragraphs that follow the caption.</summary>
    public IReadOnlyList<string> Remarks { get; init; } = [];

    public IEnumerable<Panel[]> Rows => Panels.Chunk(Columns);
}

/// <summary>One pair of axes. Y axes with one label share their range within a row, and colour bars within the figure.</summary>
internal sealed record Panel(string Title, Axis X, Axis Y, params IReadOnlyList<Series> Series)
{
    /// <summary>What lies under the series.</summary>
    public HeatMap? Heat { get; init; }

    /// <summary>What lies over the heat map.</summary>
    public Arrows? Arrows { get; init; }
}

/// <summary>An axis of numbers, or of <see cref="Categories"/> at the places 0, 1, 2 and so on.</summary>
internal sealed record Axis(string Label, bool IsLog = false)
{
    public IReadOnlyList<string> Categories { get; init; } = [];

    /// <summary>Where the categories are rounded numbers, those numbers in full.</summary>
    public IReadOnlyList<double>? Numbers { get; init; }

    /// <summary>Whether ticks belong at whole numbers only.</summary>
    public bool IsWhole { get; init; }

    /// <summary>The range to show, in place of the data's.</summary>
    public Interval? Range { get; init; }

    /// <summary>Whether a value has a place on the axis. The bound keeps the width of every range finite.</summary>
    public bool Holds(double value) => Math.Abs(value) < 1e300 && (!IsLog || value > 0);
}
