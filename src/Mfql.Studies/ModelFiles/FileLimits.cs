namespace Mfql.Studies;

/// <summary>The largest model file that is read. <see cref="Limits"/> bounds the model that it states.</summary>
internal static class FileLimits
{
    public const int Bytes = 4_000_000;

    /// <summary>Brackets within brackets, in the TOML and in a formula. Both parsers recurse on nothing else.</summary>
    public const int Nesting = 64;

    public const int FormulaLength = 20_000;

    /// <summary>Operations on the results of operations. A sum of n terms is n deep.</summary>
    public const int FormulaDepth = 500;

    public const int NameLength = 200;

    /// <summary>The variables of the states, and of the actions.</summary>
    public const int Variables = 32;

    /// <summary>Numbers, names and operations in all formulas, once sums, definitions and 'for' are written out.</summary>
    public const int ExpandedParts = 2_000_000;

    /// <summary>The depth of a formula with its definitions written out.</summary>
    public const int ExpandedDepth = 1_000;

    /// <summary>Rules, with 'for' and 'interpolate' written out.</summary>
    public const int Rules = 10_000;

    /// <summary>A table's file: ten million numbers with all their digits take half of this.</summary>
    public const int TableBytes = 500_000_000;

    /// <summary>The tables that are read from files.</summary>
    public const int TableFiles = 256;

    /// <summary>Their numbers together, which must leave room for the results in a saved file of 2 GB.</summary>
    public const int AllTableNumbers = 4 * ModelTable.MostNumbers;
}
