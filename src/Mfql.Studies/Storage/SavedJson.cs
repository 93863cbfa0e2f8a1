using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Mfql.Studies;

/// <summary>How settings and results are written as JSON, and how two sets of settings differ.</summary>
internal static class SavedJson
{
    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        IgnoreReadOnlyProperties = true,
        RespectNullableAnnotations = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower), new RateConverter(), new SavedTable.Converter() },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { DropWhatChangesNoResult } },
    };

    /// <summary>Refuses to go on from what was saved at a path unless the settings are the same, and names those that changed.</summary>
    public static void RequireSame<T>(string path, T saved, T wanted)
    {
        var changes = string.Join(
            "; ", Changes("", JsonSerializer.SerializeToNode(saved, Options), JsonSerializer.SerializeToNode(wanted, Options)));
        if (changes.Length > 0)
        {
            throw new IOException($"{path} was saved with other settings: {changes}. Repeat the saved settings, or choose another folder.");
        }
    }

    private static IEnumerable<string> Changes(string name, JsonNode? saved, JsonNode? wanted) => (name, saved, wanted) switch
    {
        (_, JsonObject before, JsonObject after) when name.EndsWith("source.tables", StringComparison.Ordinal) =>
            from table in before.Concat(after).Select(member => member.Key).Distinct()
            where !JsonNode.DeepEquals(before[table]?["sha256"], after[table]?["sha256"]) || !JsonNode.DeepEquals(before[table]?["shape"], after[table]?["shape"])
            select $"the numbers of the table {Prose.Visible(table)} have changed",

        (_, JsonObject before, JsonObject after) =>
            before.Concat(after).Select(member => member.Key).Distinct().SelectMany(key => Changes($"{name}.{key}", before[key], after[key])),

        (".axes", JsonArray before, JsonArray after) when !JsonNode.DeepEquals(before, after) =>
            [$"the sweep varied {Axes(before)} and now varies {Axes(after)}"],

        // An experiment has one of the two, so one remark does for both.
        (".learn" or ".experiment.learn", _, _) => [saved is null ? "it was solved, and not learned" : "it was learned, and not solved"],
        (".solve" or ".experiment.solve", _, _) => [],

        // A model is the same wherever its file is, and whatever its line ends.
        _ when name.EndsWith(".source.origin", StringComparison.Ordinal) => [],
        _ when name.EndsWith(".source.outline.checksum", StringComparison.Ordinal) =>
            JsonNode.DeepEquals(saved, wanted) ? [] : ["the problem's initial distribution, allowed actions or means have changed"],
        _ when name.EndsWith(".source.text", StringComparison.Ordinal) =>
            $"{saved}".ReplaceLineEndings() == $"{wanted}".ReplaceLineEndings() ? [] : ["the model's text has changed"],
        _ => JsonNode.DeepEquals(saved, wanted) ? [] : [$"{name[1..]} was {Brief(saved)} and is now {Brief(wanted)}"],
    };

    private static string Axes(JsonArray axes) =>
        Prose.List(axes.Select(axis => $"{axis!["name"]} over {Brief(axis["values"]).Replace("\"", "", StringComparison.Ordinal)}"));

    private static string Brief(JsonNode? value) => value?.ToJsonString() switch
    {
        null => "unset",
        { Length: > 120 } text => text[..120] + "…",
        var text => text,
    };

    private static void DropWhatChangesNoResult(JsonTypeInfo type)
    {
        if (type.Type == typeof(LearnOptions) || type.Type == typeof(SolveOptions))
        {
            type.Properties.Where(property => property.Name is "threads" or "checkpoints" or "progress")
                .ToList()
                .ForEach(property => type.Properties.Remove(property));
        }
    }

    /// <summary>A rate is {"omega": ω} or {"constant": ρ}.</summary>
    private sealed class RateConverter : JsonConverter<LearningRate>
    {
        public override LearningRate Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var rate = JsonElement.ParseValue(ref reader);
            return rate.TryGetProperty("omega", out var omega)
                ? LearningRate.Decaying(omega.GetDouble())
                : LearningRate.Constant(rate.GetProperty("constant").GetDouble());
        }

        public override void Write(Utf8JsonWriter writer, LearningRate value, JsonSerializerOptions options)
        {
            writer.WriteStartObject();
            writer.WriteNumber(value.Exponent > 0 ? "omega" : "constant", value.Exponent > 0 ? value.Exponent : value.Scale);
            writer.WriteEndObject();
        }
    }
}
