using System.Collections.Immutable;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>All that a report needs, for a <see cref="Host"/> to keep until it wants one. Unlike saved results, it has no numbers in decimals.</summary>
/// <param name="Results">The results of an experiment, or else null.</param>
/// <param name="Sweep">Those of a sweep, or else null.</param>
internal sealed record Snapshot(ExperimentResults? Results = null, SavedSweep? Sweep = null)
{
    private static readonly JsonSerializerOptions Format = NewFormat();

    /// <summary>The serializer takes a third as long to learn the types as a small solve takes, so it does that on another core meanwhile.</summary>
    public static void PrepareFor(Host? host)
    {
        if (host is not null)
        {
            Task.Run(() => Format.GetTypeInfo(typeof(Snapshot)));
        }
    }

    /// <summary>Draws the snapshot in a file into a folder, and returns the path of the page.</summary>
    public static string Draw(string path, string folder)
    {
        using var file = File.OpenRead(path);
        var (results, sweep) = JsonSerializer.Deserialize<Snapshot>(file, Format)!;
        return results is null ? Report.Write(sweep!, folder) : Report.Write(results, folder);
    }

    /// <summary>Leaves this for the host, if there is one.</summary>
    public void LeaveFor(Host? host)
    {
        if (host is not null)
        {
            using var file = File.Create(host.SnapshotPath);
            JsonSerializer.Serialize(file, this, Format);
        }
    }

    /// <summary>Only options that are read-only remember what they have learned.</summary>
    private static JsonSerializerOptions NewFormat()
    {
        var format = new JsonSerializerOptions(SavedJson.Options) { Converters = { new RawNumbers() } };
        format.MakeReadOnly();
        return format;
    }

    private sealed class RawNumbers : JsonConverter<ImmutableArray<double>>
    {
        public override ImmutableArray<double> Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            [.. MemoryMarshal.Cast<byte, double>(reader.GetBytesFromBase64())];

        public override void Write(Utf8JsonWriter writer, ImmutableArray<double> value, JsonSerializerOptions options) =>
            writer.WriteBase64StringValue(MemoryMarshal.AsBytes(value.AsSpan()));
    }
}
