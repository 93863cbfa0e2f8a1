using static System.FormattableString;

namespace Mfql.Studies;

/// <summary>Turns rules into the core's branches, each a probability and the index of a next state, and explains their faults.</summary>
internal sealed class Branching
{
    private readonly FunctionReader functions;
    private readonly Space states;
    private readonly List<TransitionRule> rules;
    private readonly GridPoints[] grids;
    private readonly Term[] points;

    private Branching(List<TransitionRule> rules, FunctionReader functions)
    {
        (this.rules, this.functions, states) = (rules, functions, functions.Outline.States);
        grids = [.. states.Variables.Select(variable => new GridPoints(variable))];
        points = [.. Enumerable.Range(0, grids.Length).Select(variable => Formulas.Point(Reads.State, states, variable))];
    }

    public static TransitionFunction Read(TomlNode node, FunctionReader functions)
    {
        var branching = new Branching(new RuleReader(functions).Read(node), functions);
        var chances = branching.rules.Zip(branching.Chances()).ToList();
        var formulas = functions.Outline.Formulas;
        formulas.Moved.UnionWith(
            from rule in branching.rules
            from move in rule.Moves
            where move.Value != ((Meaning.Value)functions.Binder.Scope[move.Entry.Key]!).Term
            select move.Entry.Key);
        formulas.Overshoots.AddRange(
            from rule in chances
            from move in rule.First.Moves
            where move.IsInterpolated
            group Terms.Of("if", rule.Second, Terms.Of("*", rule.Second, move.Value.Through(branching.grids[move.Variable].Overshoots)), Terms.Number(0)) by move.Entry.Key into past
            select (past.Key, Terms.Sum(past)));
        return formulas.Add(functions.Outline, new Core.Rules([.. chances.SelectMany(rule => branching.Branches(rule.First, rule.Second))], branching.Explain));
    }

    /// <summary>The probability of each rule. Matching weights share what the probabilities leave.</summary>
    private IEnumerable<Term> Chances()
    {
        var weights = rules.Where(rule => rule.IsWeighted).ToDictionary(
            rule => rule,
            rule => rule.Share.Through(weight => weight is >= 0 and <= double.MaxValue ? weight : double.NaN, Core.Regularity.Smooth),
            (IEqualityComparer<TransitionRule>)ReferenceEqualityComparer.Instance);
        var total = Terms.Sum(weights.Values);
        var left = Terms.Of("-", Terms.Number(1), Terms.Sum(rules.Where(rule => !rule.IsWeighted).Select(rule => rule.Share)));
        var perWeight = Terms.Of("/", left, total);
        return rules.Select(rule => rule.IsWeighted ? Core.TermModule.apply(Core.PrimitiveModule.chain, [weights[rule], perWeight]) : rule.Share);
    }

    /// <summary>One branch, or two for each variable that is interpolated. Such a point changes only where its share is 0, which is no jump.</summary>
    private IEnumerable<Core.Branch> Branches(TransitionRule rule, Term chance)
    {
        IEnumerable<(Term Chance, Term[] Points)> branches = [(chance, points)];
        foreach (var move in rule.Moves)
        {
            var grid = grids[move.Variable];
            var upper = move.IsInterpolated ? move.Value.Through(grid.UpperShare, Core.Regularity.Kinked) : null;
            (Term? Share, Term Point)[] sides = upper is null
                ? [(null, move.Value.Through(grid.Find))]
                : [(Terms.Of("-", Terms.Number(1), upper), move.Value.Through(grid.Lower, Core.Regularity.Kinked)), (upper, move.Value.Through(grid.Upper, Core.Regularity.Kinked))];
            branches = [.. branches.SelectMany(branch => sides.Select(side => (
                side.Share is null ? branch.Chance : Core.TermModule.apply(Core.PrimitiveModule.chain, [branch.Chance, side.Share]),
                branch.Points.Select((point, variable) => variable == move.Variable ? side.Point : point).ToArray())))];
        }

        return branches.Select(branch => new Core.Branch(branch.Chance, Terms.Combination(branch.Points.Zip(states.Variables.Select(variable => variable.Count)))));
    }

    private Exception Explain(int state, int action, Core.Crowd crowd)
    {
        var (tolerance, total, matching) = (Core.Rules.Tolerance, 0.0, new SortedSet<int>());
        foreach (var rule in rules.OrderBy(rule => rule.IsWeighted))
        {
            var (share, key) = (Value(rule.Share), rule.IsWeighted ? "weight" : "probability");
            if (share <= 0 && share >= (rule.IsWeighted ? 0 : -tolerance))
            {
                continue;
            }

            if (double.IsNaN(Value(rule.When)))
            {
                return At(rule.Section["when"]!, rule.When, $"The condition of rule {rule.Number} is not a number");
            }

            if (!(share > 0 && share <= (rule.IsWeighted ? double.MaxValue : 1 + tolerance)))
            {
                var cause = share < 0 ? "negative" : double.IsNaN(share) ? "not a number" : rule.IsWeighted ? "not finite" : "above 1";
                return At(rule.Section[key]!, rule.Share, $"The {key} of rule {rule.Number} is {cause} ({share:G10})");
            }

            matching.Add(rule.Number);
            if (!rule.IsWeighted && (total += share) > 1 + tolerance)
            {
                return At(rule.Section[key]!, rule.Share, $"The probabilities of {(matching.Count == 1 ? "rule" : "rules")} {string.Join(", ", matching)} add up to {total:G10}, which is above 1");
            }

            if (rule.Moves.FirstOrDefault(move => double.IsNaN(move.IsInterpolated ? Value(move.Value) : grids[move.Variable].Find(Value(move.Value)))) is { } stray)
            {
                var target = Value(stray.Value);
                return At(stray.Entry, stray.Value, $"Rule {rule.Number} leads to {stray.Entry.Key} = {target:G10}, which is off the grid ({grids[stray.Variable].Advice(target)})");
            }
        }

        return functions.Fault(rules[^1].Section, "The weights are too large or too small to be divided by their sum", state, action, crowd);

        double Value(Term term) => term.At(state, action, crowd);

        Exception At(TomlNode node, Term term, FormattableString cause) =>
            term.Complaint(state, action, crowd) ?? functions.Fault(node, Invariant(cause), state, action, crowd);
    }
}
