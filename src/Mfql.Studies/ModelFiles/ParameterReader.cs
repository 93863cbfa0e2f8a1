using System.Globalization;

namespace Mfql.Studies;

/// <summary>Reads [parameters].</summary>
internal static class ParameterReader
{
    /// <summary>The parameters in the file's order, with some values changed.</summary>
    public static OrderedDictionary<string, double> Read(TomlSection file, IReadOnlyDictionary<string, double> changes)
    {
        var section = file.Section("parameters");
        var values = new OrderedDictionary<string, double>();
        foreach (var entry in section?.Entries ?? [])
        {
            values[entry.Key] = Number(entry);
        }

        foreach (var (typed, value) in changes)
        {
            var name = Spelled(typed);
            var entry = section?[name] ?? throw (section ?? file).Place.Error(
                $"There is no parameter '{name}' to set.",
                file[name] is null ? Spelling.Hint(name, values.Keys) : FileLayout.HowToVary(name));
            values[name] = double.IsFinite(value) ? value : throw entry.KeyPlace.Error($"'{name}' must be set to a finite number, not {value}.");
        }

        return values;
    }

    /// <summary>Parameters as the terms that formulas take.</summary>
    public static OrderedDictionary<string, Term> AsTerms(IReadOnlyDictionary<string, double> values) =>
        new(values.Select(entry => KeyValuePair.Create(entry.Key, Terms.Number(entry.Value))));

    /// <summary>A name that was typed elsewhere, as a file's reader spells it.</summary>
    public static string Spelled(string typed) => SavedText.Plain(SavedText.Compose(typed));

    private static double Number(TomlNode entry) =>
        entry is TomlText text
        && double.TryParse(SavedText.Plain(text.Value), NumberStyles.Float, CultureInfo.InvariantCulture, out var quoted)
        && double.IsFinite(quoted)
            ? quoted
            : entry.As<TomlNumber>("a plain number such as 0.5, as it is a parameter: no formula, and no decimal comma").Value;
}
