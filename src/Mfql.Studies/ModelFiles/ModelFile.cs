namespace Mfql.Studies;

/// <summary>Reads a model that is stated in TOML. To change its parameters, use <see cref="ModelSource"/>.</summary>
public static class ModelFile
{
    /// <summary>The model in a file, or the built-in model of that name.</summary>
    /// <exception cref="ArgumentException">The file cannot be read.</exception>
    /// <exception cref="ModelFileException">The file is at fault.</exception>
    public static Model Load(string nameOrPath) => ModelSource.Open(nameOrPath).Build();

    /// <summary>The model that a text states.</summary>
    /// <exception cref="ModelFileException">The text is at fault.</exception>
    public static Model Parse(string text) => new ModelSource { Origin = "model", Text = text }.Build();
}
