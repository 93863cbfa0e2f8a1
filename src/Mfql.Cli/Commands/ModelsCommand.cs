using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>mfql models: list the built-in models, or write one out as a file to edit.</summary>
internal static class ModelsCommand
{
    public static Command Create(Terminal terminal)
    {
        var name = new Argument<string?>("NAME")
        {
            Description = "The model to print. Without it, all are listed.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var command = new ToolCommand(
            "models",
            "List the built-in models, or write one out as a file to edit.",
            ("mfql models", "One line on each built-in model."),
            ("mfql models epidemic --out my-epidemic.toml", "A commented file to edit, and to pass to any command."))
        {
            name,
        };
        var file = Flags.Add(command, "--out", "FILE", "Write the model to this file, which must not exist yet.");
        var json = Flags.Json(command);
        command.SetAction(parsed => Run(terminal, parsed.GetValue(name), parsed.GetValue(file), parsed.GetValue(json)));
        return command;
    }

    private static int Run(Terminal terminal, string? name, string? path, bool asJson)
    {
        if (path is not null)
        {
            Require.That(name is not null, $"--out needs a model to write, as in: mfql models epidemic --out {path}");
            Require.That(!asJson, $"--out writes TOML and --json prints JSON. Choose one.");
            Save(Gallery.Text(name), path);
            terminal.Note($"Saved in {path}.");
        }
        else if (asJson)
        {
            WriteJson(terminal, name is null ? Gallery.Names : [name]);
        }
        else if (name is null)
        {
            var width = Gallery.Names.Max(known => known.Length);
            Gallery.Names.ToList().ForEach(known => terminal.Output.WriteLine($"{known.PadRight(width)}  {Gallery.Summary(known)}"));
        }
        else
        {
            terminal.Output.Write(Gallery.Text(name));
        }

        return ExitCode.Done;
    }

    private static void Save(string text, string path)
    {
        Require.That(path.Length > 0, $"--out needs the name of a file.");
        Require.That(!Path.Exists(path), $"{path} already exists, and is left as it is. Name a new file with --out.");
        AtomicFile.WriteText(path, Signature.None, text);
    }

    private static void WriteJson(Terminal terminal, IEnumerable<string> names) => terminal.WriteJson(json =>
    {
        json.WriteStartObject();
        json.WriteStartArray("models");
        foreach (var name in names)
        {
            json.WriteStartObject();
            json.WriteString("name", name);
            json.WriteString("summary", Gallery.Summary(name));
            json.WriteString("text", Gallery.Text(name));
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    });
}
