namespace Mfql.Studies;

/// <summary>Builds the model that a parsed file states.</summary>
internal sealed class ModelReader(TomlSection file, IReadOnlyDictionary<string, ModelTable> tables)
{
    private readonly Binder binder = new(new());

    private NameScope Scope => binder.Scope;

    public static void Define(TomlSection file, IReadOnlyDictionary<string, Term> parameters, NameScope scope)
    {
        foreach (var (name, value) in parameters)
        {
            scope.Define(name, file.Section("parameters")![name]!.KeyPlace, new Meaning.Value(value));
        }
    }

    /// <summary>The model without any horizon, as an end of a transition.</summary>
    public Model ReadStationary(IReadOnlyDictionary<string, Term> parameters, IEnumerable<string> changed, DiffusionScheme scheme)
    {
        const string Reason = "A transition runs between two stationary solutions, so";
        var model = Read(parameters, changed, scheme, 0);
        return file.Either("terminal_cost", "terminal_reward") is { } terminal ? throw terminal.KeyPlace.Error($"{Reason} its model can have no '{terminal.Key}'.")
            : Scope.WasUsed("t") ? throw file.Place.Error($"{Reason} its model cannot read the time t. Use a parameter there, and let the change's formula read t.")
            : model.Discount >= 1 ? throw (file["discount"] ?? file["discount_rate"] ?? file).Place.Error($"{Reason} its model needs a discount below 1.")
            : model with { Horizon = null };
    }

    public Model Read(IReadOnlyDictionary<string, Term> parameters, IEnumerable<string> changed, DiffusionScheme scheme, int? horizon)
    {
        Define(file, parameters, Scope);
        var definitions = new DefinitionReader(file.Section("define"), binder);
        TableReader.Define(file, tables, binder);
        var model = ReadFunctions(ReadOutline(horizon) with { Scheme = scheme });
        FileLayout.RequireNoStrayParameter(file, Scope);
        model = model with { Sight = Scope.WasUsed("density") ? Sight.Density : Sight.Means, Statistics = definitions.Statistics() };
        if (changed.Select(ParameterReader.Spelled).FirstOrDefault(name => !Scope.WasUsed(name)) is { } idle)
        {
            throw file.Section("parameters")![idle]!.KeyPlace.Error($"No formula uses the parameter '{idle}', so setting it would change nothing.");
        }

        // Any method would refuse a kernel past the limit, but only here can the error point into the file.
        (file["diffusion"] ?? file["transitions"] ?? file).Place.Locate(model.Compile);
        return model with { Benchmark = Recognition.Benchmark(model) };
    }

    private static ModelFileException OutOfRange(TomlNode node, string range, double value) =>
        node.Place.Error($"'{node.Key}' must be {range}, but is {value}.");

    private Model ReadFunctions(Model outline)
    {
        var aggregates = new AggregateReader(outline, binder);
        var means = (file.Section("population")?.Entries ?? []).Select(aggregates.DeclareMean).ToList();
        var unknowns = (file.Section("unknowns")?.Entries ?? []).Select(aggregates.DeclareUnknown).ToList();
        var functions = new FunctionReader(
            outline with
            {
                Means = [.. (file.Section("population")?.Entries ?? []).Select(entry => new Mean(entry.Key, _ => 0))],
                Unknowns = [.. unknowns.Select(unknown => unknown())],
            },
            binder);
        binder.Outline = functions.Outline;

        var (allowed, feasible) = file["allowed"] is { } test ? functions.Allowed(test) : default;
        var (cost, terminal) = (file.Either("cost", "reward") ?? file.Required("cost", "The model"), file.Either("terminal_cost", "terminal_reward"));
        if (terminal is not null && !Scope.HasHorizon)
        {
            throw terminal.KeyPlace.Error($"'{terminal.Key}' needs a horizon. Add horizon = N at the top of the file.");
        }

        outline.Formulas.IsReward = cost.Key == "reward" || terminal?.Key == "terminal_reward";
        return functions.Outline with
        {
            Means = [.. means.Select(mean => mean(allowed))],
            Cost = functions.Cost(cost),
            TerminalCost = terminal is null ? null : functions.Cost(terminal),
            Initial = file["initial"] is { } initial ? ReadInitial(initial, outline.States) : null,
            Allowed = allowed,
            Feasible = feasible,
            Transitions = file["transitions"] is { } rules ? Branching.Read(rules, functions) : null,
            Diffusions = [.. file.Section("diffusion")?.Entries.Select(functions.Diffusion) ?? []],
        };
    }

    /// <summary>The model without its aggregates, costs and dynamics.</summary>
    private Model ReadOutline(int? horizon)
    {
        var states = SpaceReader.Read(file, "states", Reads.State, binder);
        var actions = SpaceReader.Read(file, "actions", Reads.Action, binder);
        var pairs = (long)states.Count * actions.Count;
        if (pairs > Limits.Pairs)
        {
            throw file["actions"]!.Place.Error($"There are {pairs:N0} pairs of a state and an action, past the limit of {Limits.Pairs:N0}.");
        }

        var timeStep = Number("time_step", "above 0", value => value > 0) ?? 1;
        horizon ??= ReadHorizon((int)(Limits.PairsOverTime / pairs) - 1);
        Scope.HasHorizon = horizon is not null;
        return new()
        {
            Name = ReadName(),
            States = states,
            Actions = actions,
            TimeStep = timeStep,
            Discount = ReadDiscount(timeStep),
            Horizon = horizon,
            Cost = (_, _, _) => 0,
        };
    }

    private double? Number(string key, string range, Func<double, bool> isValid) =>
        file[key] is not { } node ? null : binder.Number(node) is var value && isValid(value) ? value : throw OutOfRange(node, range, value);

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

    private double ReadDiscount(double timeStep) => file.Either("discount", "discount_rate") is { Key: "discount_rate" }
        ? Math.Exp(-Number("discount_rate", "at least 0", value => value >= 0)!.Value * timeStep)
        : Number("discount", "between 0 and 1", value => value is >= 0 and <= 1) ?? 1;

    private Func<int, double> ReadInitial(TomlNode node, Space states)
    {
        var term = binder.Read(node, Reads.State);
        var table = Core.Tabulation.Of(states.Count, 1, 0, term);
        double[] weights = [.. Enumerable.Range(0, states.Count).Select(state => table[state, 0])];
        if (Array.FindIndex(weights, weight => weight is not (>= 0 and <= double.MaxValue)) is >= 0 and var bad)
        {
            throw term.Complaint(bad) ?? node.Place.Error($"'{node.Key}' must be finite and at least 0, but is {weights[bad]} at state {states.Describe(bad)}.");
        }

        return weights.Sum() is > 0 and <= double.MaxValue
            ? state => weights[state]
            : throw OutOfRange(node, "weights whose sum is finite and above 0", weights.Sum());
    }
}
