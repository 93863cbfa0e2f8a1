namespace Mfql.Studies;

/// <summary>A formula as it was typed, before its names are looked up.</summary>
/// <param name="Offset">Where its number, name or operator stands in the formula's text.</param>
internal abstract record Formula(int Offset)
{
    public virtual int Depth => 1;

    public sealed record Number(int Offset, double Value) : Formula(Offset);

    public sealed record Name(int Offset, string Text) : Formula(Offset);

    /// <summary>An entry of a table or of an indexed mean.</summary>
    public sealed record Lookup(int Offset, string Table, IReadOnlyList<Formula> Indices) : Formula(Offset)
    {
        public override int Depth { get; } = 1 + Indices.Max(index => index.Depth);
    }

    /// <summary>A sum over the whole numbers from the first to the last or, without a last, over the variable that the first names.</summary>
    public sealed record Sum(int Offset, Formula Body, Name Index, Formula First, Formula? Last) : Formula(Offset)
    {
        public override int Depth { get; } = 1 + Math.Max(Body.Depth, Math.Max(First.Depth, Last?.Depth ?? 0));
    }

    /// <summary>A function or an operator, with its arguments.</summary>
    public sealed record Invocation(int Offset, string Function, params IReadOnlyList<Formula> Arguments) : Formula(Offset)
    {
        public override int Depth { get; } = 1 + Arguments.Select(argument => argument.Depth).DefaultIfEmpty().Max();

        public bool IsOperator { get; init; }

        /// <summary>The offsets of the commas between a function's arguments.</summary>
        public IReadOnlyList<int> Commas { get; init; } = [];
    }
}
