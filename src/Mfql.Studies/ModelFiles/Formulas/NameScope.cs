using static Mfql.Studies.Meaning;

namespace Mfql.Studies;

/// <summary>The names that a model's formulas know, and which of them have been used.</summary>
internal sealed class NameScope
{
    private readonly Dictionary<string, (Meaning Meaning, SourcePlace Place)> names = new()
    {
        ["pi"] = (new Value(Terms.Number(Math.PI)), default),
        ["density"] = (new Value(Core.TermModule.read(Core.Aggregate.Density)), default),
        ["t"] = (new Value(Core.TermModule.time), default),
    };

    private readonly HashSet<string> used = [];

    public bool HasHorizon { get; set; }

    public IEnumerable<(string Name, Meaning Meaning)> All => names.Select(entry => (entry.Key, entry.Value.Meaning));

    public Meaning? this[string name] => names.GetValueOrDefault(name).Meaning;

    /// <summary>The meaning of a name that a formula uses.</summary>
    public Meaning? Use(string name)
    {
        used.Add(name);
        return this[name];
    }

    /// <summary>Whether any formula so far has used a name.</summary>
    public bool WasUsed(string name) => used.Contains(name);

    /// <summary>Whether a name can begin a formula of the parameters.</summary>
    public bool IsNumber(string name) => this[name] is Value { Term.Reads: Reads.Nothing, IsLabel: false } or Definition or Table;

    /// <summary>Gives a name its meaning. Variables may share a label that stands for the same number in each.</summary>
    public void Define(string name, SourcePlace place, Meaning meaning)
    {
        if (meaning is not Value { IsLabel: true } label || this[name] is not Value { IsLabel: true } other)
        {
            RequireNew(name, place);
            names.Add(name, (meaning, place));
        }
        else if (label.Term.At() != other.Term.At())
        {
            throw place.Error(
                $"The label '{name}' is used twice: here and at {names[name].Place}. Rename one, or give it the same position in both lists.");
        }
    }

    public void RequireNew(string name, SourcePlace place)
    {
        Names.Require(name, place);
        if (names.TryGetValue(name, out var earlier))
        {
            throw place.Error($"The name '{name}' is used twice: here and at {earlier.Place}.");
        }
    }

    /// <summary>The variable of a name, or the error that there is none.</summary>
    public Variable Variable(string name, SourcePlace place) => this[name] is Value { Variable: { } variable } ? variable : throw place.Error(
        $"There is no variable '{name}'. {Spelling.Hint(name, All.Where(entry => entry.Meaning is Value { Variable: not null }).Select(entry => entry.Name))}");

    /// <summary>Refuses a label of another variable, which would otherwise pass for the number that it stands for.</summary>
    public static void RequireOwnLabel(Variable? owner, Value value, Func<SourcePlace> place)
    {
        if (owner is not null && value.Labels.FirstOrDefault(label => !owner.Labels.Contains(label)) is { } foreign)
        {
            throw place().Error($"'{foreign}' is not a label of {owner.Name}. {Spelling.Hint(foreign, owner.Labels)}");
        }
    }
}
