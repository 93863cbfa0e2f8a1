using System.Collections.Immutable;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>
/// The program that runs the tool as its engine, as the Python package does with <c>--host PROCESS FOLDER COMMAND…</c>. The JSON
/// document and its arrays go into the folder, each message is a line of JSON on standard error, and the tool ends with the
/// host. Both sides ship in one wheel, so none of this is promised.
/// </summary>
/// <param name="process">The host's process, which is the tool's parent.</param>
/// <param name="folder">A scratch folder of the host's.</param>
internal sealed class Host(int process, string folder)
{
    /// <summary>Often enough for a progress bar, and for a lost host to be noticed at once.</summary>
    private static readonly TimeSpan Pulse = TimeSpan.FromSeconds(0.2);

    private Stream? arrays;

    /// <summary>What is under way, if anything.</summary>
    public string? Title { get; set; }

    /// <summary>The share of it that is done, or 0 where that is not known.</summary>
    public double Share { get; set; }

    /// <summary>Where the tool leaves what it needs for a report, and where the host puts that back to have it drawn.</summary>
    public string SnapshotPath => Path.Combine(folder, "snapshot");

    /// <summary>The host that the arguments name, if any, and the command that follows.</summary>
    public static (Host? Host, string[] Command) Of(string[] arguments) =>
        arguments is ["--host", var number, var folder, .. var command] && int.TryParse(number, out var process)
            ? (new(process, folder), command)
            : (null, arguments);

    /// <summary>Sends a note, a warning or an error.</summary>
    public static void Say(string kind, string text) => Send(kind, text, 0);

    /// <summary>Reports progress for as long as the host lives, and then returns.</summary>
    public void Attend()
    {
        do
        {
            Thread.Sleep(Pulse);
            Send("progress", Title ?? "Working", Share);
        }
        while (IsAlive());
    }

    public void WriteJson(Action<Utf8JsonWriter> write)
    {
        using var document = File.Create(Path.Combine(folder, "answer.json"));
        using var json = new Utf8JsonWriter(document);
        using (arrays = File.Create(Path.Combine(folder, "arrays")))
        {
            write(json);
        }
    }

    /// <summary>Writes numbers as raw doubles, and in their place in the document {"$shape": […], "$offset": bytes}.</summary>
    public void WriteArray(Utf8JsonWriter json, ReadOnlySpan<int> shape, ReadOnlySpan<ImmutableArray<double>> rows)
    {
        json.WriteStartObject();
        json.WriteStartArray("$shape");
        foreach (var length in shape)
        {
            json.WriteNumberValue(length);
        }

        json.WriteEndArray();
        json.WriteNumber("$offset", arrays!.Position);
        json.WriteEndObject();
        foreach (var row in rows)
        {
            arrays.Write(MemoryMarshal.AsBytes(row.AsSpan()));
        }
    }

    private static void Send(string kind, string text, double share) =>
        Console.Error.WriteLine(FormattableString.Invariant($$"""{"kind":"{{kind}}","text":"{{JsonEncodedText.Encode(Encoding.UTF8.GetBytes(text))}}","share":{{share}}}"""));

    /// <summary>On Unix a dead process keeps its number until it is waited for, but its children get a new parent at once.</summary>
    private bool IsAlive()
    {
        if (!OperatingSystem.IsWindows())
        {
            return ParentProcess() == process;
        }

        try
        {
            using var host = Process.GetProcessById(process);
            return !host.HasExited;
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    [DllImport("libc", EntryPoint = "getppid")]
    private static extern int ParentProcess();
}
