using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Mfql.Studies;

/// <summary>Parses TOML into nodes that remember their places. Each method starts at its first token, and ends at its last.</summary>
internal sealed class TomlReader(SourcePlace file)
{
    private readonly TomlTokens tokens = new(file);

    public static TomlSection Read(string origin, string text)
    {
        SavedText.RequireSize(text.Length, origin);
        return new TomlReader(new(origin, SavedText.Tidy(text), 0)).Document();
    }

    private TomlSection Document()
    {
        var root = new TomlSection(new("", file, file));
        var section = root;
        for (tokens.Next(TomlLexerMode.Key, acrossLines: true); tokens.Kind != TokenKind.Eof; tokens.Next(TomlLexerMode.Key, acrossLines: true))
        {
            if (tokens.Kind is TokenKind.OpenBracket or TokenKind.OpenBracketDouble)
            {
                section = Header(root);
            }
            else
            {
                Pair(section);
            }

            tokens.Next(TomlLexerMode.Key);
            if (tokens.Kind is not (TokenKind.NewLine or TokenKind.Eof))
            {
                throw tokens.Lacks("The end of the line");
            }
        }

        return root;
    }

    private TomlSection Header(TomlSection root)
    {
        var (bracket, repeats) = (tokens.Place, tokens.Kind == TokenKind.OpenBracketDouble);
        tokens.Next(TomlLexerMode.Key);
        var (parent, key, place) = Descend(root);
        tokens.Expect(repeats ? TokenKind.CloseBracketDouble : TokenKind.CloseBracket, repeats ? "']]'" : "']'");
        var site = new TomlSite(key, place, bracket);
        var section = new TomlSection(site);
        if (repeats)
        {
            (parent[key] as TomlList ?? parent.Add(new TomlList(site, []))).Items.Add(section);
        }
        else if (parent[key] is TomlSection { IsImplied: true } implied)
        {
            (section, implied.IsImplied) = (implied, false);
        }
        else
        {
            parent.Add(section);
        }

        return section;
    }

    private void Pair(TomlSection section)
    {
        var (parent, key, place) = Descend(section);
        tokens.Expect(TokenKind.Equal, "'='");
        tokens.Next(TomlLexerMode.Value);
        parent.Add(Value(key, place));
    }

    /// <summary>Follows a dotted key to the table that holds its last part, and ends at the token after it.</summary>
    private (TomlSection Parent, string Key, SourcePlace Place) Descend(TomlSection section)
    {
        for (var depth = 0; depth < FileLimits.Nesting; depth++)
        {
            var (key, place) = (Key(), tokens.Place);
            tokens.Next(TomlLexerMode.Key);
            if (tokens.Kind != TokenKind.Dot)
            {
                return (section, key, place);
            }

            var existing = section[key] is TomlList { Items: [.., var last] } ? last : section[key];
            section = existing as TomlSection ?? section.Add(new TomlSection(new(key, place, place)) { IsImplied = true });
            tokens.Next(TomlLexerMode.Key);
        }

        throw tokens.Place.Error($"This key has more parts than the limit of {FileLimits.Nesting}.");
    }

    private string Key() => SavedText.Plain(Names.RequireShort(
        tokens.Kind switch
        {
            TokenKind.BasicKey => file.Text.Substring(tokens.Place.Offset, tokens.Current.Length),
            TokenKind.String or TokenKind.StringLiteral => Text(),
            _ => throw tokens.Lacks("A key"),
        },
        tokens.Place));

    private string Text() => SavedText.Compose(tokens.Current.StringValue ?? "");

    private TomlNode Value(string key, SourcePlace keyPlace)
    {
        var site = new TomlSite(key, keyPlace, tokens.Place);
        return tokens.Kind switch
        {
            var kind when kind.IsInteger() => new TomlNumber(site, unchecked((long)tokens.Current.Data)),
            TokenKind.Float => new TomlNumber(site, BitConverter.UInt64BitsToDouble(tokens.Current.Data)),
            var infiniteOrNan when infiniteOrNan.IsFloat() => new TomlNumber(site, double.NaN),
            var kind when kind.IsString() => new TomlText(site, Text()),
            TokenKind.OpenBracket => List(site),
            TokenKind.OpenBrace => InlineTable(site),
            var kind when kind is TokenKind.True or TokenKind.False => new TomlTruth(site, kind == TokenKind.True),
            var kind when kind.IsDateTime() => new TomlNode(site),
            _ => throw tokens.Lacks("A value"),
        };
    }

    private TomlSection InlineTable(TomlSite site)
    {
        var section = new TomlSection(site);
        Separated(TomlLexerMode.Key, TokenKind.CloseBrace, () => Pair(section));
        return section;
    }

    /// <summary>[0,5, 1,5] is valid TOML, but its uneven spacing shows that two numbers may be meant.</summary>
    private TomlList List(TomlSite site)
    {
        List<TomlNode> items = [];
        var commas = Separated(TomlLexerMode.Value, TokenKind.CloseBracket, () => items.Add(Value(site.Key, site.KeyPlace)));
        var between = commas.Take(items.Count - 1);
        return between.Any(comma => file.Text[comma + 1] == ' ')
            && between.FirstOrDefault(comma => TomlScreen.MayBeDecimalComma(file.Text, comma)) is > 0 and var tight
            ? throw file.At(tight).Error(TomlScreen.DecimalComma, "If this comma separates two numbers, put a space after it.")
            : new(site, items);
    }

    /// <summary>Reads the items between two brackets, and returns the offsets of their commas.</summary>
    private List<int> Separated(TomlLexerMode mode, TokenKind closer, Action item)
    {
        List<int> commas = [];
        for (tokens.Next(mode, acrossLines: true); tokens.Kind != closer; tokens.Next(mode, acrossLines: true))
        {
            item();
            tokens.Next(mode, acrossLines: true);
            if (tokens.Kind == closer)
            {
                break;
            }

            tokens.Expect(TokenKind.Comma, $"A comma or '{closer.ToText()}'");
            commas.Add(tokens.Place.Offset);
        }

        return commas;
    }
}
