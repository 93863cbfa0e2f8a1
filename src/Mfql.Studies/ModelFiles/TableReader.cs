namespace Mfql.Studies;

/// <summary>Reads [tables].</summary>
internal static class TableReader
{
    /// <summary>A list of numbers, or of lists that are all alike. A number may be a formula of the parameters.</summary>
    public static Meaning.Table Read(TomlNode node, Binder binder)
    {
        var shape = new List<int>();
        for (TomlNode first = node.As<TomlList>("a list of numbers or a list of rows"); first is TomlList list; first = list.Items[0])
        {
            shape.Add(list.Items.Count > 0 ? list.Items.Count : throw list.Place.Error($"A list in '{node.Key}' is empty."));
        }

        var numbers = new List<double>();
        Gather(node, 0);
        return new(shape, [.. numbers]);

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
