namespace Mfql.Studies;

/// <summary>A file's [[transitions]]. Every rule that matches adds its probability to its target.</summary>
internal sealed class TransitionRules
{
    /// <summary>How far rounding may take a probability below 0, or a total above 1.</summary>
    private const double Tolerance = 1e-10;

    private readonly FunctionReader functions;
    private readonly GridPoints[] grids;
    private readonly Rule[] rules;

    private TransitionRules(List<TomlNode> items, FunctionReader functions)
    {
        this.functions = functions;
        grids = [.. functions.States.Variables.Select(variable => new GridPoints(variable))];
        rules = [.. items.Select((item, index) => ReadRule(item, index + 1))];
    }

    public static TransitionFunction Read(TomlNode node, FunctionReader functions)
    {
        var items = node.As<TomlList>("a list of rules, each headed [[transitions]] in double brackets").Items;
        return items.Count <= FileLimits.Rules
            ? new TransitionRules(items, functions).List
            : throw items[FileLimits.Rules].Place.Error($"There are more rules than the limit of {FileLimits.Rules:N0}.");
    }

    private Rule ReadRule(TomlNode node, int number)
    {
        var section = node.As<TomlSection>("a list of rules, each headed [[transitions]]").WithOnly(FileLayout.RuleKeys);
        var when = section["when"] is { } condition ? functions.Scope.Read(condition) : new Term.Constant(1);
        var to = section.Required("to", $"Rule {number}").As<TomlSection>("a table of new values, such as { x = \"x + 1\" }");
        Move[] moves = [.. to.Entries.Select(ReadMove)];
        var chance = Term.Of("if", when, functions.Scope.Read(section.Required("probability", $"Rule {number}")), new Term.Constant(0));
        return new(number, section, when, moves, functions.Compile(chance), functions.Compile(Target(moves)));
    }

    private Move ReadMove(TomlNode entry)
    {
        var move = new Move(entry, functions.StateVariable(entry), functions.Scope.ReadTarget(entry));
        NameScope.RequireOwnLabel(functions.Scope[entry.Key], move.Value, () => entry.Place);
        return move;
    }

    /// <summary>The index of the next state as a term, so that it is tabulated like any other. It is NaN off the grid.</summary>
    private Term Target(Move[] moves) => functions.States.Variables
        .Select((variable, index) => (variable.Count, Point: Term.Of(
            new Operation(grids[index].Find),
            moves.FirstOrDefault(move => move.Variable == index)?.Value ?? functions.Scope[variable.Name])))
        .Aggregate((Term)new Term.Constant(0), (higher, next) => Term.Of("+", Term.Of("*", higher, new Term.Constant(next.Count)), next.Point));

    private void List(int state, int action, Population population, Successors next)
    {
        var total = 0.0;
        foreach (var rule in rules)
        {
            var chance = rule.Chance(state, action, population);
            if (chance is <= 0 and >= -Tolerance)
            {
                continue;
            }

            total += chance;
            var target = rule.Target(state, action, population);
            if (!(chance > 0 && total <= 1 + Tolerance && target >= 0))
            {
                throw Fault(rule, chance, total, state, action, population);
            }

            next.Add((int)target, chance);
        }
    }

    private ModelFileException Fault(Rule rule, double chance, double total, int state, int action, Population population)
    {
        if (double.IsNaN(Value(rule.When)))
        {
            return At(rule.Section["when"]!, $"The condition of rule {rule.Number} is not a number");
        }

        if (!(chance > 0 && chance <= 1 + Tolerance))
        {
            var cause = chance < 0 ? "negative" : chance > 1 ? "above 1" : "not a number";
            return At(rule.Section["probability"]!, $"The probability of rule {rule.Number} is {cause} ({chance:G10})");
        }

        if (total > 1 + Tolerance)
        {
            var matching = rules[..rule.Number].Where(other => other.Chance(state, action, population) > 0);
            var numbers = string.Join(", ", matching.Select(other => other.Number));
            return At(rule.Section["probability"]!, $"The probabilities of rules {numbers} add up to {total:G10}, which is above 1");
        }

        var move = rule.Moves.First(move => double.IsNaN(grids[move.Variable].Find(Value(move.Value))));
        var target = Value(move.Value);
        var advice = grids[move.Variable].Advice(target);
        return At(move.Entry, $"Rule {rule.Number} leads to {move.Entry.Key} = {target:G10}, which is off the grid ({advice})");

        double Value(Term term) => new TermCompiler(1, 1, room: 0).Compile(term)(state, action, population);

        ModelFileException At(TomlNode node, FormattableString cause) => functions.Fault(node, cause, state, action, population);
    }

    private sealed record Move(TomlNode Entry, int Variable, Term Value);

    private sealed record Rule(int Number, TomlSection Section, Term When, Move[] Moves, AgentFunction Chance, AgentFunction Target);
}
