using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace Mfql.Studies;

/// <summary>All that is needed to build a model again: its text, the numbers of its tables, and what was changed. Result files hold one.</summary>
/// <remarks>A problem that is written in code has one too: see <see cref="Of"/>.</remarks>
public sealed record ModelSource
{
    /// <summary>The built-in name or the path, for messages.</summary>
    public required string Origin { get; init; }

    /// <summary>The model in TOML.</summary>
    public required string Text { get; init; }

    /// <summary>New values for some of the model's parameters.</summary>
    public IReadOnlyDictionary<string, double> Parameters { get; init; } = ImmutableDictionary<string, double>.Empty;

    /// <summary>
    /// Tables by name, each in place of the text's entry in [tables], if it has one. <see cref="Open"/> puts here those that the
    /// text reads from files, and nothing reads a file afterwards.
    /// </summary>
    public IReadOnlyDictionary<string, ModelTable> Tables { get; init; } = ImmutableDictionary<string, ModelTable>.Empty;

    /// <summary>How diffusions are put on the grid.</summary>
    public DiffusionScheme Scheme { get; init; }

    /// <summary>A horizon in place of the model's own.</summary>
    public int? Horizon { get; init; }

    /// <summary>
    /// The formulas that some parameters follow from t = 0 on, which make the model a transition: see <see cref="Model.Change"/>.
    /// They may read t, the tables and the parameters' old values.
    /// </summary>
    public IReadOnlyDictionary<string, string> Changes { get; init; } = ImmutableDictionary<string, string>.Empty;

    /// <summary>Whether the model has prices that clear a market, which is known without building it.</summary>
    internal bool HasUnknowns => (Outline?.Unknowns.Length ?? Parse().Section("unknowns")?.Entries.Count) > 0;

    /// <summary>For a problem that is written in code, what is saved in place of a text.</summary>
    [JsonInclude]
    internal ProblemOutline? Outline { get; init; }

    /// <summary>That problem itself, unless this source was loaded from a file.</summary>
    internal Problem? Code { get; private init; }

    /// <summary>
    /// The source of a model or a simulator that is written in code, so that an <see cref="Experiment"/> can run, save, resume and
    /// report it. Its variables, means and other settings are saved. Its functions are not, so a change in them goes unnoticed.
    /// </summary>
    /// <exception cref="ArgumentException">The problem's sizes or settings are out of range.</exception>
    public static ModelSource Of(Problem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return new() { Origin = "written in code", Text = "", Outline = ProblemOutline.Of(problem), Code = problem };
    }

    /// <summary>Reads a built-in model by its name, or a model file by its path, with the tables that it names.</summary>
    /// <exception cref="ModelFileException">A table cannot be read.</exception>
    /// <exception cref="ArgumentException">There is no such model, or the file cannot be read.</exception>
    public static ModelSource Open(string nameOrPath)
    {
        Require.That(!string.IsNullOrWhiteSpace(nameOrPath), $"A model needs a built-in name or a path, but none was given.");
        var isBuiltIn = Gallery.Names.Contains(nameOrPath);
        var source = new ModelSource { Origin = nameOrPath, Text = isBuiltIn ? Gallery.Text(nameOrPath) : ReadFile(nameOrPath) };
        return source.WithFiles(isBuiltIn ? Gallery.Bytes : new ModelFolder(nameOrPath).Read);
    }

    /// <summary>Builds the model. Of a simulator, or of code that was saved, it has only the variables and the names of the means.</summary>
    /// <exception cref="ModelFileException">The text is at fault, or does not fit the changes.</exception>
    public Model Build()
    {
        if (Outline is not null)
        {
            Require.That(
                this is { Text: "", Parameters.Count: 0, Tables.Count: 0, Scheme: DiffusionScheme.Moment, Horizon: null },
                $"A problem that is written in code has no text, parameters, tables, scheme or horizon to change here. Change the problem itself.");
            return Code as Model ?? Outline.ToModel();
        }

        var file = Parse();
        return Changes.Count > 0
            ? ChangeReader.Read(file, this)
            : new ModelReader(file, Tables).Read(ParameterReader.AsTerms(ParameterReader.Read(file, Parameters)), Parameters.Keys, Scheme, Horizon);
    }

    /// <summary>The value of every parameter, in the text's order, with <see cref="Parameters"/> applied.</summary>
    /// <exception cref="ModelFileException">The text is at fault, or lacks a parameter that is changed.</exception>
    public IReadOnlyDictionary<string, double> ParameterValues() => Outline is not null ? Parameters : ParameterReader.Read(Parse(), Parameters);

    /// <summary>Builds a model that is to be solved or learned, and so needs a discount below 1 or a horizon.</summary>
    internal Model BuildBounded()
    {
        var model = Build();
        if (Outline is null && model is { Horizon: null, Discount: >= 1 })
        {
            var file = Parse();
            throw (file["discount"] ?? file["discount_rate"] ?? file).Place.Error(
                "The model has neither a discount below 1 nor a horizon, so its costs add up without end.",
                "Give it one of the two at the top of the file, such as discount = 0.9.");
        }

        return model;
    }

    /// <summary>The source with the numbers of the files that its tables name. A fault in the text itself is left for <see cref="Build"/>.</summary>
    internal ModelSource WithFiles(Func<string, byte[]> open)
    {
        TomlSection file;
        try
        {
            file = Parse();
        }
        catch (ModelFileException)
        {
            return this;
        }

        return TableReader.Load(file, open) is { Count: > 0 } tables ? this with { Tables = tables } : this;
    }

    private static string ReadFile(string path)
    {
        Require.That(!Directory.Exists(path), $"{path} is a folder, not a model file.");
        try
        {
            using var stream = File.OpenRead(path);
            return SavedText.Read(stream, path);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            var folder = Path.GetDirectoryName(path) ?? "";
            var files = Directory.Exists(Path.Combine(folder, "."))
                ? Directory.EnumerateFiles(Path.Combine(folder, "."), "*.toml", new EnumerationOptions())
                : [];
            var known = files.Select(file => Path.Combine(folder, Path.GetFileName(file))).Order(StringComparer.Ordinal);
            var hint = Spelling.Hint(path, Gallery.Names.Concat(known));
            throw new ArgumentException($"There is no file or built-in model '{path}'. {hint}", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ArgumentException($"{path} cannot be read. {error.Message}", error);
        }
    }

    private TomlSection Parse()
    {
        ArgumentNullException.ThrowIfNull(Text);
        ArgumentNullException.ThrowIfNull(Parameters);
        ArgumentNullException.ThrowIfNull(Tables);
        ArgumentNullException.ThrowIfNull(Changes);
        return FileLayout.Checked(TomlReader.Read(Origin, Text));
    }
}
