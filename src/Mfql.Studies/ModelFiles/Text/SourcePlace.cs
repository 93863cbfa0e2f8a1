using System.Globalization;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>A character of a model file, at which an error can be reported.</summary>
/// <param name="Origin">The file's name in messages.</param>
/// <param name="Text">The whole file, with LF line ends.</param>
/// <param name="Offset">The character's index in the text.</param>
internal readonly partial record struct SourcePlace(string Origin, string Text, int Offset)
{
    public int Line => Before.Count('\n') + 1;

    public int Column => new StringInfo(Before[(Before.LastIndexOf('\n') + 1)..].ToString()).LengthInTextElements + 1;

    private ReadOnlySpan<char> Before => Text.AsSpan(0, Math.Clamp(Offset, 0, Text.Length));

    public SourcePlace At(int offset) => this with { Offset = offset };

    public ModelFileException Error(FormattableString cause) => Error(cause.ToString(CultureInfo.InvariantCulture), null);

    /// <summary>The error for a message made elsewhere, which may quote the file and so must not reach a terminal raw.</summary>
    public ModelFileException Error(string message, string? advice) => new(Origin, Line, Column, Invisible().Replace(
        advice is null ? message : $"{message} {advice}",
        found => $"U+{(int)found.Value[0]:X4}"));

    /// <summary>Runs a step that may refuse its arguments, and reports a refusal here.</summary>
    public T Locate<T>(Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ArgumentException refusal)
        {
            throw Error(refusal.Message, null);
        }
    }

    public override string ToString() => $"line {Line}, column {Column}";

    [GeneratedRegex(@"[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]")]
    private static partial Regex Invisible();
}
