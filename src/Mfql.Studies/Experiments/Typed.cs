using System.Globalization;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>A value as a user typed it, which reads the same in every locale.</summary>
/// <param name="Name">What it is a value of, for messages.</param>
/// <param name="Text">What was typed.</param>
internal readonly partial record struct Typed(string Name, string Text)
{
    public bool IsNumber => double.TryParse(Numeral, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value);

    public double Number => IsNumber ? double.Parse(Numeral, CultureInfo.InvariantCulture) : throw NotA("a finite number");

    /// <summary>A whole number, which may have an exponent, as 1.6e6 does.</summary>
    public long Whole => WholeBetween(long.MinValue, long.MaxValue);

    public int Count => (int)WholeBetween(int.MinValue, int.MaxValue);

    /// <summary>As in a model file, a number may have _ between two digits.</summary>
    private string Numeral => Text.Contains('_', StringComparison.Ordinal) ? DigitSeparator().Replace(Text, "") : Text;

    /// <summary>Splits NAME=VALUE.</summary>
    public (string Name, string Value) Assignment(string shape) =>
        Text.Split('=', 2, StringSplitOptions.TrimEntries) is [{ Length: > 0 } name, var value]
            ? (name, value)
            : throw new ArgumentException($"{Name} needs {shape}, but got '{Text}'.");

    public T Choice<T>()
        where T : struct, Enum => Enum.GetValues<T>()[Among([.. Enum.GetValues<T>().Select(choice => choice.Spelled())])];

    /// <summary>The place of the text among some names.</summary>
    public int Among(params string[] names) => Array.IndexOf(names, Text) is >= 0 and var index
        ? index
        : throw new ArgumentException($"{Name} cannot be '{Text}'. {Spelling.Hint(Text, names)}");

    [GeneratedRegex("(?<=[0-9])_(?=[0-9])")]
    private static partial Regex DigitSeparator();

    private long WholeBetween(long least, long most)
    {
        if (!IsNumber || !double.IsInteger(Number))
        {
            throw NotA("a whole number");
        }

        var fits = decimal.TryParse(Numeral, NumberStyles.Float, CultureInfo.InvariantCulture, out var exact) && exact >= least && exact <= most;
        return fits ? (long)exact : throw new ArgumentException($"{Name} is far too large at {Text}.");
    }

    private ArgumentException NotA(string kind)
    {
        var hasComma = (this with { Text = Text.Replace(",", "", StringComparison.Ordinal) }).IsNumber && !IsNumber;
        var advice = hasComma ? " Write a decimal point in place of a decimal comma, and no comma between thousands." : "";
        return new($"{Name} needs {kind}, but got '{Text}'.{advice}");
    }
}
