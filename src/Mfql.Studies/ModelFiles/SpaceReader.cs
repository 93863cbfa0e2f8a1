namespace Mfql.Studies;

/// <summary>Reads [states] and [actions].</summary>
internal static class SpaceReader
{
    /// <summary>Reads a space, and defines the names of its variables and labels.</summary>
    public static Space Read(TomlSection file, string key, Reads side, Binder binder)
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
            space = entry.Place.Locate(() => new Space([.. space?.Variables ?? [], ReadVariable(entry, side, binder)]));
        }

        foreach (var (index, entry) in section.Entries.Index())
        {
            binder.Scope.Define(entry.Key, entry.KeyPlace, new Meaning.Value(Formulas.Coordinate(side, space!, index), space!.Variables[index]));
        }

        return space!;
    }

    /// <summary>A grid with a step, or with a number of points.</summary>
    public static Variable ReadGrid(TomlSection grid, Binder binder)
    {
        grid.WithOnly(FileLayout.GridKeys);
        var (from, to) = (Part(grid, "from", binder), Part(grid, "to", binder));
        if (grid.Either("step", "points") is { Key: "points" })
        {
            return Variable.Spaced(grid.Key, from, to, Points(grid, binder), grid["power"] is null ? 1 : Part(grid, "power", binder));
        }

        return grid["power"] is { } power
            ? throw power.KeyPlace.Error($"'power' needs 'points' in place of 'step'.")
            : Variable.Grid(grid.Key, from, to, Part(grid, "step", binder));
    }

    private static double Part(TomlSection grid, string key, Binder binder) => binder.Number(grid.Required(key, $"The grid of {grid.Key}"));

    private static int Points(TomlSection grid, Binder binder) => Part(grid, "points", binder) is var points && Terms.Whole(points) is >= 1 and var whole && whole <= Limits.Points
        ? (int)whole
        : throw grid["points"]!.Place.Error($"'points' must be a whole number from 1 to the limit of {Limits.Points:N0}, but is {points}.");

    private static Variable ReadAutoregressive(TomlSection process, Reads side, Binder binder) => side == Reads.State
        ? Variable.Autoregressive(
            process.WithOnly(FileLayout.AutoregressiveKeys).Key,
            Points(process, binder),
            Part(process, "persistence", binder),
            Part(process, "deviation", binder),
            process["mean"] is null ? 0 : Part(process, "mean", binder))
        : throw process.Place.Error($"Only a state can follow an AR(1) process. An action needs a list, or a grid with 'from' and 'to'.");

    private static Variable ReadVariable(TomlNode node, Reads side, Binder binder)
    {
        if (node is TomlSection grid)
        {
            return (grid["persistence"] ?? grid["deviation"]) is null ? ReadGrid(grid, binder) : ReadAutoregressive(grid, side, binder);
        }

        var items = node.As<TomlList>("a list of numbers, a list of labels, or { from = …, to = …, step = … }").Items;
        if (!items.All(item => item is TomlText) || !items.Any(item => StartsWithNewName((TomlText)item, binder.Scope)))
        {
            return Variable.OfNumbers(node.Key, Distinct(items, item => binder.Number(item) + 0.0, "value"));
        }

        var labels = Distinct(items, item => SavedText.Plain(((TomlText)item).Value).Trim(), "label");
        foreach (var (index, label) in labels.Index())
        {
            binder.Scope.Define(label, items[index].Place, new Meaning.Value(Terms.Number(index)) { Labels = [label] });
        }

        return Variable.OfLabels(node.Key, labels);
    }

    /// <summary>Tells labels from formulas, as both are strings: a formula starts with no name but a parameter or a call.</summary>
    private static bool StartsWithNewName(TomlText item, NameScope scope)
    {
        var text = SavedText.Plain(item.Value).Trim();
        var word = string.Concat(text.TakeWhile(Names.IsPart));
        var isCall = (word == "sum" || Core.PrimitiveModule.functions.ContainsKey(word)) && text.Contains('(');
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
