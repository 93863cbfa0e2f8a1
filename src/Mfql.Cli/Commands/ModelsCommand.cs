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
        var file = Flags.Add(command, "--out", "FILE", "Write the model to this file, which must not exist yet, and any table that it reads beside it.");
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
            terminal.Note($"Saved in {Prose.List(Save(name, path))}.");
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
            if (Gallery.Files(name) is { Count: > 0 } files)
            {
                terminal.Note($"This model reads {Prose.List(files.Keys)}, which --out FILE writes too.");
            }
        }

        return ExitCode.Done;
    }

    /// <summary>Writes a model and its tables, and returns their paths. A table that is there already, unchanged, serves this copy too.</summary>
    private static List<string> Save(string name, string path)
    {
        var text = Gallery.Text(name);
        Require.That(path.Length > 0, $"--out needs the name of a file.");
        Require.That(!Path.Exists(path), $"{path} already exists, and is left as it is. Name a new file with --out.");
        var tables = Gallery.Files(name)
            .Select(file => (Path: Path.Combine(Path.GetDirectoryName(path) ?? "", file.Key), Bytes: file.Value))
            .Where(table => !(new FileInfo(table.Path) is { Exists: true } there && there.Length == table.Bytes.Length && File.ReadAllBytes(table.Path).SequenceEqual(table.Bytes)))
            .ToList();
        foreach (var table in tables)
        {
            Require.That(Path.GetFileName(table.Path) != Path.GetFileName(path), $"{path} is the name of the model's table. Name another file with --out.");
            Require.That(!Path.Exists(table.Path), $"The model reads the table {table.Path}, but another file of that name already exists, and is left as it is. Choose another folder with --out.");
        }

        tables.ForEach(table => AtomicFile.Write(table.Path, Signature.None, stream => stream.Write(table.Bytes)));
        AtomicFile.WriteText(path, Signature.None, text);
        return [path, .. tables.Select(table => table.Path)];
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
