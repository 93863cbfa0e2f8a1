namespace Mfql.Studies;

/// <summary>What a name in a formula stands for.</summary>
internal abstract record Meaning
{
    /// <summary>A number, with what is known of it beyond its term.</summary>
    /// <param name="Term">The term.</param>
    /// <param name="Variable">The variable whose value it is, if it is one.</param>
    public sealed record Value(Term Term, Variable? Variable = null) : Meaning
    {
        /// <summary>The labels that it may stand for: its own, or those of the branches of an 'if'.</summary>
        public IReadOnlyList<string> Labels { get; init; } = [];

        public bool IsLabel => Labels.Count == 1 && Term.Reads == Reads.Nothing;
    }

    /// <summary>An entry of [define].</summary>
    /// <param name="Arguments">The names of its arguments, if it has any.</param>
    /// <param name="Body">Its formula.</param>
    public sealed record Definition(IReadOnlyList<string> Arguments, TomlNode Body) : Meaning;

    /// <summary>An entry of [tables].</summary>
    public sealed record Table(ModelTable Entries) : Meaning;

    /// <summary>A mean that has an entry for each combination of some variables.</summary>
    public sealed record IndexedMean(int Index, IReadOnlyList<GridPoints> Axes) : Meaning;
}
