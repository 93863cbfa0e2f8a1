namespace Mfql.Studies;

/// <summary>Turns formulas into a model's functions, whose faults point back to the file even in mid-run.</summary>
/// <param name="outline">The model so far, with its spaces, means and time.</param>
/// <param name="scope">The names that formulas know.</param>
internal sealed class FunctionReader(Model outline, NameScope scope)
{
    /// <summary>The most cells that a diffusion may cross in a step. Past about 2^50, a double no longer tells cells apart.</summary>
    private const double MostCells = 1e14;

    private readonly TermCompiler compiler = new(outline.States.Count, outline.Actions.Count);

    public Space States => outline.States;

    public NameScope Scope => scope;

    public AgentFunction Compile(Term term) => compiler.Compile(term);

    /// <summary>The error for a fault of a formula, with the state, action and population at which it happened.</summary>
    public ModelFileException Fault(TomlNode node, FormattableString cause, int state, int action, Population population) =>
        node.Place.Error(outline.Fault(cause, state, action, population).Message, null);

    /// <summary>The place of a state variable among the states' variables, by the key that names it.</summary>
    public int StateVariable(TomlNode entry)
    {
        var names = States.Variables.Select(variable => variable.Name).ToList();
        return names.IndexOf(entry.Key) is >= 0 and var index
            ? index
            : throw entry.KeyPlace.Error($"There is no state variable '{entry.Key}'. {Spelling.Hint(entry.Key, names)}");
    }

    public AgentFunction Finite(TomlNode node, Term term, string what)
    {
        var most = double.MaxValue / Math.Max(1, 2 * outline.TimeStep);
        return Bounded(node, term, -most, most, what);
    }

    /// <summary>The parts of a cost, if it has them. Only solvers use them, so they are compiled when first asked for.</summary>
    public SplitCost? Split(Term cost)
    {
        var (states, actions) = (States.Count, outline.Actions.Count);
        return cost.Split() is var (own, shared) ? new(new(() => Table(Alone(own))), new(() => Alone(shared))) : null;

        AgentFunction Alone(Term term) => new TermCompiler(states, actions).Compile(term);

        double[] Table(AgentFunction part) => [.. Enumerable.Range(0, states * actions).Select(pair => part(pair / actions, pair % actions, null!))];
    }

    public Func<int, int, bool> Allowed(TomlNode node)
    {
        var test = Compile(scope.Read(node, Reads.Agent));
        for (var state = 0; state < States.Count; state++)
        {
            var hasChoice = false;
            for (var action = 0; action < outline.Actions.Count; action++)
            {
                var value = test(state, action, null!);
                hasChoice |= !double.IsNaN(value) ? value != 0 : throw node.Place.Error(
                    $"'allowed' is not a number at state {States.Describe(state)} and action {outline.Actions.Describe(action)}.");
            }

            if (!hasChoice)
            {
                throw node.Place.Error($"No action is allowed at state {States.Describe(state)}. Every state needs one.");
            }
        }

        return (state, action) => test(state, action, null!) != 0;
    }

    public Diffusion Diffusion(TomlNode node)
    {
        var section = node.As<TomlSection>("under a header that names the variable, such as [diffusion.x]");
        var spacing = States.Variables[StateVariable(node)].Spacing
            ?? throw node.KeyPlace.Error($"{node.Key} diffuses, so its values must be at least two numbers that rise evenly.");
        section.WithOnly(FileLayout.DiffusionKeys);
        var drift = section.Required("drift", $"[diffusion.{node.Key}]");
        var volatility = section.Required("volatility", $"[diffusion.{node.Key}]");
        var (fastest, widest) = (MostCells * spacing / outline.TimeStep, MostCells * spacing / Math.Sqrt(outline.TimeStep));
        return new(
            node.Key,
            Bounded(drift, scope.Read(drift), -fastest, fastest, $"The drift of {node.Key}"),
            Bounded(volatility, scope.Read(volatility), 0, widest, $"The volatility of {node.Key}"));
    }

    private AgentFunction Bounded(TomlNode node, Term term, double least, double most, string what)
    {
        var function = Compile(term);
        return (state, action, population) => function(state, action, population) is var value && value >= least && value <= most
            ? value
            : throw Beyond(value, state, action, population);

        ModelFileException Beyond(double value, int state, int action, Population population)
        {
            var cause = !double.IsFinite(value) ? "not a finite number" : value < 0 && least == 0 ? "negative" : "too large";
            return Fault(node, $"{what} is {cause} ({value})", state, action, population);
        }
    }
}
