using System.Collections.Immutable;
using System.Globalization;
using static Mfql.Studies.Meaning;

namespace Mfql.Studies;

/// <summary>Entries of tables, by position, and of indexed means, by value.</summary>
internal sealed partial class Binder
{
    /// <summary>Gives an error in mid-run the state, action and population. It is set once the model has them.</summary>
    public Problem? Outline { get; set; }

    /// <summary>The error for a fault at a place, with whatever of the state, the action and the population a term reads.</summary>
    public ModelFileException Fault(SourcePlace place, Term term, FormattableString cause, int state, int action, Core.Crowd crowd)
    {
        var text = cause.ToString(CultureInfo.InvariantCulture);
        return place.Error(
            Outline is null || term.Reads == Reads.Nothing ? $"{text}." : Outline.Fault(text, state, term.Reads.HasFlag(Reads.Action) ? action : -1, crowd).Message,
            null);
    }

    private Value Bind(Formula.Lookup lookup, Site site)
    {
        var meaning = site.Locals.ContainsKey(lookup.Table) ? null : scope.Use(lookup.Table);
        var count = meaning switch
        {
            Table table => Shape(table, lookup).Length,
            IndexedMean mean => mean.Axes.Count,
            _ => throw site.At(lookup).Error(
                $"There is no table or indexed mean '{lookup.Table}'. {Spelling.Hint(lookup.Table, scope.All.Where(entry => entry.Meaning is Table or IndexedMean).Select(entry => entry.Name))}"),
        };
        if (lookup.Indices.Count != count)
        {
            var size = meaning is Table { Entries.Shape: [_, _, ..] shape } ? $" It has {string.Join(" × ", shape)} entries." : "";
            throw site.At(lookup).Error($"'{lookup.Table}' takes {count} {(count == 1 ? "index" : "indices")}, but has {lookup.Indices.Count}.{size}");
        }

        Value[] indices = [.. lookup.Indices.Select(index => Bind(index, site))];
        return meaning is Table numbers
            ? new(Entry(numbers, lookup, indices, site))
            : Usable(new(Entry((IndexedMean)meaning, lookup, indices, site)), lookup.Table, lookup, site);
    }

    /// <summary>A matrix with one row or one column may also be read with one index.</summary>
    private static ImmutableArray<int> Shape(Table table, Formula.Lookup lookup) =>
        lookup.Indices.Count == 1 && table.Entries.Shape is [1, _] or [_, 1] ? [table.Entries.Numbers.Length] : table.Entries.Shape;

    /// <summary>An index out of range is undefined, so that it does no harm under a false condition or at a forbidden action.</summary>
    private Term Entry(Table table, Formula.Lookup lookup, Value[] indices, Site site) => Terms
        .Combination(Shape(table, lookup).Select((count, axis) => (
            indices[axis].Term.Through(
                index => Terms.Whole(index) is var whole && whole >= 0 && whole < count ? whole : double.NaN,
                complain: (index, state, action, crowd) => Fault(
                    site.At(lookup.Indices[axis]),
                    indices[axis].Term,
                    $"This index of '{lookup.Table}' is {index:G10}, but must be a whole number from 0 to {count - 1}",
                    state,
                    action,
                    crowd)),
            count)))
        .Through(position => position >= 0 ? table.Entries.Numbers[(int)position] : double.NaN);

    private static Term Entry(IndexedMean mean, Formula.Lookup lookup, Value[] indices, Site site) => Core.TermModule.entry(
        mean.Index,
        Terms.Combination(mean.Axes.Select((grid, axis) =>
        {
            NameScope.RequireOwnLabel(grid.Variable, indices[axis], () => site.At(lookup.Indices[axis]));
            return indices[axis].Term.IsFixed
                ? (indices[axis].Term.Through(value => grid.Find(value) is var point && (point >= 0 || double.IsNaN(value)) ? point : double.NegativeInfinity), grid.Variable.Count)
                : throw site.At(lookup.Indices[axis]).Error($"An index of the mean '{lookup.Table}' may depend only on the state and the action.");
        })));
}
