using Locals = System.Collections.Immutable.ImmutableDictionary<string, Mfql.Studies.Meaning.Value>;

namespace Mfql.Studies;

/// <summary>One rule, for one combination of what its 'for' runs over.</summary>
/// <param name="Number">Its place among the file's rules, from 1.</param>
/// <param name="Section">Its table.</param>
/// <param name="When">Its condition.</param>
/// <param name="Share">Its probability or its weight, which is 0 where the condition is.</param>
/// <param name="Moves">The variables that it sets.</param>
internal sealed record TransitionRule(int Number, TomlSection Section, Term When, Term Share, Move[] Moves)
{
    public bool IsWeighted => Section["weight"] is not null;
}

/// <summary>The new value that a rule gives one state variable.</summary>
internal sealed record Move(TomlNode Entry, int Variable, Term Value, bool IsInterpolated);

/// <summary>Reads [[transitions]].</summary>
internal sealed class RuleReader(FunctionReader functions)
{
    private readonly Binder binder = functions.Binder;
    private double branches;

    public List<TransitionRule> Read(TomlNode node)
    {
        var items = node.As<TomlList>("a list of rules, each headed [[transitions]] in double brackets").Items;
        return items.Count <= FileLimits.Rules
            ? [.. items.SelectMany((item, index) => Read(item, index + 1))]
            : throw items[FileLimits.Rules].Place.Error($"There are more rules than the limit of {FileLimits.Rules:N0}.");
    }

    private IEnumerable<TransitionRule> Read(TomlNode node, int number)
    {
        var section = node.As<TomlSection>("a list of rules, each headed [[transitions]]").WithOnly(FileLayout.RuleKeys);
        var to = section.Required("to", $"Rule {number}").As<TomlSection>("a table of new values, such as { x = \"x + 1\" }");
        var variables = to.Entries.Select(functions.MovingVariable).ToList();
        var share = section.Either("probability", "weight") ?? section.Required("probability", $"Rule {number}");
        var interpolates = section["interpolate"]?.As<TomlTruth>("true or false").Value ?? false;
        var split = variables.Select(variable => interpolates && functions.Outline.States.Variables[variable].Labels.IsEmpty).ToList();
        var (ranges, copies) = (new List<(string Name, Meaning.Value[] Values)>(), Math.Pow(2, split.Count(isSplit => isSplit)));
        foreach (var entry in section["for"]?.As<TomlSection>("a table of ranges, such as { e = [-1, 0, 1] }").Entries ?? [])
        {
            ranges.Add(Range(entry));
            RequireRoom(copies *= ranges[^1].Values.Length, entry);
        }

        RequireRoom(copies, section);
        branches += copies;
        List<Locals> none = [Locals.Empty];
        return ranges.Aggregate(none, (all, range) => [.. all.SelectMany(locals => range.Values.Select(value => locals.Add(range.Name, value)))]).Select(locals =>
        {
            var when = section["when"] is { } condition ? binder.Read(condition, locals: locals) : Terms.Number(1);
            Move[] moves = [.. to.Entries.Select((entry, index) => new Move(entry, variables[index], Target(entry, variables[index], locals), split[index]))];
            return new TransitionRule(number, section, when, Terms.Of("if", when, binder.Read(share, locals: locals), Terms.Number(0)), moves);
        });
    }

    private void RequireRoom(double copies, TomlNode node)
    {
        if (branches + copies > FileLimits.Rules)
        {
            throw node.Place.Error($"With 'for' and 'interpolate' written out, there are more rules than the limit of {FileLimits.Rules:N0}.");
        }
    }

    private Term Target(TomlNode entry, int variable, Locals locals)
    {
        var value = binder.ReadValue(entry, Reads.Everything, locals);
        NameScope.RequireOwnLabel(functions.Outline.States.Variables[variable], value, () => entry.Place);
        return value.Term;
    }

    /// <summary>A list, a grid or a variable's name.</summary>
    private (string Name, Meaning.Value[] Values) Range(TomlNode entry)
    {
        binder.Scope.RequireNew(entry.Key, entry.KeyPlace);
        return (entry.Key, entry switch
        {
            TomlText name => Binder.ValuesOf(binder.Scope.Variable(SavedText.Plain(name.Value).Trim(), name.Place)),
            TomlSection grid => Binder.ValuesOf(grid.Place.Locate(() => SpaceReader.ReadGrid(grid, binder))),
            TomlList { Items: [_, ..] items } => [.. items.Select(item => binder.ReadValue(item, Reads.Nothing))],
            _ => throw entry.Place.Error($"'{entry.Key}' must run over a list of values, a grid, or a variable's name in quotes."),
        });
    }
}
