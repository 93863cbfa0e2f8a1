using System.Runtime.InteropServices;

namespace Mfql.Studies;

/// <summary>Reads [tables]. Files are read once, when a model is opened, and from then on only their numbers count.</summary>
internal static class TableReader
{
    /// <summary>The tables that name a file.</summary>
    /// <param name="file">The model.</param>
    /// <param name="open">Gives the bytes of a file by its name, or throws the cause as an <see cref="ArgumentException"/>.</param>
    public static IReadOnlyDictionary<string, ModelTable> Load(TomlSection file, Func<string, byte[]> open)
    {
        var sections = (file.Section("tables")?.Entries ?? []).OfType<TomlSection>().ToList();
        if (sections.Count > FileLimits.TableFiles)
        {
            throw sections[FileLimits.TableFiles].KeyPlace.Error($"More tables come from files than the limit of {FileLimits.TableFiles}.");
        }

        var total = 0;
        return sections.Select(section =>
        {
            var (name, column, mark) = Source(section);
            var table = name.Place.Locate(() => Read(name.Value, open(name.Value), column, mark));
            return (total += table.Numbers.Length) <= FileLimits.AllTableNumbers
                ? (section.Key, table)
                : throw name.Place.Error($"The tables have more numbers together than the limit of {FileLimits.AllTableNumbers:N0}.");
        }).Named();
    }

    /// <summary>Defines each table's name. One that is given takes the place of the text's own.</summary>
    public static void Define(TomlSection file, IReadOnlyDictionary<string, ModelTable> given, Binder binder)
    {
        var section = file.Section("tables");
        foreach (var (name, table) in given)
        {
            binder.Scope.Define(name, section?[name]?.KeyPlace ?? file.Place, new Meaning.Table(table ?? throw new ArgumentException($"The table '{name}' is null.")));
        }

        foreach (var entry in (section?.Entries ?? []).Where(entry => !given.ContainsKey(entry.Key)))
        {
            binder.Scope.Define(entry.Key, entry.KeyPlace, new Meaning.Table(entry is TomlSection source
                ? throw Source(source).Name.Place.Error(
                    $"A model that is given as text has no folder to read '{entry.Key}' from. Open it by its path, or put the numbers in ModelSource.Tables.")
                : Inline(entry, binder)));
        }
    }

    private static ModelTable Read(string file, byte[] bytes, string? column, char? mark)
    {
        if (!NumPyFile.Is(bytes))
        {
            return CsvTable.Read(file, bytes, column, mark);
        }

        Require.That(column is null, $"{file} is a NumPy array, which has no headings. Leave out 'column'.");
        var (shape, numbers) = NumPyFile.Read(file, bytes);
        return new(shape, numbers);
    }

    private static (TomlText Name, string? Column, char? Mark) Source(TomlSection section) => (
        section.WithOnly(FileLayout.TableKeys).Required("file", $"The table {section.Key}").As<TomlText>("a file's name in quotes"),
        section["column"] is not { } column ? null
            : column.As<TomlText>("a column's heading in quotes").Value is var heading && !string.IsNullOrWhiteSpace(heading) ? heading
            : throw column.Place.Error($"'column' is empty. Leave it out to read the file as a matrix."),
        section["decimal"] switch
        {
            null => null,
            TomlText { Value: ['.' or ','] mark } => mark[0],
            var other => throw other.Place.Error($"'decimal' must be \".\" or \",\"."),
        });

    /// <summary>A list of numbers, or of lists that are all alike. A number may be a formula of the parameters.</summary>
    private static ModelTable Inline(TomlNode node, Binder binder)
    {
        var (shape, numbers) = (new List<int>(), new List<double>());
        for (TomlNode first = node.As<TomlList>("a list of numbers, a list of rows, or { file = \"…\" }"); first is TomlList list; first = list.Items[0])
        {
            shape.Add(list.Items.Count > 0 ? list.Items.Count : throw list.Place.Error($"A list in '{node.Key}' is empty."));
        }

        Gather(node, 0);
        return new([.. shape], CollectionsMarshal.AsSpan(numbers));

        void Gather(TomlNode item, int axis)
        {
            if (axis == shape.Count)
            {
                numbers.Add(binder.Number(item));
                return;
            }

            var items = item is TomlList list && list.Items.Count == shape[axis]
                ? list.Items
                : throw item.Place.Error($"Each row of '{node.Key}' must be a list of {shape[axis]} entries, as the first is.");
            items.ForEach(inner => Gather(inner, axis + 1));
        }
    }
}
