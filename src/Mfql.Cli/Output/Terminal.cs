using System.Buffers;
using System.Text;
using System.Text.Json;
using Mfql.Studies;
using Spectre.Console;

namespace Mfql.Cli;

/// <summary>Where a command writes, and how it learns of Ctrl-C.</summary>
/// <param name="output">Receives results, and nothing else.</param>
/// <param name="error">Receives progress, notes, warnings and errors.</param>
/// <param name="cancellation">Set by SIGINT and SIGTERM.</param>
internal sealed class Terminal(TextWriter output, TextWriter error, CancellationToken cancellation)
{
    /// <summary>The width of tables and sentences in a file or a pipe.</summary>
    private const int PlainWidth = 110;

    public TextWriter Output => output;

    public TextWriter Error => error;

    public CancellationToken Cancellation => cancellation;

    /// <summary>The program that takes documents, messages and progress in place of a person, if any.</summary>
    public Host? Host { get; init; }

    /// <summary>Standard output for tables. It has colour only on a terminal. Pass users' text through <see cref="Escaped"/>.</summary>
    public IAnsiConsole Screen => field ??= ConsoleOn(output, output == Console.Out && !Console.IsOutputRedirected);

    private bool ShowsBars => error == Console.Error && !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Text that cannot move the cursor, recolour or reorder a line, or act as Spectre's markup.</summary>
    public static string Escaped(string text) => Markup.Escape(Prose.Visible(text));

    /// <summary>Sends results to another writer, before any has been shown.</summary>
    public void Divert(TextWriter writer) => output = writer;

    /// <summary>Writes a message of one or more lines to standard error.</summary>
    public void Note(string message) => Say(null, message);

    /// <summary>Writes a warning, if there is one.</summary>
    public void Warn(string? message)
    {
        if (message is not null)
        {
            Say("warning", message);
        }
    }

    /// <summary>Says that the work is left behind, and brings back the cursor that a progress bar hides.</summary>
    public void Abandon()
    {
        error.Write(ShowsBars ? "\e[?25h\n" : "");
        Note("Interrupted, without waiting for the step under way. What was saved before is kept.");
    }

    public void Fail(string message) => Say("error", message);

    /// <summary>Prints one JSON document, whole or not at all. It is ASCII: other characters are escaped.</summary>
    public void WriteJson(Action<Utf8JsonWriter> write)
    {
        if (Host is not null)
        {
            Host.WriteJson(write);
            return;
        }

        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            write(json);
        }

        const int Piece = 1 << 16;
        for (var start = 0; start < buffer.WrittenCount; start += Piece)
        {
            output.Write(Encoding.ASCII.GetString(buffer.WrittenSpan.Slice(start, Math.Min(Piece, buffer.WrittenCount - start))));
        }

        output.WriteLine();
    }

    /// <summary>Does some work, which may report the share done from any thread. A terminal shows a bar with the time left.</summary>
    public void ShowProgress(string title, Action<Action<double>> work)
    {
        if (Host is { } host)
        {
            (host.Title, host.Share) = (title, 0);
            work(share => host.Share = Math.Max(host.Share, share));
        }
        else if (ShowsBars)
        {
            ProgressBar.Show(ConsoleOn(error, isTerminal: true), title, work);
        }
        else
        {
            work(_ => { });
        }
    }

    private void Say(string? kind, string message)
    {
        var text = string.Join(error.NewLine, message.Replace("\r\n", "\n").Split('\n').Select(line => Prose.Visible(line)));
        if (Host is not null)
        {
            Host.Say(kind ?? "note", text);
        }
        else
        {
            error.WriteLine(kind is null ? text : $"{kind}: {text}");
        }
    }

    private static IAnsiConsole ConsoleOn(TextWriter writer, bool isTerminal)
    {
        var console = AnsiConsole.Create(new()
        {
            Out = new AnsiConsoleOutput(writer),
            Ansi = isTerminal ? AnsiSupport.Detect : AnsiSupport.No,
            ColorSystem = isTerminal ? ColorSystemSupport.Detect : ColorSystemSupport.NoColors,
            Interactive = isTerminal ? InteractionSupport.Yes : InteractionSupport.No,
            Enrichment = new() { UseDefaultEnrichers = false },
        });
        console.Profile.Capabilities.Unicode = true;
        console.Profile.Width = isTerminal ? Math.Max(console.Profile.Width, 20) : PlainWidth;
        return console;
    }
}
