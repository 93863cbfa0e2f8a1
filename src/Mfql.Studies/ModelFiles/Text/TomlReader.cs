using System.Text.RegularExpressions;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Mfql.Studies;

/// <summary>Parses TOML into nodes that remember their places.</summary>
internal sealed partial class TomlReader(SourcePlace file)
{
    public static TomlSection Read(string origin, string text)
    {
        SavedText.RequireSize(text.Length, origin);
        var file = new SourcePlace(origin, SavedText.Tidy(text), 0);
        var screened = TomlScreen.Screen(file);

        // The screen makes some keys look alike, so repeated keys are found here and not by the parser's validation.
        var document = SyntaxParser.Parse(screened, origin, validate: false);
        var errors = document.Diagnostics.Where(message => message.Kind == DiagnosticMessageKind.Error);
        return errors.MinBy(message => message.Span.Offset) is { } error
            ? throw Explain(error, file, screened)
            : new TomlReader(file).Read(document);
    }

    private static ModelFileException Explain(DiagnosticMessage error, SourcePlace file, string screened)
    {
        const int Reach = 200;
        var offset = Math.Clamp(error.Span.Offset, 0, screened.Length);
        var start = Math.Max(screened.AsSpan(0, offset).LastIndexOf('\n') + 1, offset - Reach);
        var nearby = screened[start..Math.Min(offset + Reach, screened.Length)];
        var bare = BareValue().Matches(nearby).LastOrDefault(found => start + found.Index <= offset);
        return bare is null || offset > start + bare.Index + bare.Length + 1
            ? file.At(offset).Error($"This is not valid TOML. {error.Message[..Math.Min(error.Message.Length, Reach)].TrimEnd('.')}.")
            : file.At(start + bare.Index).Error(
                $"'{file.Text.Substring(start + bare.Index, bare.Length)}' is not a number.",
                "Write a number as 0.5, 12 or 1e-3, put a formula or a label in quotes, and give each key its own line.");
    }

    /// <summary>A value without quotes, after the equals sign of its line.</summary>
    [GeneratedRegex("""(?<==(.*[\[,])?[ \t]*)[\w.(+-]([^\n,"'\[\]{}=]*[^\s,"'\[\]{}=])?""")]
    private static partial Regex BareValue();

    private TomlSection Read(DocumentSyntax document)
    {
        var root = Fill(new(new("", file, file)), document.KeyValues);
        foreach (var table in document.Tables)
        {
            var (parent, key, place) = Descend(root, table.Name!);
            var site = new TomlSite(key, place, PlaceOf(table.OpenBracket!));
            var section = new TomlSection(site);
            if (table is TableArraySyntax)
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

            Fill(section, table.Items);
        }

        return root;
    }

    private TomlSection Fill(TomlSection section, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (var pair in pairs)
        {
            var (parent, key, place) = Descend(section, pair.Key!);
            parent.Add(Convert(pair.Value!, key, place));
        }

        return section;
    }

    /// <summary>Follows a dotted key to the table that holds its last part.</summary>
    private (TomlSection Parent, string Key, SourcePlace Place) Descend(TomlSection section, KeySyntax dotted)
    {
        var (key, place) = KeyOf(dotted.Key!);
        foreach (var part in dotted.DotKeys)
        {
            var existing = section[key] is TomlList { Items: [.., var last] } ? last : section[key];
            section = existing as TomlSection ?? section.Add(new TomlSection(new(key, place, place)) { IsImplied = true });
            (key, place) = KeyOf(part.Key!);
        }

        return (section, key, place);
    }

    private (string Key, SourcePlace Place) KeyOf(BareKeyOrStringValueSyntax syntax)
    {
        var place = PlaceOf(syntax);
        var key = syntax is StringValueSyntax quoted
            ? SavedText.Compose(quoted.Value ?? "")
            : file.Text.Substring(place.Offset, ((BareKeySyntax)syntax).Key!.Text!.Length);
        return (SavedText.Plain(Names.RequireShort(key, place)), place);
    }

    private TomlNode Convert(ValueSyntax value, string key, SourcePlace keyPlace)
    {
        var site = new TomlSite(key, keyPlace, PlaceOf(value));
        return value switch
        {
            IntegerValueSyntax number => new TomlNumber(site, number.Value),
            FloatValueSyntax number => new TomlNumber(site, number.Value),
            StringValueSyntax text => new TomlText(site, SavedText.Compose(text.Value ?? "")),
            ArraySyntax list => new TomlList(site, Items(list, key, keyPlace)),
            InlineTableSyntax table => Fill(new(site), table.Items.Select(item => item.KeyValue!)),
            _ => new TomlNode(site),
        };
    }

    /// <summary>The items of a list. [0,5, 1,5] is valid TOML, but its uneven spacing shows that two numbers may be meant.</summary>
    private List<TomlNode> Items(ArraySyntax list, string key, SourcePlace keyPlace)
    {
        var commas = list.Items.SkipLast(1).Select(item => PlaceOf(item.Comma!)).ToList();
        var tight = commas.FindIndex(comma => TomlScreen.MayBeDecimalComma(file.Text, comma.Offset));
        return tight >= 0 && commas.Any(comma => file.Text[comma.Offset + 1] == ' ')
            ? throw commas[tight].Error(TomlScreen.DecimalComma, "If this comma separates two numbers, put a space after it.")
            : [.. list.Items.Select(item => Convert(item.Value!, key, keyPlace))];
    }

    private SourcePlace PlaceOf(SyntaxNode node) => file.At(node.Span.Offset);
}
