namespace Mfql.Studies;

/// <summary>Reads [states] and [actions].</summary>
internal static class SpaceReader
{
    /// <summary>Reads a space, and defines the names of its variables and labels.</summary>
    public static Space Read(TomlSection file, string key, Reads side, NameScope scope)
    {
        var section = file.Section(key) ?? throw file.Place.Error($"The model lacks a [{key}] table.");
        if (section.Entries.Count is 0 or > FileLimits.Variables)
        {
            throw section.Place.Error($"[{key}] needs from 1 to {FileLimits.Variables} variables, but has {section.Entries.Count}.");
        }

        // The space is made again for each variable, so that the one that takes it past the limit is the last to be built.
        Space? space = null;
        foreach (var entry in section.Entries)
        {
            Names.Require(entry.Key, entry.KeyPlace);
            space = entry.Place.Locate(() => new Space([.. space?.Variables ?? [], ReadVariable(entry, scope)]));
        }

        foreach (var (index, entry) in section.Entries.Index())
        {
            scope.Define(entry.Key, entry.KeyPlace, new Term.Coordinate(side, space!, index));
        }

        return space!;
    }

    private static Variable ReadVariable(TomlNode node, NameScope scope)
    {
        if (node is TomlSection grid)
        {
            grid.WithOnly(FileLayout.GridKeys);
            return Variable.Grid(node.Key, Part("from"), Part("to"), Part("step"));

            double Part(string key) => scope.Number(grid.Required(key, $"The grid of {node.Key}"));
        }

        var items = node.As<TomlList>("a list of numbers, a list of labels, or { from = …, to = …, step = … }").Items;
        if (!items.All(item => item is TomlText) || !items.Any(item => StartsWithNewName((TomlText)item, scope)))
        {
            return Variable.OfNumbers(node.Key, Distinct(items, item => scope.Number(item) + 0.0, "value"));
        }

        var labels = Distinct(items, item => SavedText.Plain(((TomlText)item).Value).Trim(), "label");
        foreach (var (index, label) in labels.Index())
        {
            scope.Define(label, items[index].Place, new Term.Constant(index, label));
        }

        return Variable.OfLabels(node.Key, labels);
    }

    /// <summary>Tells labels from formulas, as both are strings: a formula starts with no name but a parameter or a call.</summary>
    private static bool StartsWithNewName(TomlText item, NameScope scope)
    {
        var text = SavedText.Plain(item.Value).Trim();
        var word = string.Concat(text.TakeWhile(Names.IsPart));
        var isCall = Operation.Functions.ContainsKey(word) && text.Contains('(');
        return word.Length > 0 && Names.IsStart(word[0]) && !scope.IsNumber(word) && !isCall;
    }

    private static List<T> Distinct<T>(List<TomlNode> items, Func<TomlNode, T> read, string what)
        where T : notnull
    {
        var seen = new OrderedDictionary<T, TomlNode>();
        foreach (var item in items)
        {
            var value = read(item);
            if (!seen.TryAdd(value, item))
            {
                throw item.Place.Error($"The {what} {value} is repeated in {item.Key}: it is here and at {seen[value].Place}.");
            }
        }

        return [.. seen.Keys];
    }
}
