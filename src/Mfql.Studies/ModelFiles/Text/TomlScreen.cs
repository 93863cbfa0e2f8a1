using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>
/// Readies a text for the TOML parser, which takes only ASCII outside strings. Each character keeps its offset, so names
/// and places are read from the original. Slips that the parser would report obscurely, or misread, are named here.
/// </summary>
internal static partial class TomlScreen
{
    public const string DecimalComma = "A number takes a decimal point, not a decimal comma, and no separator between thousands.";

    /// <summary>A letter that is part of no TOML number.</summary>
    private const char StandIn = 'q';

    /// <summary>The length of \U0001F600, which stands for one character.</summary>
    private const int LongestEscape = 10;

    public static string Screen(SourcePlace file)
    {
        var screened = file.Text.ToCharArray();
        var brackets = new Brackets(file.At, "[{", "]}");
        for (var offset = 0; offset < screened.Length;)
        {
            var (character, length) = (file.Text[offset], 1);
            if (character is '#' or '"' or '\'')
            {
                length = CommentOrString().Match(file.Text, offset) is { Success: true } found
                    ? found.Length
                    : throw file.At(offset).Error($"This text is never closed. End it with a straight {character} like the one that opens it.");
            }

            if (character == '#')
            {
                screened.AsSpan(offset, length).Fill(' ');
            }
            else if (length > LongestEscape * FileLimits.FormulaLength)
            {
                // The parser would make a message for each bad character of a text before it reported the first.
                throw file.At(offset).Error($"This text is longer than the limit of {FileLimits.FormulaLength:N0} characters.");
            }
            else if (file.Text.IndexOf(SavedText.Undecoded, offset, length) is >= 0 and var undecoded)
            {
                throw file.At(undecoded).Error(
                    $"This character is in a legacy code page, which does not tell which letter it is. Save the file as UTF-8.");
            }
            else if (length == 1)
            {
                screened[offset] = Screen(file.At(offset), brackets);
            }

            offset += length;
        }

        brackets.RequireClosed();
        return new(screened);
    }

    /// <summary>Whether the character at an offset is a comma with a whole number right before it and a digit right after.</summary>
    public static bool MayBeDecimalComma(string text, int offset) => TightComma().IsMatch(text, offset);

    private static char Screen(SourcePlace place, Brackets brackets)
    {
        var character = SavedText.Plain(place.Text[place.Offset]);
        brackets.Meet(character, place.Offset);
        return character switch
        {
            '“' or '”' or '„' or '‘' or '’' or '‚' or '«' or '»' =>
                throw place.Error($"{character} is a curly quote. Use the straight one: \"."),
            ',' when brackets.Innermost != '[' && MayBeDecimalComma(place.Text, place.Offset) => throw place.Error(DecimalComma, null),
            '`' => throw place.Error($"A backtick has no meaning here. If the text came from Markdown, remove the ``` lines around it."),
            ';' => throw place.Error($"Commas separate items, not semicolons, and a comment starts with #. {DecimalComma}"),
            (>= ' ' and <= '~') or '\t' or '\n' => character,
            _ when Names.IsPart(character) => StandIn,
            _ => throw place.Error($"The character '{System.Text.Rune.GetRuneAt(place.Text, place.Offset)}' has no meaning here."),
        };
    }

    [GeneratedRegex(""""""\G(#.*|"""(?>[^\\"]+|\\[\s\S]|"(?!""))*"{3,5}|'''[\s\S]*?'{3,5}|"(?!"")(?>[^\\"\n]+|\\.)*"|'(?!'')[^'\n]*')"""""")]
    private static partial Regex CommentOrString();

    [GeneratedRegex(@"\G(?<=(?<![\w.])[0-9]+),[0-9]")]
    private static partial Regex TightComma();
}
