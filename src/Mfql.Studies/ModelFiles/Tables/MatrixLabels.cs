namespace Mfql.Studies;

/// <summary>The text around a matrix in a CSV file. Each list is empty where the file has none.</summary>
internal sealed class MatrixLabels
{
    /// <summary>The last row above the numbers. It may begin with a heading for the labels of the rows.</summary>
    public List<string> Columns { get; set; } = [];

    public List<string> Rows { get; } = [];

    /// <summary>Where each point of a space is among some names, if they are its labels in any order. Otherwise each keeps its place.</summary>
    public static int[] Places(Space space, IEnumerable<string> names)
    {
        var places = names.Index().ToLookup(name => name.Item, name => name.Index, StringComparer.OrdinalIgnoreCase);
        return space.Variables is [{ Labels: { IsEmpty: false } labels }] && places.Count == labels.Length
            && labels.SelectMany(label => places[label]).Distinct().ToArray() is var found && found.Length == labels.Length
                ? found
                : [.. Enumerable.Range(0, space.Count)];
    }
}
