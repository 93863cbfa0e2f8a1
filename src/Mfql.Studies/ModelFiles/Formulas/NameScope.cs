namespace Mfql.Studies;

/// <summary>The names that a model's formulas know. It turns formulas into terms, and notes which names they use.</summary>
internal sealed class NameScope
{
    private readonly Dictionary<string, (Term Term, SourcePlace Place)> names = new()
    {
        ["pi"] = (new Term.Constant(Math.PI), default),
        ["density"] = (new Term.Observed(Reads.Density), default),
        ["t"] = (new Term.Observed(Reads.Time), default),
    };

    private readonly HashSet<string> used = [];

    public bool HasHorizon { get; set; }

    public Term this[string name] => names[name].Term;

    /// <summary>Whether any formula so far has used a name.</summary>
    public bool WasUsed(string name) => used.Contains(name);

    public bool IsNumber(string name) => names.GetValueOrDefault(name).Term is Term.Constant { Label: null };

    /// <summary>Gives a name its meaning. Variables may share a label that stands for the same number in each.</summary>
    public void Define(string name, SourcePlace place, Term term)
    {
        Names.Require(name, place);
        if (names.TryAdd(name, (term, place)))
        {
            return;
        }

        var earlier = names[name];
        if (term is not Term.Constant { Label: not null } label || earlier.Term is not Term.Constant { Label: not null } other)
        {
            throw place.Error($"The name '{name}' is used twice: here and at {earlier.Place}.");
        }

        if (label.Value != other.Value)
        {
            throw place.Error(
                $"The label '{name}' is used twice: here and at {earlier.Place}. Rename one, or give it the same position in both lists.");
        }
    }

    /// <summary>The value of a number, or of a formula of the parameters.</summary>
    public double Number(TomlNode node) => Read(node, Reads.Nothing).At(0, 0) is var value && double.IsFinite(value)
        ? value
        : throw node.Place.Error($"'{node.Key}' must be a finite number, but is {value}.");

    /// <summary>The term of a number or a formula, which may read no more than what is allowed.</summary>
    public Term Read(TomlNode node, Reads allowed = Reads.Everything) => Read(node, allowed, BindNumber);

    /// <summary>The term of a variable's new value, which may be a label.</summary>
    public Term ReadTarget(TomlNode node) => Read(node, Reads.Everything, Bind);

    /// <summary>The term of a number or a condition. A label alone is refused: it would count as its position, whatever the state.</summary>
    public Term BindNumber(Formula formula, TomlText source, Reads allowed)
    {
        var term = Bind(formula, source, allowed);
        if (formula is not Formula.Name || term is not Term.Constant { Label: { } label })
        {
            return term;
        }

        var owner = names.FirstOrDefault(entry => entry.Value.Term is Term.Coordinate { Variable.Labels: var labels } && labels.Contains(label));
        throw source.PlaceOf(formula.Offset).Error($"'{label}' is a label, so compare its variable with it: {owner.Key ?? "variable"} == {label}.");
    }

    /// <summary>Refuses a label of another variable, which would otherwise pass for the number that it stands for.</summary>
    public static void RequireOwnLabel(Term variable, Term value, Func<SourcePlace> place)
    {
        if (value is Term.Applied choice && choice.Is("if"))
        {
            RequireOwnLabel(variable, choice.Arguments[1], place);
            RequireOwnLabel(variable, choice.Arguments[2], place);
        }
        else if (variable is Term.Coordinate { Variable: var owner } && value is Term.Constant { Label: { } label }
            && !owner.Labels.Contains(label))
        {
            throw place().Error($"'{label}' is not a label of {owner.Name}. {Spelling.Hint(label, owner.Labels)}");
        }
    }

    private static Term Read(TomlNode node, Reads allowed, Func<Formula, TomlText, Reads, Term> bind)
    {
        if (node is TomlNumber number)
        {
            return new Term.Constant(number.Value);
        }

        var text = node.As<TomlText>("a number, or a formula in quotes");
        return bind(FormulaParser.Parse(text), text, allowed);
    }

    private static void RequireArguments(Formula.Invocation call, TomlText source)
    {
        if (!Operation.Functions.TryGetValue(call.Function, out var function))
        {
            throw source.PlaceOf(call.Offset).Error($"There is no function '{call.Function}' here.", call.Function switch
            {
                "mean" => "Name the mean in [population], and use that name.",
                "ln" => "The natural logarithm is log.",
                _ => Spelling.Hint(call.Function, Operation.Functions.Keys),
            });
        }

        var (count, takesMore) = (call.Arguments.Count, call.Function is "min" or "max");
        var tight = call.Commas.FirstOrDefault(comma => TomlScreen.MayBeDecimalComma(source.Value, comma));
        if (count > function.Arity && tight > 0 && (!takesMore || call.Commas.Any(comma => source.Value[comma + 1] == ' ')))
        {
            throw source.PlaceOf(tight).Error(TomlScreen.DecimalComma, "If this comma separates two arguments, put a space after it.");
        }

        if (takesMore ? count < function.Arity : count != function.Arity)
        {
            var expected = function.Arity == 1 ? "1 argument" : $"{function.Arity}{(takesMore ? " or more" : "")} arguments";
            throw source.PlaceOf(call.Offset).Error($"'{call.Function}' takes {expected}, but has {count}.");
        }
    }

    private Term Bind(Formula formula, TomlText source, Reads allowed) => formula switch
    {
        Formula.Number number => new Term.Constant(number.Value),
        Formula.Name name => Bind(name, source, allowed),
        _ => Bind((Formula.Invocation)formula, source, allowed),
    };

    private Term Bind(Formula.Invocation call, TomlText source, Reads allowed)
    {
        if (!call.IsOperator)
        {
            RequireArguments(call, source);
        }

        Term[] arguments = [.. call.Arguments.Select((argument, index) => (call.Function, index) is ("and" or "or" or "not" or "*", _) or ("if", 0)
            ? BindNumber(argument, source, allowed)
            : Bind(argument, source, allowed))];
        if (call.Function is "==" or "!=" or "<" or ">" or "<=" or ">=")
        {
            RequireOwnLabel(arguments[0], arguments[1], () => source.PlaceOf(call.Arguments[1].Offset));
            RequireOwnLabel(arguments[1], arguments[0], () => source.PlaceOf(call.Arguments[0].Offset));
        }

        return Term.Of(call.Function, arguments);
    }

    private bool IsUsable(Term term, Reads allowed) => (term.Reads & ~allowed) == 0 && (term.Reads != Reads.Time || HasHorizon);

    private Term Bind(Formula.Name name, TomlText source, Reads allowed)
    {
        var term = names.GetValueOrDefault(name.Text).Term;
        if (term is not null && IsUsable(term, allowed))
        {
            used.Add(name.Text);
            return term;
        }

        var place = source.PlaceOf(name.Offset);
        Names.RequireShort(name.Text, place);
        var usable = names.Where(entry => IsUsable(entry.Value.Term, allowed)).Select(entry => entry.Key);
        var inputs = allowed switch { Reads.Nothing => "parameters", Reads.State => "the state", _ => "the state and the action" };
        throw term switch
        {
            null when Operation.Functions.ContainsKey(name.Text) =>
                place.Error($"'{name.Text}' is a function, so its arguments follow in brackets."),
            null when allowed == Reads.Everything => place.Error($"There is no name '{name.Text}'. {Spelling.Hint(name.Text, usable)}"),
            null => place.Error(
                $"There is no name '{name.Text}' here, where a formula may depend only on {inputs}. {Spelling.Hint(name.Text, usable)}"),
            _ when allowed == Reads.Everything => place.Error($"The time 't' needs a horizon. Add horizon = N at the top of the file."),
            _ => place.Error($"'{source.Key}' may depend only on {inputs}, so it cannot use '{name.Text}'."),
        };
    }
}
