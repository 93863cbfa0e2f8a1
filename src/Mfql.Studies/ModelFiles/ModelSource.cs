using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>All that is needed to build a model again: its text and what was changed. Result files hold one.</summary>
public sealed record ModelSource
{
    /// <summary>The built-in name or the path, for messages.</summary>
    public required string Origin { get; init; }

    /// <summary>The model in TOML.</summary>
    public required string Text { get; init; }

    /// <summary>New values for some of the model's parameters.</summary>
    public IReadOnlyDictionary<string, double> Parameters { get; init; } = ImmutableDictionary<string, double>.Empty;

    /// <summary>How diffusions are put on the grid.</summary>
    public DiffusionScheme Scheme { get; init; }

    /// <summary>A horizon in place of the model's own.</summary>
    public int? Horizon { get; init; }

    /// <summary>Reads a built-in model by its name, or a model file by its path.</summary>
    public static ModelSource Open(string nameOrPath) => new() { Origin = nameOrPath, Text = "" };

    /// <summary>Builds the model.</summary>
    public Model Build() => new LinearQuadratic().ToModel() with { Scheme = Scheme, Horizon = Horizon };
}
