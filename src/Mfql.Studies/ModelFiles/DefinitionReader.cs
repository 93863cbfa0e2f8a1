namespace Mfql.Studies;

/// <summary>Reads [define]. A definition gets its meaning where it is first used, so the order does not matter.</summary>
internal sealed class DefinitionReader
{
    private readonly Binder binder;
    private readonly List<(string Name, Meaning.Definition Definition)> definitions = [];

    public DefinitionReader(TomlSection? section, Binder binder)
    {
        this.binder = binder;
        foreach (var entry in section?.Entries ?? [])
        {
            var (name, arguments) = Heading(entry);
            definitions.Add((name, new(arguments, entry)));
            binder.Scope.Define(name, entry.KeyPlace, definitions[^1].Definition);
        }
    }

    /// <summary>Checks the definitions that no formula has used. Those that read the population, but no state or action, are reported in results.</summary>
    public List<Statistic> Statistics() => [.. definitions
        .Where(entry => entry.Definition.Arguments is [] || !binder.Scope.WasUsed(entry.Name))
        .Select(entry => (entry.Name, entry.Definition.Arguments, Term: binder.Check(entry.Name, entry.Definition)))
        .Where(entry => entry is { Arguments: [], Term.ReadsPopulation: true } && (entry.Term.Reads & Reads.Agent) == 0)
        .Select(entry => new Statistic(entry.Name, population => entry.Term.At(crowd: population.Crowd)))];

    private static (string Name, List<string> Arguments) Heading(TomlNode entry)
    {
        if (!entry.Key.Contains('('))
        {
            return (entry.Key, []);
        }

        var key = new TomlText(new(entry.Key, entry.KeyPlace, entry.KeyPlace), entry.Key);
        if (FormulaParser.Parse(key) is not Formula.Invocation { IsOperator: false } call || !call.Arguments.All(argument => argument is Formula.Name))
        {
            throw entry.KeyPlace.Error($"A definition is named as r, or with its arguments in quotes as \"u(c)\".");
        }

        if (Core.PrimitiveModule.functions.ContainsKey(call.Function) || call.Function is "sum" or "mean")
        {
            throw entry.KeyPlace.Error($"'{call.Function}' is a built-in function. Choose another name.");
        }

        var arguments = new List<string>();
        foreach (var argument in call.Arguments.Cast<Formula.Name>())
        {
            Names.Require(argument.Text, key.PlaceOf(argument.Offset));
            arguments.Add(arguments.Contains(argument.Text) ? throw key.PlaceOf(argument.Offset).Error($"The argument '{argument.Text}' is named twice.") : argument.Text);
        }

        return (call.Function, arguments);
    }
}
