namespace Mfql.Studies;

/// <summary>Which keys a model file has, and where. A key typed below a header falls into that table, which is easily missed.</summary>
internal static class FileLayout
{
    public static IReadOnlyList<string> TopKeys { get; } =
        ["name", "cost", "terminal_cost", "reward", "terminal_reward", "initial", "allowed", "discount", "horizon", "time_step", "discount_rate"];

    public static IReadOnlyList<string> Tables { get; } =
        ["parameters", "states", "actions", "population", "transitions", "diffusion", "define", "tables", "unknowns"];

    public static string[] GridKeys { get; } = ["from", "to", "step", "points", "power"];

    public static string[] AutoregressiveKeys { get; } = ["points", "persistence", "deviation", "mean"];

    public static string[] TableKeys { get; } = ["file", "column", "decimal"];

    public static string[] MeanKeys { get; } = ["mean", "by", "local"];

    public static string[] UnknownKeys { get; } = ["between", "zero"];

    public static string[] RuleKeys { get; } = ["when", "to", "probability", "weight", "for", "interpolate"];

    public static string[] DiffusionKeys { get; } = ["drift", "volatility"];

    public static string HowToVary(string key) => $"To vary {key}, add a parameter and use it as the value of that key.";

    public static TomlSection Checked(TomlSection file)
    {
        if (file.Entries.Count == 0)
        {
            throw file.Place.Error($"The file is empty. A model needs a cost, [states] and [actions]; 'mfql models epidemic' prints one.");
        }

        var tables = file.WithOnly([.. TopKeys, .. Tables]).Entries.SelectMany(entry => entry switch
        {
            TomlList list => list.Items,
            TomlSection { Key: "diffusion" } diffusions => diffusions.Entries,
            _ => [entry],
        });
        foreach (var table in tables.OfType<TomlSection>())
        {
            RequireAtTop(file, table.Entries.Where(entry => (table.Key, entry) switch
            {
                ("parameters", TomlNumber) or ("define", _) or (_, TomlList or TomlSection) => false,
                ("population", TomlText text) => !text.Value.Contains("mean"),
                _ => true,
            }));
        }

        return file;
    }

    /// <summary>A parameter or a definition may be called horizon, but if no formula uses it, it was meant to be the horizon.</summary>
    public static void RequireNoStrayParameter(TomlSection file, NameScope scope) =>
        RequireAtTop(file, (file.Section("parameters")?.Entries ?? []).Concat(file.Section("define")?.Entries ?? []).Where(entry => !scope.WasUsed(entry.Key)));

    private static void RequireAtTop(TomlSection file, IEnumerable<TomlNode> entries)
    {
        if (entries.FirstOrDefault(entry => TopKeys.Contains(entry.Key) && file[entry.Key] is null && !IsFreeName(entry.Key)) is { } stray)
        {
            throw stray.KeyPlace.Error($"'{stray.Key}' belongs at the top of the file, above the first [table].");
        }

        // Beside a cost, these words are names like any other.
        bool IsFreeName(string key) => key is "reward" or "terminal_reward" && file["cost"] is not null;
    }
}
