using System.Collections.Immutable;

namespace Mfql.Studies;

/// <summary>The agents who share the values of the state variables that nothing changes, such as an age group.</summary>
/// <param name="Name">Those values, as in "age = old".</param>
/// <param name="Outline">A model with only the other state variables and no aggregates, for views of this type alone. It cannot be solved.</param>
/// <param name="States">The model's state for each of the outline's.</param>
internal sealed record AgentType(string Name, Model Outline, int[] States)
{
    /// <summary>The most types that are shown apart. A variable with more is shown like any other.</summary>
    private const int MostTypes = 12;

    /// <summary>The most labels of a variable whose shares sum up a type.</summary>
    private const int MostLabels = 6;

    /// <summary>A model's types. It has none if all its variables change, or if none does, as each state is then shown anyway.</summary>
    public static List<AgentType> Of(Model model)
    {
        var (states, places, count) = (model.States, new List<int>(), 1);
        foreach (var place in Formulas.Unchanging(model).Where(place => states.Variables[place].Count is > 1 and var points && points * count <= MostTypes))
        {
            places.Add(place);
            count *= states.Variables[place].Count;
        }

        if (count == 1 || count == states.Count)
        {
            return [];
        }

        var types = new Space(places.Select(place => states.Variables[place]));
        var outline = model with { States = new(states.Variables.Except(types.Variables)), Means = [], Unknowns = [], Statistics = [] };
        return [.. Enumerable.Range(0, states.Count)
            .GroupBy(state => places.Aggregate(0, (type, place) => type * states.Variables[place].Count + states.Point(state, place)))
            .Select(type => new AgentType(types.Brief(type.Key), outline, [.. type]))];
    }

    /// <summary>A table of the types, as a header and a row of numbers for each: where they end, how they first act, and what they expect to pay.</summary>
    public static (string[] Header, List<(string Name, double[] Numbers)> Rows) Summary(List<AgentType> types, Result result)
    {
        var model = types[0].Outline;
        var (atStart, atEnd) = model.Horizon is { } horizon ? (" at t = 0", $" at t = {horizon}") : ("", "");
        List<(string Title, Func<Result, double> Of)> columns =
        [
            .. Parts(model.States).Select(part => (part.Title + atEnd, new Func<Result, double>(own => Mean(own.Final, part.Of)))),
            .. Parts(model.Actions).Select(part => (part.Title + atStart, new Func<Result, double>(
                own => Mean(own, state => own.Policy[state].Select((chance, action) => chance * part.Of(action)).Sum())))),
            ($"Mean value{atStart}", own => Mean(own, state => own.Value[state])),
        ];
        return (["Type", "Share", .. columns.Select(column => column.Title)], [.. types.Select(type =>
        {
            var (share, own) = (type.Share(result), type.Within(result));
            return (type.Name, (double[])[share, .. columns.Select(column => share > 0 ? column.Of(own) : double.NaN)]);
        })]);

        static double Mean(Outcome outcome, Func<int, double> value) => outcome.Distribution.Select((mass, state) => mass * value(state)).Sum();
    }

    public double Share(Outcome outcome) => States.Sum(state => outcome.Distribution[state]);

    /// <summary>A result on the outline's states, whose masses are shares of this type.</summary>
    public Result Within(Result result) => Restricted(result) with
    {
        Toll = [.. result.Toll.Select(Pick)],
        Timeline = [.. result.Timeline.Select(Restricted)],
        Runs = [.. result.Runs.Select(Restricted)],
    };

    /// <summary>Each numeric variable, and whether a variable has each of its labels. Of two labels, one tells all.</summary>
    private static IEnumerable<(string Title, Func<int, double> Of)> Parts(Space space) => space.Variables.Index().SelectMany(variable => variable.Item switch
    {
        { Labels: [] } => [($"Mean of {variable.Item.Name}", index => space.Value(index, variable.Index))],
        { Count: > MostLabels } => [],
        _ => variable.Item.Labels.Index().Skip(variable.Item.Count <= 2 ? 1 : 0)
            .Select(label => (label.Item, new Func<int, double>(index => space.Point(index, variable.Index) == label.Index ? 1 : 0))),
    });

    private T Restricted<T>(T outcome)
        where T : Outcome
    {
        var share = Share(outcome);
        return outcome with
        {
            Distribution = [.. Pick(outcome.Distribution).Select(mass => share > 0 ? mass / share : 0)],
            Policy = Pick(outcome.Policy),
            Value = Pick(outcome.Value),
        };
    }

    private ImmutableArray<T> Pick<T>(ImmutableArray<T> byState) => [.. States.Select(state => byState[state])];
}
