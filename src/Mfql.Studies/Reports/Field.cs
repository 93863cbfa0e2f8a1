namespace Mfql.Studies;

/// <summary>A number at each state, such as the mass or the mean action.</summary>
/// <param name="Title">Its name over a panel.</param>
/// <param name="Label">Its name on an axis.</param>
/// <param name="Of">Its value for an outcome and a state.</param>
internal sealed record Field(string Title, string Label, Func<Outcome, int, double> Of)
{
    /// <summary>A share of the population that is this small is rounding, or might as well be: nobody is there.</summary>
    public const double Nobody = 1e-12;

    /// <summary>The most numbers that are shown as separate choices.</summary>
    private const int MostCategories = 8;

    /// <summary>For a part of a policy in which there is a choice, what is chosen: a numeric variable, or one of its labels.</summary>
    public string? Choice { get; init; }

    /// <summary>Whether it adds up over states, as masses do. Any other field is averaged over them, weighted by the population.</summary>
    public bool Adds { get; init; }

    /// <summary>The range to show, in place of the values'.</summary>
    public Interval? Range { get; init; }

    public Axis Axis => new(Label) { Range = Range };

    /// <summary>What the benchmark's closed form gives at x.</summary>
    public Func<ClosedForm, double, double>? Exact { get; init; }

    public static Field Mass(Space states) => new("Distribution", "Share of the population", (outcome, at) => outcome.Distribution[at])
    {
        Adds = true,
        Exact = (form, x) => form.Density(x) * (states.Variables[0].Spacing ?? double.NaN),
    };

    public static Field Value { get; } = new("Value", "Cost-to-go", (outcome, state) => outcome.Value[state]);

    /// <summary>The mean of each numeric action variable, and the probability of each label. Of two labels, one tells all.</summary>
    public static IEnumerable<Field> Policy(Model model) => model.Actions.Variables.Index().SelectMany(entry => IsCategorical(model, entry.Item)
        ? Enumerable.Range(0, entry.Item.Count == 2 ? 1 : entry.Item.Count).Select(label => Chance(model.Actions, entry.Index, label))
        : [MeanAction(model.Actions, entry.Index)]);

    /// <summary>The field by the points of some of the variables, with the others summed or averaged out.</summary>
    /// <param name="outcome">Whose field it is.</param>
    /// <param name="count">The number of groups of states.</param>
    /// <param name="groupOf">The group of a state.</param>
    public double[] Grouped(Outcome outcome, int count, Func<int, int> groupOf)
    {
        // The floor on the weights gives a plain mean where nobody is.
        var (sums, weights) = (new double[count], new double[count]);
        for (var state = 0; state < outcome.Distribution.Length; state++)
        {
            var weight = Adds || count == outcome.Distribution.Length ? 1 : Math.Max(outcome.Distribution[state], 1e-100);
            sums[groupOf(state)] += weight * Of(outcome, state);
            weights[groupOf(state)] += weight;
        }

        return Adds ? sums : [.. sums.Zip(weights, (sum, weight) => sum / weight)];
    }

    /// <summary>A few numbers that index a mean, as roads do their traffic, name things, and have no mean to speak of.</summary>
    private static bool IsCategorical(Model model, Variable action) =>
        !action.Labels.IsEmpty || action.Count <= MostCategories && model.Means.Any(mean => mean.By.Contains(action.Name));

    public static Field MeanAction(Space actions, int variable)
    {
        var name = actions.Variables[variable].Name;
        return new($"Mean of {name}", $"Action {name}", (outcome, state) => outcome.ControlAt(state, actions, variable))
        {
            Exact = (form, x) => form.Control(x),
            Choice = actions.Variables[variable].Count > 1 ? name : null,
        };
    }

    private static Field Chance(Space actions, int variable, int label)
    {
        var matching = Enumerable.Range(0, actions.Count).Where(action => actions.Point(action, variable) == label).ToArray();
        var (name, text) = (actions.Variables[variable].Name, actions.Variables[variable].Brief(label));
        var choice = actions.Variables is [{ Labels.IsEmpty: false }] ? $"“{text}”" : $"“{name} = {text}”";
        return new($"Probability of {choice}", "Probability", (outcome, state) => matching.Sum(action => outcome.Policy[state][action]))
        {
            Range = new(0, 1),
            Choice = actions.Variables[variable].Count == 1 ? null : choice,
        };
    }
}
