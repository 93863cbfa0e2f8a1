using System.Text.RegularExpressions;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Mfql.Studies;

/// <summary>The tokens of a TOML file, one at a time, so that the first fault ends the reading however long the file is.</summary>
internal sealed partial class TomlTokens
{
    private readonly SourcePlace file;
    private readonly string screened;
    private readonly TomlLexer lexer;

    public TomlTokens(SourcePlace file)
    {
        (this.file, screened) = (file, TomlScreen.Screen(file));
        lexer = TomlLexer.Create(screened, new TomlLexerOptions { DecodeScalars = true }, file.Origin);
    }

    public TomlToken Current { get; private set; }

    public TokenKind Kind => Current.Kind;

    public SourcePlace Place => file.At(Kind == TokenKind.Eof ? screened.Length : Current.Start.Offset);

    /// <summary>Moves to the next token that is not blank. The same characters are other tokens in a key than in a value.</summary>
    public void Next(TomlLexerMode mode, bool acrossLines = false)
    {
        lexer.Mode = mode;
        do
        {
            Current = lexer.MoveNext() ? lexer.Current : new(TokenKind.Eof, default, default);
            if (lexer.HasErrors)
            {
                var error = lexer.Errors.First();
                throw Fault(error.Span.Offset, error.Message);
            }
        }
        while (Kind == TokenKind.Whitespaces || acrossLines && Kind == TokenKind.NewLine);
    }

    public void Expect(TokenKind kind, string what)
    {
        if (Kind != kind)
        {
            throw Lacks(what);
        }
    }

    /// <summary>The error for a token that stands where something else must.</summary>
    public ModelFileException Lacks(string what) => Fault(Place.Offset, $"{what} is needed here");

    /// <summary>A value without quotes, after the equals sign of its line.</summary>
    [GeneratedRegex("""(?<==(.*[\[,])?[ \t]*)[\w.(+-]([^\n,"'\[\]{}=]*[^\s,"'\[\]{}=])?""")]
    private static partial Regex BareValue();

    private ModelFileException Fault(int place, string message)
    {
        const int Reach = 200;
        var offset = Math.Clamp(place, 0, screened.Length);
        var start = Math.Max(screened.AsSpan(0, offset).LastIndexOf('\n') + 1, offset - Reach);
        var nearby = screened[start..Math.Min(offset + Reach, screened.Length)];
        var bare = BareValue().Matches(nearby).LastOrDefault(found => start + found.Index <= offset);
        return bare is null || offset > start + bare.Index + bare.Length + 1
            ? file.At(offset).Error($"This is not valid TOML. {message[..Math.Min(message.Length, Reach)].TrimEnd('.')}.")
            : file.At(start + bare.Index).Error(
                $"'{file.Text.Substring(start + bare.Index, bare.Length)}' is not a number.",
                "Write a number as 0.5, 12 or 1e-3, put a formula or a label in quotes, and give each key its own line.");
    }
}
