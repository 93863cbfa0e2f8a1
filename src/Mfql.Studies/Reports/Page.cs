namespace Mfql.Studies;

/// <summary>A report as plain data. All of its strings are text, never markup.</summary>
/// <param name="Title">Its heading.</param>
/// <param name="Summary">The paragraph under the heading.</param>
/// <param name="Sections">Its parts. One that holds nothing is left out.</param>
internal sealed record Page(string Title, string Summary, params IReadOnlyList<Section> Sections)
{
    /// <summary>What a reader must know before relying on the rest.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>A line in small print after the warnings.</summary>
    public string? Details { get; init; }

    public IEnumerable<Figure> Figures => Sections.SelectMany(section => section.Figures);
}

/// <summary>A part of a report: its tables, its figures and a listing.</summary>
internal sealed record Section(string Title, params IReadOnlyList<Figure> Figures)
{
    public IReadOnlyList<PageTable> Tables { get; init; } = [];

    /// <summary>The text of the model.</summary>
    public string? Listing { get; init; }

    /// <summary>An interactive view. A page has at most one.</summary>
    public Explorer? Explorer { get; init; }

    public bool IsEmpty => Tables.Count + Figures.Count == 0 && Listing is null && Explorer is null;
}

/// <summary>A table whose first column names its rows.</summary>
internal sealed record PageTable(string Caption, IReadOnlyList<string> Header, IReadOnlyList<string[]> Rows);
