using System.Text.Json;
using System.Text.Json.Nodes;

namespace Mfql.Studies;

/// <summary>The part of a report that says how to get its results again.</summary>
internal static class SettingsSection
{
    /// <summary>The settings are read as they are saved, so that none can be forgotten.</summary>
    public static Section Of(Experiment experiment, string version)
    {
        var source = experiment.Source;
        var options = JsonSerializer.SerializeToNode((object?)experiment.Learn ?? experiment.Solve, SavedJson.Options)!.AsObject();
        if (experiment.Iterations is { } iterations)
        {
            options["iterations"] = iterations;
        }

        if (experiment.Iterations is not null || experiment.Learn?.Samples is not null)
        {
            options.Remove("episodes");
        }

        string[][] settings =
        [
            ["model", source.Origin],
            .. source.Horizon is { } horizon ? [["horizon", $"{horizon}"]] : Array.Empty<string[]>(),
            .. source.Changes.Select(string[] (change) => ["change", $"{change.Key} = {change.Value}"]),
            .. source.Outline is null ? [["scheme", source.Scheme.Spelled()]] : Array.Empty<string[]>(),
            .. options.Select(string[] (option) => [JsonNamingPolicy.KebabCaseLower.ConvertName(option.Key), Text(option.Value)]),
            ["Mfql's version", version],
        ];
        string[][] parameters = [.. source.ParameterValues().Select(string[] (parameter) => [parameter.Key, $"{parameter.Value}"])];
        PageTable[] tables = [new("What is not listed is the method's default.", ["Setting", "Value"], settings),
            new("", ["Parameter", "Value"], parameters)];
        return new("Settings") { Tables = [.. tables.Where(table => table.Rows.Count > 0)], Listing = source.Outline is null ? source.Text : null };
    }

    private static string Text(JsonNode? value) =>
        value is JsonObject members ? string.Join(", ", members.Select(member => $"{member.Key} {member.Value}")) : $"{value}";
}
