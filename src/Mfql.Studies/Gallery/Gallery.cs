using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>The built-in models. Each is a commented model file, which <see cref="ModelFile.Load"/> reads by its name.</summary>
public static class Gallery
{
    private const string Folder = "Gallery/";

    /// <summary>The names of the built-in models, in alphabetical order.</summary>
    public static ImmutableArray<string> Names { get; } =
    [
        .. typeof(Gallery).Assembly.GetManifestResourceNames()
            .Where(resource => resource.StartsWith(Folder, StringComparison.Ordinal))
            .Select(resource => Path.GetFileNameWithoutExtension(resource))
            .Order(StringComparer.Ordinal),
    ];

    /// <summary>A built-in model's file.</summary>
    /// <exception cref="ArgumentException">There is no such model.</exception>
    public static string Text(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        using var reader = new StreamReader(typeof(Gallery).Assembly.GetManifestResourceStream($"{Folder}{name}.toml")
            ?? throw new ArgumentException($"There is no built-in model '{name}'. {Spelling.Hint(name, Names)}"));
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    /// <summary>One line on a built-in model: the comment that opens its file.</summary>
    /// <exception cref="ArgumentException">There is no such model.</exception>
    public static string Summary(string name) => Text(name).Split('\n')[0].TrimStart('#', ' ');

    /// <summary>The library's benchmark, which brings the closed forms, if a text is the gallery's file of it.</summary>
    internal static LinearQuadratic? Benchmark(string text, IReadOnlyDictionary<string, double> parameters) =>
        text.ReplaceLineEndings("\n") != Text("linear-quadratic") ? null : new()
        {
            C1 = parameters["c1"],
            C2 = parameters["c2"],
            C3 = parameters["c3"],
            C4 = parameters["c4"],
            C5 = parameters["c5"],
            Beta = parameters["beta"],
            Sigma = parameters["sigma"],
            TimeStep = parameters["dt"],
            States = Variable.Grid("x", parameters["x_min"], parameters["x_max"], parameters["dx"]),
            Actions = Variable.Grid("a", parameters["a_min"], parameters["a_max"], parameters["da"]),
        };
}
