namespace Mfql.Studies;

/// <summary>A policy from outside Mfql, as its file has it. Each refusal is an <see cref="ArgumentException"/> that names the file.</summary>
/// <param name="File">The file's name in messages.</param>
/// <param name="Shape">The number of times, if it has them, and of states and actions.</param>
/// <param name="Probabilities">The entries, with the action varying fastest.</param>
internal sealed record GivenPolicy(string File, int[] Shape, double[] Probabilities)
{
    /// <summary>How far a row's sum may be from 1. Four printed decimals and single precision pass, and are then scaled to sum to 1.</summary>
    private const double Rounding = 5e-4;

    /// <summary>The goal that it answers, if the file says.</summary>
    public Goal? Goal { get; init; }

    /// <summary>What its planner minimised, if the file says.</summary>
    public Formulation? Formulation { get; init; }

    /// <summary>The population and the prices that go with it, if the file has them.</summary>
    public Outcome? Claimed { get; init; }

    /// <summary>The names of its rows and columns. Where they are the model's labels, they decide the order.</summary>
    public MatrixLabels Labels { get; init; } = new();

    /// <summary>Its result on a model. With a horizon, a table by state and action alone is played at every time.</summary>
    public Result Evaluate(Model model, Goal goal, Formulation? formulation = null)
    {
        var (states, actions, times) = (model.States.Count, model.Actions.Count, TimesFor(model));
        var columns = MatrixLabels.Places(model.Actions, Labels.Columns.TakeLast(actions));
        int[] rows = [.. Enumerable.Range(0, times).SelectMany(time =>
            MatrixLabels.Places(model.States, Labels.Rows.Skip(time * states).Take(states)).Select(place => time * states + place))];
        var sums = rows.Select((place, row) => Sum(model, row, place, columns, times > 1)).ToArray();
        try
        {
            return Certifier.Evaluate(model, Probability, goal, formulation ?? Formulation ?? default, times > 1 == model.Horizon > 0 ? Claimed : null);
        }
        catch (ArgumentException error)
        {
            throw new ArgumentException($"{File}: {error.Message}", error);
        }

        double Probability(int time, int state, int action)
        {
            var row = (times > 1 ? time * states : 0) + state;
            return Probabilities[rows[row] * actions + columns[action]] / sums[row];
        }
    }

    private int TimesFor(Model model)
    {
        var (states, actions, times) = (model.States.Count, model.Actions.Count, model.Horizon + 1 ?? 1);
        if (Shape.SequenceEqual([states, actions]))
        {
            return 1;
        }

        if (model.Horizon is not null && (Shape.SequenceEqual([times, states, actions]) || Shape.SequenceEqual([times * states, actions])))
        {
            return times;
        }

        var needed = $"a row for each of its {Prose.Count(states, "state")} and a column for each of its {Prose.Count(actions, "action")}";
        var advice = Shape switch
        {
            [var rows, var columns] when (rows, columns) == (actions, states) => " Transpose it.",
            [var count, var rows, var columns] when (rows, columns) == (states, actions) => $" It fits --horizon {count - 1}.",
            _ => "",
        };
        throw new ArgumentException(
            $"{File}: the policy has the shape {string.Join(" × ", Shape)}, but the model needs {needed}"
            + $"{(model.Horizon is { } horizon ? $", once or for each of the times 0 to {horizon}" : "")}.{advice}");
    }

    /// <summary>The checked sum of one of the model's rows, given its place in the file and that of each action.</summary>
    private double Sum(Model model, int row, int place, int[] columns, bool hasTimes)
    {
        var (time, state) = Math.DivRem(row, model.States.Count);
        var entries = new ArraySegment<double>(Probabilities, place * model.Actions.Count, model.Actions.Count);
        var (sum, bad) = (entries.Sum(), entries.TakeWhile(entry => entry >= 0 && double.IsFinite(entry)).Count());
        return bad < entries.Count ? throw Fault($"the probability of {model.Actions.Describe(Array.IndexOf(columns, bad))} is {Prose.Number(entries[bad], 6)}, and not between 0 and 1")
            : Math.Abs(sum - 1) > Rounding ? throw Fault($"the probabilities sum to {Prose.Number(sum, 6)}, and not to 1")
            : sum;

        ArgumentException Fault(string cause) => new(
            $"{File}, row {(Shape.Length == 2 ? place : state) + 1} of the policy ({(hasTimes ? $"t = {time}, " : "")}{model.States.Describe(state)}): {cause}.");
    }
}
