using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json;

namespace Mfql.Studies;

/// <summary>The envelope of every saved JSON file: the format's number, Mfql's version, a checksum and the content.</summary>
internal static class SavedFile
{
    /// <summary>Raise this when an older Mfql would misread a file, and go on reading the earlier formats.</summary>
    public const int Format = 1;

    private static readonly Signature Envelope = new(@"\{\s*""format"": \d+,\s*""mfql"": ");

    private static string MfqlVersion => ExperimentResults.CurrentVersion;

    public static void Write<T>(string path, T value)
    {
        var content = JsonSerializer.SerializeToUtf8Bytes(value, SavedJson.Options);
        AtomicFile.Write(path, Envelope, stream =>
        {
            using var json = new Utf8JsonWriter(stream, new() { Indented = true, NewLine = "\n" });
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.WriteString("mfql", MfqlVersion);
            json.WriteString("sha256", Checksum(content));
            json.WritePropertyName("content");
            json.WriteRawValue(content, skipInputValidation: true);
            json.WriteEndObject();
        });
    }

    public static T Read<T>(string path)
    {
        try
        {
            using var stream = File.OpenRead(path);
            using var document = JsonDocument.Parse(stream);
            var root = document.RootElement;
            RequireKnown(path, root.GetProperty("format").GetInt32());
            var content = root.GetProperty("content");
            return root.GetProperty("sha256").ValueEquals(Checksum(JsonMarshal.GetRawUtf8Value(content)))
                ? content.Deserialize<T>(SavedJson.Options) ?? throw Damaged(path, "it has no content")
                : throw Damaged(path, "its checksum does not match");
        }
        catch (Exception error)
            when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException or ArgumentException)
        {
            throw Damaged(path, "it is cut short, or is not a file that Mfql wrote", error);
        }
    }

    /// <summary>What a file holds, or null if it is missing or damaged.</summary>
    public static T? ReadIfSound<T>(string path)
        where T : class
    {
        try
        {
            return File.Exists(path) ? Read<T>(path) : null;
        }
        catch (IOException error) when (error.InnerException is InvalidDataException)
        {
            return null;
        }
    }

    public static void RequireKnown(string path, int format)
    {
        if (format > Format)
        {
            throw new IOException(
                $"{path} has format {format}, which is newer than the format {Format} of Mfql {MfqlVersion}. Update Mfql to read it.");
        }

        if (format < 1)
        {
            throw Damaged(path, $"there is no format {format}");
        }
    }

    public static IOException Damaged(string path, string cause, Exception? inner = null) =>
        new($"{path} is damaged: {cause}. Restore it, or move it away and repeat the command that made it: the rest of the work is kept.",
            new InvalidDataException(cause, inner));

    private static string Checksum(ReadOnlySpan<byte> content) => Convert.ToHexStringLower(SHA256.HashData(content));
}
