using System.Text;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Turns a file, in whichever form an editor saved it, into one form of text.</summary>
internal static partial class SavedText
{
    /// <summary>What a byte that is not UTF-8 becomes. It is harmless in a comment, and refused elsewhere.</summary>
    public const char Undecoded = '\uFFFD';

    /// <summary>Decodes UTF-8, UTF-16 or UTF-32. It reads no further than the limit, as a pipe has no length to ask for.</summary>
    public static string Read(Stream stream, string origin)
    {
        var bytes = GC.AllocateUninitializedArray<byte>(FileLimits.Bytes + 1);
        var length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
        RequireSize(length, origin);

        return Tidy(EncodingOf(bytes.AsSpan(0, length)).GetString(bytes, 0, length));
    }

    /// <summary>The encoding that a file's first bytes show. Without a byte-order mark, UTF-16 shows in the zero half of the first character.</summary>
    public static Encoding EncodingOf(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => Encoding.UTF8,
    };

    public static void RequireSize(int length, string origin)
    {
        if (length > FileLimits.Bytes)
        {
            throw new SourcePlace(origin, "", 0).Error($"The file is larger than the limit of {FileLimits.Bytes:N0} bytes.");
        }
    }

    /// <summary>The text with LF line ends and composed accents, and without a byte-order mark or a DOS end-of-file mark.</summary>
    public static string Tidy(string text) =>
        Compose(text.TrimStart('\uFEFF').TrimEnd('\u001A').Replace("\r\n", "\n").Replace('\r', '\n'));

    /// <summary>Gives names that look alike one spelling: é as one character, and the micro sign as the Greek mu.</summary>
    public static string Compose(string text) => Ascii.IsValid(text) || PileOfAccents().IsMatch(text)
        ? text
        : Accents.Compose(text.Replace('\uFFFE', Undecoded).Replace('\u00B5', '\u03BC'));

    /// <summary>The keyboard's character for one that a word processor, a typeset page or a full-width input method puts in its place.</summary>
    public static char Plain(char character) => character switch
    {
        '\u2212' or (>= '\u2010' and <= '\u2014') => '-',
        '×' or '·' or '⋅' or '∗' => '*',
        '÷' => '/',
        >= '（' and <= '＿' or >= 'ａ' and <= 'ｚ' => (char)(character - '（' + '('),
        '\u200B' or '\uFEFF' => ' ',
        _ => character > '\u007F' && char.IsWhiteSpace(character) ? ' ' : character,
    };

    public static string Plain(string text) => Ascii.IsValid(text) ? text : string.Concat(text.Select(Plain));

    /// <summary>No language has such a pile, and composing one takes time in the square of its height.</summary>
    [GeneratedRegex(@"\p{M}{32}")]
    private static partial Regex PileOfAccents();
}
