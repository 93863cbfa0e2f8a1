using System.Collections.Immutable;
using static Mfql.Studies.Meaning;
using Locals = System.Collections.Immutable.ImmutableDictionary<string, Mfql.Studies.Meaning.Value>;

namespace Mfql.Studies;

/// <summary>Turns formulas into terms: it looks up their names, and writes out their definitions and sums.</summary>
internal sealed partial class Binder(NameScope scope)
{
    private readonly Dictionary<TomlText, Formula> parsed = [];
    private readonly Dictionary<string, Value> defined = [];
    private readonly List<string> expanding = [];

    public NameScope Scope => scope;

    /// <summary>The value of a number, or of a formula of the parameters.</summary>
    public double Number(TomlNode node, Locals? locals = null) => Read(node, Reads.Nothing, locals) is var term && term.At() is var value && double.IsFinite(value)
        ? value
        : throw term.Complaint() ?? node.Place.Error($"'{node.Key}' must be a finite number, but is {value}.");

    /// <summary>The term of a number or a formula, which may read no more than what is allowed.</summary>
    public Term Read(TomlNode node, Reads allowed = Reads.Everything, Locals? locals = null) => Read(node, allowed, locals, BindNumber).Term;

    /// <summary>The term of a part of a formula.</summary>
    public Term Read(Formula part, TomlText source, Reads allowed) => BindNumber(part, new(source, allowed, Locals.Empty)).Term;

    /// <summary>A value that may be a label, such as a variable's new one.</summary>
    public Value ReadValue(TomlNode node, Reads allowed, Locals? locals = null) => Read(node, allowed, locals, Bind);

    /// <summary>The term of a definition, with 0 for each argument, so that even one that no formula uses is checked.</summary>
    public Term Check(string name, Definition definition) =>
        Expand(name, definition, [.. definition.Arguments.Select(_ => new Value(Terms.Number(0)))], () => definition.Body.KeyPlace).Term;

    private Value Read(TomlNode node, Reads allowed, Locals? locals, Func<Formula, Site, Value> bind)
    {
        if (node is TomlNumber number)
        {
            return new(Terms.Number(number.Value));
        }

        var text = node.As<TomlText>("a number, or a formula in quotes");
        return bind(Parsed(text), new(text, allowed, locals ?? Locals.Empty));
    }

    private Formula Parsed(TomlText text) => parsed.GetValueOrDefault(text) ?? (parsed[text] = FormulaParser.Parse(text));

    /// <summary>A number or a condition. A label alone is refused: it would count as its position, whatever the state.</summary>
    private Value BindNumber(Formula formula, Site site)
    {
        var value = Bind(formula, site);
        if (formula is not Formula.Name name || !value.IsLabel || site.Locals.ContainsKey(name.Text))
        {
            return value;
        }

        var label = value.Labels[0];
        var owner = scope.All.FirstOrDefault(entry => entry.Meaning is Value { Variable.Labels: var labels } && labels.Contains(label));
        throw site.At(formula).Error($"'{label}' is a label, so compare its variable with it: {owner.Name ?? "variable"} == {label}.");
    }

    private Value Bind(Formula formula, Site site)
    {
        Enter(formula, site);
        var value = formula switch
        {
            Formula.Number number => new(Terms.Number(number.Value)),
            Formula.Name name => Bind(name, site),
            Formula.Lookup lookup => Bind(lookup, site),
            Formula.Sum sum => Bind(sum, site),
            _ => Bind((Formula.Invocation)formula, site),
        };
        depth--;
        return value;
    }

    private Value Bind(Formula.Name name, Site site) => (site.Locals.GetValueOrDefault(name.Text) ?? scope.Use(name.Text)) switch
    {
        Value value => Usable(value, name.Text, name, site),
        Definition { Arguments: [] } definition => Usable(Expand(name.Text, definition, [], () => site.At(name)), name.Text, name, site),
        Table or IndexedMean => throw site.At(name).Error($"'{name.Text}' has many entries, so an index follows in square brackets: {name.Text}[…]."),
        var other => throw Unknown(name, site, isFunction: other is not null || Core.PrimitiveModule.functions.ContainsKey(name.Text)),
    };

    private Value Bind(Formula.Invocation call, Site site)
    {
        if (!call.IsOperator && scope[call.Function] is Definition { Arguments: [_, ..] } definition)
        {
            scope.Use(call.Function);
            RequireCount(call, site, definition.Arguments.Count);
            RequireRoom(LeastParts(definition), () => site.At(call));
            return Usable(Expand(call.Function, definition, [.. call.Arguments.Select(argument => Bind(argument, site))], () => site.At(call)), call.Function, call, site);
        }

        if (!call.IsOperator)
        {
            RequireCount(call, site, Core.PrimitiveModule.functions.TryGetValue(call.Function, out var function) ? function.Arity : throw Unknown(call, site));
        }

        Value[] arguments = [.. call.Arguments.Select((argument, index) => (call.Function, index) is ("and" or "or" or "not" or "*", _) or ("if", 0)
            ? BindNumber(argument, site)
            : Bind(argument, site))];
        if (call.Function is "==" or "!=" or "<" or ">" or "<=" or ">=")
        {
            NameScope.RequireOwnLabel(arguments[0].Variable, arguments[1], () => site.At(call.Arguments[1]));
            NameScope.RequireOwnLabel(arguments[1].Variable, arguments[0], () => site.At(call.Arguments[0]));
        }

        Term[] terms = [.. arguments.Select(argument => argument.Term)];
        return call.Function switch
        {
            "min" or "max" => new(Core.TermModule.reduce(call.Function, terms)),
            "if" when Terms.Of("if", terms) is var chosen => arguments[1..].FirstOrDefault(branch => branch.Term == chosen)
                ?? new(chosen) { Labels = [.. arguments[1].Labels.Union(arguments[2].Labels)] },
            _ => new(Terms.Of(call.Function, terms)),
        };
    }

    private Value Bind(Formula.Sum sum, Site site)
    {
        Names.Require(sum.Index.Text, site.At(sum.Index));
        Value[] values;
        if (sum.Last is null)
        {
            values = sum.First is Formula.Name name
                ? ValuesOf(scope.Variable(name.Text, site.At(name)))
                : throw site.At(sum.First).Error($"A sum runs over a variable, or over whole numbers such as 0..3.");
        }
        else
        {
            var (first, last) = (End(sum.First), End(sum.Last));
            RequireRoom(last - first + 1, () => site.At(sum));
            values = [.. Enumerable.Range(0, (int)Math.Max(0, last - first + 1)).Select(step => new Value(Terms.Number(first + step)))];
        }

        var terms = new List<Term>();
        foreach (var value in values)
        {
            var before = parts;
            terms.Add(BindNumber(sum.Body, site with { Locals = site.Locals.SetItem(sum.Index.Text, value) }).Term);

            // The first term also pays for the definitions that all share, so the second foretells the rest. In a triangle, they take half as much.
            RequireRoom(terms.Count == 2 ? (values.Length - 2.0) * (parts - before) / 2 : 0, () => site.At(sum));
        }

        return new(Terms.Sum(terms));

        double End(Formula end) => Bind(end, site).Term is { Reads: Reads.Nothing } term && Terms.Whole(term.At()) is var whole && Math.Abs(whole) < 1e15
            ? whole
            : throw site.At(end).Error($"Each end of a sum must be a whole number that depends only on parameters. To leave terms out, use if(…, …, 0).");
    }

    /// <summary>Each value of a variable, for a name that runs over it.</summary>
    public static Value[] ValuesOf(Variable variable) => [.. variable.Values.Select(value => new Value(Terms.Number(value), variable))];

    private Value Expand(string name, Definition definition, Value[] arguments, Func<SourcePlace> place)
    {
        if (defined.TryGetValue(name, out var known))
        {
            return known;
        }

        if (expanding.IndexOf(name) is >= 0 and var start)
        {
            throw place().Error($"These definitions form a cycle: {string.Join(" uses ", expanding[start..].Append(name))}.");
        }

        expanding.Add(name);
        var value = ReadValue(definition.Body, Reads.Everything, definition.Arguments.Zip(arguments, KeyValuePair.Create).ToImmutableDictionary());
        expanding.RemoveAt(expanding.Count - 1);
        return arguments.Length == 0 ? defined[name] = value : value;
    }

    /// <summary>Where a formula stands, and what it may use.</summary>
    /// <param name="Source">Its text.</param>
    /// <param name="Allowed">What it may read.</param>
    /// <param name="Locals">The arguments of its definition, and the names that sums and rules run over.</param>
    private sealed record Site(TomlText Source, Reads Allowed, Locals Locals)
    {
        public SourcePlace At(Formula part) => Source.PlaceOf(part.Offset);
    }
}
