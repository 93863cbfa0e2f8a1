namespace Mfql.Studies;

/// <summary>Builds a transition: the model whose parameters follow the formulas of some changes, and the stationary ones at its ends.</summary>
internal static class ChangeReader
{
    public static Model Read(TomlSection file, ModelSource source)
    {
        Require.That(source.Horizon is not null || file["horizon"] is not null, $"A change needs a horizon, by which the population is to arrive. Add --horizon N.");
        Require.Distinct(source.Changes.Keys.Select(ParameterReader.Spelled), "The parameters that change");
        var old = ParameterReader.Read(file, source.Parameters);
        var binder = new Binder(new() { HasHorizon = true });
        ModelReader.Define(file, ParameterReader.AsTerms(old), binder.Scope);
        TableReader.Define(file, source.Tables, binder);
        var formulas = source.Changes.Select(change => Formula(change.Key, change.Value, old)).ToList();
        var courses = ParameterReader.AsTerms(old);
        formulas.ForEach(formula => courses[formula.Key] = binder.Read(formula, Reads.Time));

        var before = Reader().ReadStationary(ParameterReader.AsTerms(old), source.Parameters.Keys.Concat(source.Changes.Keys), source.Scheme);
        var during = Reader().Read(courses, [], source.Scheme, source.Horizon);
        during.Validate();
        var last = new OrderedDictionary<string, double>(old);
        foreach (var formula in formulas)
        {
            for (var time = 0; time <= during.Horizon; time++)
            {
                var value = Core.Tabulation.Of(1, 1, time, courses[formula.Key])[0, 0];
                last[formula.Key] = double.IsFinite(value) ? value : throw formula.PlaceOf(0).Error($"'{formula.Key}' must be a finite number, but is {value} at t = {time}.");
            }
        }

        var change = new Change(before, last.SequenceEqual(old) ? before : Reader().ReadStationary(ParameterReader.AsTerms(last), [], source.Scheme));
        change.Validate(during);
        return during with { Change = change };

        ModelReader Reader() => new(file, source.Tables);
    }

    /// <summary>A change as an entry of its own one-line file, so that errors point into what was typed. The = stands for the opening quote.</summary>
    private static TomlText Formula(string typed, string formula, OrderedDictionary<string, double> parameters)
    {
        var name = ParameterReader.Spelled(typed);
        var text = ParameterReader.Spelled(formula ?? "");
        var place = new SourcePlace("--change", $"{name}={text}", 0);
        return parameters.ContainsKey(name)
            ? new(new(name, place, place.At(name.Length)), text)
            : throw place.Error($"There is no parameter '{name}' to change.", Spelling.Hint(name, parameters.Keys));
    }
}
