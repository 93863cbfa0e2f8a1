using System.Globalization;
using Parlot;
using Parlot.Fluent;
using static Parlot.Fluent.Parsers;

namespace Mfql.Studies;

/// <summary>The grammar of formulas. From loosest to tightest: or, and, not, comparisons, + −, * /, signs, ^.</summary>
internal static class FormulaParser
{
    private const string NeedsValue = "A number, a name or '(' is needed";
    private const string NeedsOperator = "An operator is needed";
    private const string Chained = "Comparisons cannot be chained. Write a < b and b < c.";
    private const string NeedsRange = "A sum is written sum(f for j in x) or sum(f for j in 0..3).";

    private static readonly Parser<Formula> Whole = Grammar();

    public static Formula Parse(TomlText source)
    {
        if (source.Value.Length > FileLimits.FormulaLength)
        {
            throw source.Place.Error($"This formula is longer than the limit of {FileLimits.FormulaLength:N0} characters.");
        }

        var text = SavedText.Plain(source.Value);
        var brackets = new Brackets(source.PlaceOf, "([", ")]");
        foreach (var (offset, character) in text.Index())
        {
            brackets.Meet(character, offset);
        }

        if (!Whole.TryParse(text, out var formula, out var error))
        {
            // A bracket that is never closed explains most, unless the parser stopped at a character that has no meaning at all.
            if (!text[error!.Position.Offset..].TrimStart().Take(1).Any(char.IsControl))
            {
                brackets.RequireClosed();
            }

            throw Explain(source, text, error);
        }

        return formula.Depth <= FileLimits.FormulaDepth
            ? formula
            : throw source.Place.Error(
                $"This formula is deeper than the limit of {FileLimits.FormulaDepth} operations. Group its terms in brackets.");
    }

    private static Parser<Formula> Grammar()
    {
        var formula = Deferred<Formula>();
        var word = Parsers.Terms.Identifier(Names.IsStart, Names.IsPart);
        var name = word.When((_, found) => !Names.IsKeyword(found.ToString()));
        var close = Parsers.Terms.Char(')').ElseError(NeedsOperator);

        var number = SkipWhiteSpace(Numeral()).Then<Formula>(found =>
            new Formula.Number(found.Offset, double.Parse(found.ToString().Replace("_", ""), CultureInfo.InvariantCulture)));
        var reference = name.Then(found => new Formula.Name(found.Offset, found.ToString()));
        var list = formula.And(ZeroOrMany(Symbol(",").And(formula)));
        var range = Keyword("for").And(reference.ElseError(NeedsRange)).AndSkip(Keyword("in").ElseError(NeedsRange))
            .And(formula).And(ZeroOrMany(Symbol("..").SkipAnd(formula)));
        var call = name.AndSkip(Parsers.Terms.Char('(')).And(list).And(ZeroOrMany(range)).AndSkip(close).Then(found =>
        {
            var (function, (first, rest), ranges) = found;
            return ranges.Count == 0
                ? new Formula.Invocation(function.Offset, function.ToString(), [first, .. rest.Select(next => next.Item2)]) { Commas = [.. rest.Select(next => next.Item1.Offset)] }
                : ranges.Reverse().Aggregate(first, (body, over) => function.Span is "sum" && rest.Count == 0 && over.Item4.Count <= 1
                    ? new Formula.Sum(function.Offset, body, over.Item2, over.Item3, over.Item4.SingleOrDefault())
                    : throw new ParseException(NeedsRange, new(over.Item1.Offset, 0, 0)));
        });
        var lookup = name.AndSkip(Parsers.Terms.Char('[')).And(list).AndSkip(Parsers.Terms.Char(']').ElseError(NeedsOperator)).Then<Formula>(found =>
            new Formula.Lookup(found.Item1.Offset, found.Item1.ToString(), [found.Item2.Item1, .. found.Item2.Item2.Select(next => next.Item2)]));
        var group = Parsers.Terms.Char('(').SkipAnd(formula).AndSkip(close);
        var atom = OneOf(number, call, lookup, reference.Then<Formula>(found => found), group).ElseError(NeedsValue);

        var signed = ZeroOrMany(Symbol("-", "+")).And(atom);
        var power = signed.And(ZeroOrMany(Symbol("^", "**").And(signed))).Then(found => Powers(found.Item1, found.Item2, found.Item3));
        var sum = LeftToRight(LeftToRight(power, Symbol("*", "/")), Symbol("+", "-"));
        var comparison = sum.And(ZeroOrMany(Symbol("==", "!=", "<=", ">=", "<", ">", "≠", "≤", "≥").And(sum))).Then(found =>
            found.Item2.Count > 1 ? throw new ParseException(Chained, new(found.Item2[1].Item1.Offset, 0, 0)) : Fold(found));
        var negation = ZeroOrMany(Keyword("not")).And(comparison).Then(found => Prefix(found.Item1, found.Item2));
        formula.Parser = LeftToRight(LeftToRight(negation, Keyword("and")), Keyword("or"));
        return formula.AndSkip(Not(Parsers.Terms.NonWhiteSpace()).ElseError(NeedsOperator));

        Parser<TextSpan> Keyword(string keyword) => word.When((_, found) => found.Span.SequenceEqual(keyword));
    }

    /// <summary>12, 0.5, .5, 2. or 1e-3. As in TOML, an underscore may stand between two digits. The points of 0..3 belong to neither number.</summary>
    private static Parser<TextSpan> Numeral()
    {
        var group = Literals.Pattern(char.IsAsciiDigit);
        var digits = Capture(group.And(ZeroOrMany(Literals.Char('_').And(group))));
        var point = Literals.Char('.').AndSkip(Not(Literals.Char('.')));
        var mantissa = OneOf(Capture(digits.And(point).And(ZeroOrOne(digits))), digits, Capture(point.And(digits)));
        var exponent = Capture(Literals.AnyOf("eE", 1, 1).And(ZeroOrOne(Literals.AnyOf("+-", 1, 1))).And(digits));
        return Capture(mantissa.And(ZeroOrOne(exponent)));
    }

    private static Parser<TextSpan> Symbol(params string[] spellings) =>
        SkipWhiteSpace(Capture(OneOf([.. spellings.Select(spelling => Literals.Text(spelling))])));

    private static Parser<Formula> LeftToRight(Parser<Formula> operand, Parser<TextSpan> symbol) =>
        operand.And(ZeroOrMany(symbol.And(operand))).Then(Fold);

    private static Formula Fold((Formula First, IReadOnlyList<(TextSpan Symbol, Formula Operand)> Later) chain) =>
        chain.Later.Aggregate(chain.First, (left, next) => Apply(next.Symbol, left, next.Operand));

    private static Formula Prefix(IReadOnlyList<TextSpan> symbols, Formula operand) =>
        symbols.Reverse().Aggregate(operand, (inner, symbol) => symbol.Span is "+" ? inner : Apply(symbol, inner));

    /// <summary>Folds from the right, each sign taking in the powers after it: −a^−b^c is −(a^(−(b^c))).</summary>
    private static Formula Powers(
        IReadOnlyList<TextSpan> signs, Formula first, IReadOnlyList<(TextSpan Symbol, (IReadOnlyList<TextSpan> Signs, Formula Base) Next)> later)
    {
        var result = later.Count == 0 ? first : later[^1].Next.Base;
        for (var index = later.Count - 1; index >= 0; index--)
        {
            result = Apply(later[index].Symbol, index == 0 ? first : later[index - 1].Next.Base, Prefix(later[index].Next.Signs, result));
        }

        return Prefix(signs, result);
    }

    private static Formula.Invocation Apply(TextSpan symbol, params Formula[] operands)
    {
        var spelling = symbol.ToString() switch
        {
            "**" => "^",
            "≠" => "!=",
            "≤" => "<=",
            "≥" => ">=",
            "-" when operands.Length == 1 => "negative",
            var other => other,
        };
        return new(symbol.Offset, spelling, operands) { IsOperator = true };
    }

    private static ModelFileException Explain(TomlText source, string text, ParseError error)
    {
        var rest = text[error.Position.Offset..].TrimStart();
        var offset = text.Length - rest.Length;
        var place = source.PlaceOf(offset);
        if (error.Message is Chained or NeedsRange || rest.Length == 0)
        {
            return place.Error(error.Message is Chained or NeedsRange ? error.Message : $"{error.Message} where the formula ends.", null);
        }

        var found = Names.IsPart(rest[0])
            ? string.Concat(rest.TakeWhile(Names.IsPart).Take(FileLimits.NameLength))
            : StringInfo.GetNextTextElement(rest);
        return place.Error($"{error.Message} here, not '{found}'.", rest[0] switch
        {
            ',' when TomlScreen.MayBeDecimalComma(text, offset) => TomlScreen.DecimalComma,
            '=' => "Compare with ==, !=, <= or >=.",
            '&' or '|' or '!' or '~' => "Write and, or, not and != in formulas.",
            '%' => "Write mod(a, b) for a remainder, and 0.05 for 5%.",
            '²' or '³' => "Write a power with ^.",
            '[' or ']' or '{' or '}' => "Formulas group with round brackets. Square ones follow the name of a table.",
            '\'' or '"' => "Labels take no quotes inside a formula.",
            '“' or '”' or '‘' or '’' => "That is a curly quote, and labels take no quotes inside a formula.",
            ';' => "Arguments are separated by commas.",
            var next when error.Message == NeedsOperator && (Names.IsPart(next) || next == '(') => "A product needs its *.",
            _ => null,
        });
    }
}
