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
            .Where(resource => resource.StartsWith(Folder, StringComparison.Ordinal) && Path.GetExtension(resource) == ".toml")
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

    /// <summary>The files that a built-in model's tables name.</summary>
    internal static IReadOnlyDictionary<string, byte[]> Files(string name)
    {
        var files = new Dictionary<string, byte[]>();
        new ModelSource { Origin = name, Text = Text(name) }.WithFiles(file => files[file] = Bytes(file));
        return files;
    }

    internal static byte[] Bytes(string file)
    {
        using var stream = typeof(Gallery).Assembly.GetManifestResourceStream(Folder + file) ?? throw new ArgumentException($"There is no built-in table '{file}'.");
        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return bytes;
    }
}
