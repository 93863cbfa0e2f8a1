using static Mfql.Studies.Meaning;

namespace Mfql.Studies;

/// <summary>The errors for names and calls that are wrong.</summary>
internal sealed partial class Binder
{
    private static string Inputs(Reads allowed) => allowed switch
    {
        Reads.Nothing => "parameters",
        Reads.State => "the state",
        Reads.Time => "parameters and the time",
        Reads.Agent | Reads.Time => "the state, the action and the time",
        _ => "means, unknowns and the time",
    };

    private static void RequireCount(Formula.Invocation call, Site site, int arity)
    {
        var (count, takesMore, text) = (call.Arguments.Count, call.Function is "min" or "max", site.Source.Value);
        var tight = count > arity ? call.Commas.FirstOrDefault(comma => TomlScreen.MayBeDecimalComma(text, comma)) : 0;
        if (tight > 0 && (!takesMore || call.Commas.Any(comma => text[comma + 1] == ' ')))
        {
            throw site.Source.PlaceOf(tight).Error(TomlScreen.DecimalComma, "If this comma separates two arguments, put a space after it.");
        }

        if (takesMore ? count < arity : count != arity)
        {
            var expected = arity == 1 ? "1 argument" : $"{arity}{(takesMore ? " or more" : "")} arguments";
            throw site.At(call).Error($"'{call.Function}' takes {expected}, but has {count}.");
        }
    }

    private bool IsUsable(Term term, Reads allowed) => (term.Reads & ~allowed) == 0 && (!term.Reads.HasFlag(Reads.Time) || scope.HasHorizon);

    /// <summary>The value of a name, if it reads no more than its formula may.</summary>
    private Value Usable(Value value, string name, Formula formula, Site site) =>
        IsUsable(value.Term, site.Allowed) ? value
        : (value.Term.Reads & ~site.Allowed) == 0 ? throw site.At(formula).Error($"The time 't' needs a horizon. Add horizon = N at the top of the file.")
        : name != "t" && value.Term.Reads == Reads.Time ? throw site.At(formula).Error($"'{site.Source.Key}' must stay the same over time, but '{name}' changes with t.")
        : throw site.At(formula).Error($"'{site.Source.Key}' may depend only on {Inputs(site.Allowed)}, so it cannot use '{name}'.");

    private ModelFileException Unknown(Formula.Name name, Site site, bool isFunction)
    {
        var place = site.At(name);
        Names.RequireShort(name.Text, place);
        var usable = scope.All.Where(entry => entry.Meaning is not Value value || IsUsable(value.Term, site.Allowed)).Select(entry => entry.Name).Concat(site.Locals.Keys);
        return isFunction ? place.Error($"'{name.Text}' is a function, so its arguments follow in brackets.")
            : site.Allowed == Reads.Everything ? place.Error($"There is no name '{name.Text}'. {Spelling.Hint(name.Text, usable)}")
            : place.Error($"There is no name '{name.Text}' here, where a formula may depend only on {Inputs(site.Allowed)}. {Spelling.Hint(name.Text, usable)}");
    }

    private ModelFileException Unknown(Formula.Invocation call, Site site) =>
        site.At(call).Error($"There is no function '{Names.RequireShort(call.Function, site.At(call))}' here.", (call.Function, scope[call.Function]) switch
        {
            (_, Table or IndexedMean) => $"Read an entry with square brackets: {call.Function}[…].",
            (_, Definition) => "That definition takes no arguments.",
            ("mean", _) => "Name the mean in [population], and use that name.",
            ("sum", _) => "Write sum(f for j in x) or sum(f for j in 0..3).",
            ("ln", _) => "The natural logarithm is log.",
            _ => Spelling.Hint(
                call.Function,
                Core.PrimitiveModule.functions.Keys.Concat(scope.All.Where(entry => entry.Meaning is Definition { Arguments: [_, ..] }).Select(entry => entry.Name))),
        });
}
