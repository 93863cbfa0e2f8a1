namespace Mfql.Studies;

/// <summary>Builds the model that a parsed file states.</summary>
internal sealed class ModelReader(TomlSection file)
{
    private readonly NameScope scope = new();

    public Model Read(IReadOnlyDictionary<string, double> parameters, IEnumerable<string> changed, DiffusionScheme scheme, int? horizon)
    {
        foreach (var (name, value) in parameters)
        {
            scope.Define(name, file.Section("parameters")![name]!.KeyPlace, new Term.Constant(value));
        }

        var outline = ReadOutline(horizon);
        var functions = new FunctionReader(outline, scope);
        var cost = scope.Read(file.Required("cost", "The model"));
        var model = outline with
        {
            Cost = functions.Finite(file["cost"]!, cost, "The cost"),
            TerminalCost = file["terminal_cost"] is { } terminal ? ReadTerminalCost(terminal, functions) : null,
            Initial = file["initial"] is { } initial ? ReadInitial(initial, outline.States) : null,
            Allowed = file["allowed"] is { } allowed ? functions.Allowed(allowed) : null,
            Transitions = file["transitions"] is { } rules ? TransitionRules.Read(rules, functions) : null,
            Diffusions = [.. file.Section("diffusion")?.Entries.Select(functions.Diffusion) ?? []],
        };
        var sight = scope.WasUsed("density") ? Sight.Density : Sight.Means;
        var isQuadratic = sight == Sight.Means && model.Means.Count == 1 && cost.Degree <= 2;
        FileLayout.RequireNoStrayParameter(file, scope);
        if (changed.Select(ParameterReader.Spelled).FirstOrDefault(name => !scope.WasUsed(name)) is { } idle)
        {
            throw file.Section("parameters")![idle]!.KeyPlace.Error($"No formula uses the parameter '{idle}', so setting it would change nothing.");
        }

        return WithinKernelLimit(model with { Scheme = scheme, Sight = sight, Shape = new(model.Cost, isQuadratic, functions.Split(cost)) });
    }

    private static ModelFileException OutOfRange(TomlNode node, string range, double value) =>
        node.Place.Error($"'{node.Key}' must be {range}, but is {value}.");

    /// <summary>Any method would refuse a kernel past the limit, but only here can the error point into the file.</summary>
    private Model WithinKernelLimit(Model model)
    {
        // A generous bound spares small models the trial. The moment scheme lists up to ten cells, even on a shorter grid.
        var rules = (file["transitions"] as TomlList)?.Items.Count ?? 0;
        var mostSuccessors = (rules + 1) * (model.Diffusions.Count > 0 ? Math.Pow(10, model.Diffusions.Count) * model.States.Count : 1);
        return mostSuccessors * model.States.Count * model.Actions.Count <= Limits.KernelEntries
            ? model
            : (file["diffusion"] ?? file["transitions"])!.Place.Locate(() =>
            {
                PreparedProblem.ForeseeKernel(model, model.ToFrame());
                return model;
            });
    }

    /// <summary>The model without its costs and dynamics: enough to compile them, and to describe their faults.</summary>
    private Model ReadOutline(int? horizon)
    {
        var states = SpaceReader.Read(file, "states", Reads.State, scope);
        var actions = SpaceReader.Read(file, "actions", Reads.Action, scope);
        var pairs = (long)states.Count * actions.Count;
        if (pairs > Limits.Pairs)
        {
            throw file["actions"]!.Place.Error($"There are {pairs:N0} pairs of a state and an action, past the limit of {Limits.Pairs:N0}.");
        }

        var timeStep = Number("time_step", "above 0", value => value > 0) ?? 1;
        horizon ??= ReadHorizon((int)(Limits.PairsOverTime / pairs) - 1);
        scope.HasHorizon = horizon is not null;
        return new()
        {
            Name = ReadName(),
            States = states,
            Actions = actions,
            TimeStep = timeStep,
            Discount = ReadDiscount(timeStep),
            Horizon = horizon,
            Means = [.. file.Section("population")?.Entries.Select((entry, index) => ReadMean(entry, index, states)) ?? []],
            Cost = (_, _, _) => 0,
        };
    }

    private double? Number(string key, string range, Func<double, bool> isValid) =>
        file[key] is not { } node ? null : scope.Number(node) is var value && isValid(value) ? value : throw OutOfRange(node, range, value);

    private string ReadName()
    {
        if (file["name"]?.As<TomlText>("text in quotes") is not { } name)
        {
            return Path.GetFileNameWithoutExtension(file.Place.Origin);
        }

        return name.Value.Length <= FileLimits.NameLength && !name.Value.Any(char.IsControl)
            ? name.Value.Trim()
            : throw name.Place.Error($"The name must be one line of plain text, of at most {FileLimits.NameLength} characters.");
    }

    private int? ReadHorizon(int most)
    {
        var range = FormattableString.Invariant($"a whole number of steps from 0 to {most:N0} for a model of this size");
        var steps = Number("horizon", range, value => value >= 0 && value <= most && Math.Abs(value - Math.Round(value)) <= 1e-7);
        return steps is null ? null : (int)Math.Round(steps.Value);
    }

    private double ReadDiscount(double timeStep)
    {
        if (file["discount"] is { } discount && file["discount_rate"] is { } both)
        {
            throw both.KeyPlace.Error($"'discount_rate' and the 'discount' at {discount.KeyPlace} say the same thing. Keep one.");
        }

        return Number("discount_rate", "at least 0", value => value >= 0) is { } rate
            ? Math.Exp(-rate * timeStep)
            : Number("discount", "between 0 and 1", value => value is >= 0 and <= 1) ?? 1;
    }

    private Mean ReadMean(TomlNode node, int index, Space states)
    {
        if (index == Limits.Means)
        {
            throw node.KeyPlace.Error($"There are more named means than the limit of {Limits.Means}.");
        }

        if (node is not TomlText text || FormulaParser.Parse(text) is not Formula.Invocation { Function: "mean", Arguments: [var inner] })
        {
            throw node.Place.Error($"'{node.Key}' must have the form \"mean(formula of the state)\". Combine means where they are used.");
        }

        var values = ByState(node, scope.BindNumber(inner, text, Reads.State), states, "finite", double.IsFinite);
        scope.Define(node.Key, node.KeyPlace, new Term.Observed(Reads.Means, index));
        return new(node.Key, state => values[state]);
    }

    private AgentFunction ReadTerminalCost(TomlNode node, FunctionReader functions) => scope.HasHorizon
        ? functions.Finite(node, scope.Read(node), "The terminal cost")
        : throw node.KeyPlace.Error($"'terminal_cost' needs a horizon. Add horizon = N at the top of the file.");

    private Func<int, double> ReadInitial(TomlNode node, Space states)
    {
        var term = scope.Read(node, Reads.State);
        var weights = ByState(node, term, states, "finite and at least 0", value => value is >= 0 and <= double.MaxValue);
        return weights.Sum() is > 0 and <= double.MaxValue
            ? state => weights[state]
            : throw OutOfRange(node, "weights whose sum is finite and above 0", weights.Sum());
    }

    private static double[] ByState(TomlNode node, Term term, Space states, string range, Func<double, bool> isValid)
    {
        double[] values = [.. Enumerable.Range(0, states.Count).Select(state => term.At(state, 0))];
        return Array.FindIndex(values, value => !isValid(value)) is >= 0 and var bad
            ? throw node.Place.Error($"'{node.Key}' must be {range}, but is {values[bad]} at state {states.Describe(bad)}.")
            : values;
    }
}
