namespace Mfql.Studies;

/// <summary>A fault at a place in a model file. The message reads "file:line:column: cause".</summary>
public sealed class ModelFileException : ModelException
{
    internal ModelFileException(string origin, int line, int column, string cause)
        : base($"{origin}:{line}:{column}: {cause}") => (Origin, Line, Column) = (origin, line, column);

    /// <summary>The file's path, or the built-in model's name.</summary>
    public string Origin { get; }

    /// <summary>The line, counted from 1.</summary>
    public int Line { get; }

    /// <summary>The character within the line, counted from 1.</summary>
    public int Column { get; }
}
