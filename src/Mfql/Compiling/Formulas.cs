using System.Runtime.InteropServices;

namespace Mfql;

/// <summary>
/// The formulas of a model. Each is handed out as one of the model's public functions, and found again by that function,
/// so a copy of the model in which a function was replaced has a callback in its place and keeps the rest.
/// </summary>
internal sealed class Formulas
{
    private readonly Dictionary<Delegate, object> sources = new(ReferenceEqualityComparer.Instance);

    /// <summary>Whether the cost or the terminal cost was stated as a reward, and negated.</summary>
    public bool IsReward { get; set; }

    /// <summary>For each variable whose targets are interpolated, the probability that a step aims past its ends.</summary>
    public List<(string Variable, Core.Term Chance)> Overshoots { get; } = [];

    /// <summary>The state variables to which a rule gives a new value.</summary>
    public HashSet<string> Moved { get; } = [];

    /// <summary>The places of the state variables that nothing changes. Of a user's own transitions that cannot be known.</summary>
    public static IEnumerable<int> Unchanging(Model model) =>
        from variable in model.States.Variables.Index()
        where model.Transitions is null || model.Formulas.Of(model.Transitions) is not null && !model.Formulas.Moved.Contains(variable.Item.Name)
        where variable.Item.Chain is null && model.Diffusions.All(diffusion => diffusion.Variable != variable.Item.Name)
        select variable.Index;

    public static Core.Term Coordinate(Core.Reads side, Space space, int variable) =>
        Core.TermModule.coordinate(side, space.Stride(variable), ImmutableCollectionsMarshal.AsArray(space.Variables[variable].Values));

    /// <summary>The point of a variable, counted from 0.</summary>
    public static Core.Term Point(Core.Reads side, Space space, int variable) =>
        Core.TermModule.coordinate(side, space.Stride(variable), [.. Enumerable.Range(0, space.Variables[variable].Count).Select(point => (double)point)]);

    public Core.Bounded? Of(AgentFunction function) => sources.GetValueOrDefault(function) as Core.Bounded;

    public Core.Bounded? Of(Func<int, int, Population, bool> test) => sources.GetValueOrDefault(test) as Core.Bounded;

    public Core.Rules? Of(TransitionFunction function) => sources.GetValueOrDefault(function) as Core.Rules;

    public JointFormula? Of(Func<int, int, int, double> weight) => sources.GetValueOrDefault(weight) as JointFormula;

    /// <summary>The function that evaluates a formula, and checks its value.</summary>
    public AgentFunction Add(Problem problem, Core.Bounded formula)
    {
        var values = Evaluator(problem, [formula.Term]);
        return Noted<AgentFunction>(formula, (state, action, population) =>
            formula.Checked(values(state, action, population)[0], state, action, population?.Crowd ?? default));
    }

    /// <summary>The test that holds where a formula is not 0.</summary>
    public Func<int, int, Population, bool> AddTest(Problem problem, Core.Bounded formula)
    {
        var value = Add(problem, formula);
        return Noted<Func<int, int, Population, bool>>(formula, (state, action, population) => value(state, action, population) != 0);
    }

    /// <summary>The function that lists the jumps of some rules.</summary>
    public TransitionFunction Add(Problem problem, Core.Rules rules)
    {
        var terms = rules.Terms;
        var (values, offsets) = (Evaluator(problem, terms), Enumerable.Range(0, terms.Length).ToArray());
        return Noted<TransitionFunction>(rules, (state, action, population, next) =>
        {
            if (!rules.TryList(new([state], [action], 1, values(state, action, population), offsets), 0, next.List))
            {
                throw rules.Explain(state, action, population.Crowd);
            }
        });
    }

    /// <summary>The φ of a mean that reads the action or the time.</summary>
    public Func<int, int, int, double> Add(JointFormula formula) =>
        Noted<Func<int, int, int, double>>(formula, (time, state, action) => formula.At(time)[state, action]);

    private static Func<int, int, Population?, double[]> Evaluator(Problem problem, Core.Term[] terms)
    {
        var evaluator = Core.Emission.evaluator(problem.States.Count, problem.Actions.Count, terms);
        return (state, action, population) =>
        {
            var values = new double[terms.Length];
            evaluator.Value(state, action, population?.Crowd ?? default, values);
            return values;
        };
    }

    private T Noted<T>(object source, T function)
        where T : Delegate
    {
        sources[function] = source;
        return function;
    }
}

/// <summary>The φ of a mean that reads the action or the time.</summary>
/// <param name="Reads">What it reads.</param>
/// <param name="At">Its checked table at each time.</param>
internal sealed record JointFormula(Core.Reads Reads, Func<int, Core.Table> At);
