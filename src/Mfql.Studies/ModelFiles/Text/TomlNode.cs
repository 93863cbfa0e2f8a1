using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Where a value stands: its key, and the places of both. An item of a list has the list's key.</summary>
internal readonly record struct TomlSite(string Key, SourcePlace KeyPlace, SourcePlace Place);

/// <summary>A value in a model file. Dates, which no key takes, have no class of their own.</summary>
internal class TomlNode(TomlSite site)
{
    public string Key => site.Key;

    public SourcePlace KeyPlace => site.KeyPlace;

    public SourcePlace Place => site.Place;

    /// <summary>This node as the kind that its key calls for, which is described for the error.</summary>
    public T As<T>(string expected)
        where T : TomlNode => this as T ?? throw Place.Error($"'{Key}' must be {expected}.");
}

/// <summary>A number, written without quotes.</summary>
internal sealed class TomlNumber(TomlSite site, double value) : TomlNode(site)
{
    public double Value => double.IsFinite(value) ? value : throw Place.Error($"'{Key}' must be a finite number.");
}

/// <summary>true or false.</summary>
internal sealed class TomlTruth(TomlSite site, bool value) : TomlNode(site)
{
    public bool Value => value;
}

/// <summary>A list of values, or the tables of a repeated [[header]].</summary>
internal sealed class TomlList(TomlSite site, List<TomlNode> items) : TomlNode(site)
{
    public List<TomlNode> Items => items;
}

/// <summary>A string: a formula, a label or the model's name.</summary>
internal sealed partial class TomlText(TomlSite site, string value) : TomlNode(site)
{
    public string Value => value;

    /// <summary>Where a character of the value stands in the file, past the opening quotes and any escapes.</summary>
    public SourcePlace PlaceOf(int index)
    {
        var offset = Place.Offset + OpeningQuotes().Match(Place.Text, Place.Offset).Length;
        for (var passed = 0; ;)
        {
            var escape = Place.Text[Place.Offset] == '"' ? Escape().Match(Place.Text, offset) : Match.Empty;
            if (!escape.Groups["fold"].Success && passed++ >= index)
            {
                return Place.At(offset);
            }

            offset = Math.Min(offset + Math.Max(escape.Length, 1), Place.Text.Length);
        }
    }

    [GeneratedRegex("""\G(["']{3}\n?|.)""")]
    private static partial Regex OpeningQuotes();

    [GeneratedRegex(@"\G\\((?<fold>\s+)|x..|u.{4}|U.{8}|.)")]
    private static partial Regex Escape();
}

/// <summary>A table, whose entries keep the file's order.</summary>
internal sealed class TomlSection(TomlSite site) : TomlNode(site)
{
    private readonly OrderedDictionary<string, TomlNode> entries = [];

    public IReadOnlyList<TomlNode> Entries => entries.Values;

    /// <summary>Whether the table exists only because a longer dotted key passed through it.</summary>
    public bool IsImplied { get; set; }

    public TomlNode? this[string key] => entries.GetValueOrDefault(key);

    public T Add<T>(T node)
        where T : TomlNode => entries.TryAdd(node.Key, node)
        ? node
        : throw node.KeyPlace.Error($"'{node.Key}' is given twice: here and at {entries[node.Key].KeyPlace}.");

    public TomlSection? Section(string key) => this[key]?.As<TomlSection>($"a table, headed [{key}]");

    /// <summary>An entry that must be there. The owner is this table's name in the error.</summary>
    public TomlNode Required(string key, string owner) => this[key] ?? throw Place.Error($"{owner} lacks '{key}'.");

    /// <summary>The entry under one of two keys that say the same thing.</summary>
    public TomlNode? Either(string first, string second) => this[first] is { } one && this[second] is { } other
        ? throw other.KeyPlace.Error($"'{second}' and the '{first}' at {one.KeyPlace} say the same thing. Keep one.")
        : this[first] ?? this[second];

    public TomlSection WithOnly(params string[] keys) => Entries.FirstOrDefault(entry => !keys.Contains(entry.Key)) is { } unknown
        ? throw unknown.KeyPlace.Error($"There is no key '{unknown.Key}' here. {Spelling.Hint(unknown.Key, keys)}")
        : this;
}
