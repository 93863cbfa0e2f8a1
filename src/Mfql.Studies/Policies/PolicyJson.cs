using System.Text.Json;

namespace Mfql.Studies;

/// <summary>Reads policies from JSON: a bare array, an object with a "policy", or what the tool prints with --json.</summary>
/// <param name="file">The file's name in messages.</param>
internal sealed class PolicyJson(string file)
{
    public static List<GivenPolicy> Read(string file, ReadOnlyMemory<byte> text)
    {
        try
        {
            using var document = JsonDocument.Parse(text, new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip });
            var (reader, root) = (new PolicyJson(file), document.RootElement);
            return Member(root, "results") is { ValueKind: JsonValueKind.Array } results && results.GetArrayLength() > 0
                ? [.. results.EnumerateArray().Select(reader.Result)]
                : [root.ValueKind == JsonValueKind.Array ? reader.Table(root, "") : reader.Result(root)];
        }
        catch (JsonException error)
        {
            throw new ArgumentException($"{file}:{error.LineNumber + 1}:{error.BytePositionInLine + 1}: This is not JSON. {error.Message.Split(" LineNumber")[0]}", error);
        }
    }

    private static JsonElement? Member(JsonElement element, string name) =>
        element.ValueKind == JsonValueKind.Object && element.TryGetProperty(name, out var member) ? member : null;

    private static T? Choice<T>(JsonElement result, string name)
        where T : struct, Enum => Member(result, name) is { } choice ? new Typed($"The {name}", $"{choice}").Choice<T>() : null;

    private GivenPolicy Result(JsonElement result)
    {
        var policy = Table(Member(result, "policy") ?? throw new ArgumentException($"{file} has no \"policy\". Give an array by state and action, or what solve or learn prints with --json."), "policy");
        return policy with
        {
            Goal = Choice<Goal>(result, "goal"),
            Formulation = Choice<Formulation>(result, "formulation"),
            Claimed = Member(result, "distribution") is { } distribution ? Claim(Table(distribution, "distribution"), Member(result, "statistics")) : null,
        };
    }

    /// <summary>The population and the statistics, at each time if there are times. Nothing else of an outcome is read.</summary>
    private static Outcome Claim(GivenPolicy masses, JsonElement? statistics)
    {
        var named = statistics is { ValueKind: JsonValueKind.Object } members ? members.EnumerateObject().DistinctBy(member => member.Name).ToList() : [];
        var moments = masses.Probabilities.Chunk(masses.Shape[^1]).Select((distribution, time) => new Outcome
        {
            Distribution = [.. distribution],
            Policy = [],
            Value = [],
            Statistics = named
                .Select(member => (member.Name, Value: member.Value.ValueKind == JsonValueKind.Array ? member.Value.EnumerateArray().ElementAtOrDefault(time) : member.Value))
                .Where(member => member.Value.ValueKind == JsonValueKind.Number)
                .Select(member => (member.Name, member.Value.GetDouble()))
                .Named(),
        }).ToList();
        return masses.Shape.Length == 1 ? moments[0] : new Result(moments[0]) { Timeline = [.. moments] };
    }

    /// <summary>Arrays within arrays, which must all be as long as the first at their depth, or the name of a NumPy file in the same folder.</summary>
    private GivenPolicy Table(JsonElement table, string name)
    {
        if (table.ValueKind == JsonValueKind.String && table.GetString()!.EndsWith(".npy", StringComparison.Ordinal))
        {
            return PolicyFile.NumPy(file, new ModelFolder(file).Read(table.GetString()!));
        }

        List<int> shape = [];
        for (var first = table; first.ValueKind == JsonValueKind.Array && first.GetArrayLength() > 0; first = first[0])
        {
            shape.Add(first.GetArrayLength());
        }

        Require.That(shape.Count > 0, $"{file}: the {(name == "" ? "policy" : name)} must be an array of numbers, and not an empty one.");
        var (numbers, place) = (new List<double>(), new int[shape.Count]);
        Gather(table, 0);
        return new(file, [.. shape], [.. numbers]);

        void Gather(JsonElement element, int depth)
        {
            if (depth == shape.Count)
            {
                numbers.Add(element.ValueKind == JsonValueKind.Number ? element.GetDouble() : throw Fault(depth, $"this is {element.ValueKind.Spelled()}, and not a number"));
                return;
            }

            var length = element.ValueKind == JsonValueKind.Array ? element.GetArrayLength() : throw Fault(depth, "this is not an array, as the first at its depth is");
            if (length != shape[depth])
            {
                throw Fault(depth, $"this has {Prose.Count(length, "item")}, but the first at its depth has {shape[depth]}");
            }

            place[depth] = 0;
            foreach (var item in element.EnumerateArray())
            {
                Gather(item, depth + 1);
                place[depth]++;
            }
        }

        ArgumentException Fault(int depth, string cause) => new(
            $"{file}, {(shape.Count > 1 && depth >= shape.Count - 1 ? $"row {place[shape.Count - 2] + 1}, " : "")}at {name}{string.Concat(place[..depth].Select(index => $"[{index}]"))}: {cause}.");
    }
}
