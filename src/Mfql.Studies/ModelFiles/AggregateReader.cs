using System.Collections.Concurrent;

namespace Mfql.Studies;

/// <summary>Reads [population] and [unknowns]. Their names are defined first, as definitions may use them and they definitions.</summary>
/// <param name="outline">The model so far, with its spaces and time.</param>
/// <param name="binder">Gives formulas their meaning.</param>
internal sealed class AggregateReader(Model outline, Binder binder)
{
    private const Reads WeightReads = Reads.Agent | Reads.Time, ZeroReads = Reads.Population | Reads.Time;

    /// <summary>Defines a mean's name. The mean itself is made later, given the allowed actions.</summary>
    public Func<Func<int, int, bool>?, Mean> DeclareMean(TomlNode node, int index)
    {
        if (index == Limits.Means)
        {
            throw node.KeyPlace.Error($"There are more named means than the limit of {Limits.Means}.");
        }

        var section = (node as TomlSection)?.WithOnly(FileLayout.MeanKeys);
        var by = section?["by"] is { } axes ? Axes(axes) : [];
        var declared = new Mean(node.Key, _ => 0) { By = [.. by.Select(axis => axis.Name)], IsLocal = section?["local"]?.As<TomlTruth>("true or false").Value ?? false };
        node.Place.Locate(() => outline.Axes(declared));
        binder.Scope.Define(
            node.Key,
            node.KeyPlace,
            by.Count > 0 ? new Meaning.IndexedMean(index, [.. by.Select(axis => new GridPoints(axis))]) : new Meaning.Value(Core.TermModule.read(Core.Aggregate.NewMean(index))));
        return allowed => Complete(declared, node, allowed);
    }

    /// <summary>Defines an unknown's name. The unknown itself is made later.</summary>
    public Func<Unknown> DeclareUnknown(TomlNode node, int index)
    {
        if (index == Limits.Unknowns)
        {
            throw node.KeyPlace.Error($"There are more unknowns than the limit of {Limits.Unknowns}.");
        }

        var section = node.As<TomlSection>("a table such as { between = [0, 1], zero = \"demand - supply\" }").WithOnly(FileLayout.UnknownKeys);
        var (between, zero) = (section.Required("between", $"The unknown {node.Key}"), section.Required("zero", $"The unknown {node.Key}"));
        double[] ends = [.. between.As<TomlList>("a list of two ends, such as [0, 1]").Items.Select(end => binder.Number(end))];
        if (ends is not [var low, var high] || !(low < high && double.IsFinite(high - low)))
        {
            throw between.Place.Error($"'between' must be a list of two different ends, the lower one first.");
        }

        binder.Scope.Define(node.Key, node.KeyPlace, new Meaning.Value(Core.TermModule.read(Core.Aggregate.NewUnknown(index))));
        return () =>
        {
            var term = binder.Read(zero, ZeroReads) is { ReadsPopulation: true } read
                ? read
                : throw zero.Place.Error($"'zero' must read a mean or an unknown, or nothing can make it vanish.");
            return new(node.Key, new(low, high), population => term.At(crowd: population.Crowd) is var value && double.IsFinite(value)
                ? value
                : throw term.Complaint(crowd: population.Crowd)
                    ?? zero.Place.Error($"'zero' is not a finite number ({value}) where {node.Key} = {population.Unknown(index):G6}."));
        };
    }

    private List<Variable> Axes(TomlNode node) => (node is TomlText ? [node] : node.As<TomlList>("a list of variables, such as [\"x\", \"a\"]").Items) is [_, ..] items
        ? [.. items.Select(item => binder.Scope.Variable(SavedText.Plain(item.As<TomlText>("a list of variables in quotes").Value).Trim(), item.Place))]
        : throw node.Place.Error($"'by' needs at least one variable.");

    private Mean Complete(Mean declared, TomlNode node, Func<int, int, bool>? allowed)
    {
        var term = node switch
        {
            TomlSection section => binder.Read(section.Required("mean", $"The mean {node.Key}"), WeightReads),
            TomlText text when FormulaParser.Parse(text) is Formula.Invocation { Function: "mean", Arguments: [var inner] } => binder.Read(inner, text, WeightReads),
            _ => throw node.Place.Error($"'{node.Key}' must have the form \"mean(formula)\". Combine means where they are used, or in [define]."),
        };
        var first = Tabulate(0);
        if ((term.Reads & ~Reads.State) == 0)
        {
            return declared with { Of = state => first[state, 0] };
        }

        var tables = new ConcurrentDictionary<int, Core.Table>();
        var joint = outline.Formulas.Add(new JointFormula(term.Reads, time => term.IsFixed || time == 0 ? first : tables.GetOrAdd(time, Tabulate)));
        return new(declared.Name, joint) { By = declared.By, IsLocal = declared.IsLocal };

        Core.Table Tabulate(int time)
        {
            var (table, readsAction) = (Core.Tabulation.Of(outline.States.Count, outline.Actions.Count, time, term), term.Reads.HasFlag(Reads.Action));
            var crowd = new Core.Crowd(null, double.NaN, null, time, new(0, 0, [0], null, false));
            for (var state = 0; state < outline.States.Count; state++)
            {
                for (var action = 0; action < (readsAction ? outline.Actions.Count : 1); action++)
                {
                    if (!double.IsFinite(table[state, action]) && (!readsAction || (allowed?.Invoke(state, action) ?? true)))
                    {
                        throw term.Complaint(state, action, crowd) ?? node.Place.Error(
                            $"'{node.Key}' must be finite, but is {table[state, action]} at state {outline.States.Describe(state)}{(readsAction ? $" and action {outline.Actions.Describe(action)}" : "")}.");
                    }
                }
            }

            return table;
        }
    }
}
