using System.Collections.Immutable;

namespace Mfql;

/// <summary>The states or the actions: every combination of some variables, numbered from 0 with the last varying fastest.</summary>
public sealed class Space
{
    private readonly int[] strides;

    /// <summary>The space of all combinations of the variables.</summary>
    public Space(params IEnumerable<Variable> variables)
    {
        ArgumentNullException.ThrowIfNull(variables);
        Variables = [.. variables];
        Require.That(Variables.Length > 0 && !Variables.Contains(null!), $"A space needs at least one variable, and none may be null.");
        Require.Distinct(Variables.Select(variable => variable.Name), "The names of variables");
        var count = Variables.Aggregate(1.0, (product, variable) => product * variable.Count);
        Require.That(count <= Limits.Points, $"The variables have {count:G9} combinations, past the limit of {Limits.Points:N0}.");
        Count = (int)count;
        strides = new int[Variables.Length];
        for (int index = strides.Length - 1, stride = 1; index >= 0; stride *= Variables[index--].Count)
        {
            strides[index] = stride;
        }
    }

    /// <summary>The variables.</summary>
    public ImmutableArray<Variable> Variables { get; }

    /// <summary>The number of combinations.</summary>
    public int Count { get; }

    /// <summary>The space of one variable.</summary>
    public static implicit operator Space(Variable variable) => new(variable);

    /// <summary>Which of its points a variable is at, in a combination.</summary>
    public int Point(int index, int variable = 0) =>
        Core.Check.index(Count, "combination", index) / strides[Core.Check.index(strides.Length, "variable", variable)] % Variables[variable].Count;

    /// <summary>The value of a variable in a combination.</summary>
    public double Value(int index, int variable = 0)
    {
        var point = Point(index, variable);
        return Variables[variable].Values[point];
    }

    /// <summary>The combination with one variable moved to another of its points.</summary>
    public int With(int index, int variable, int point) =>
        index - (Point(index, variable) - Core.Check.index(Variables[variable].Count, "point", point)) * strides[variable];

    /// <summary>How far apart the combinations are that differ by one point of a variable.</summary>
    internal int Stride(int variable) => strides[variable];

    /// <summary>The place of a variable by its name, or −1.</summary>
    internal int IndexOf(string name) => Variables.Select(variable => variable.Name).ToList().IndexOf(name);

    /// <summary>A combination as text, such as "x = 0.3, health = infected".</summary>
    public string Describe(int index) =>
        string.Join(", ", Variables.Select((variable, place) => $"{variable.Name} = {variable.Text(Point(index, place))}"));
}
