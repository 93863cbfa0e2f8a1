namespace Mfql.Tests;

/// <summary>Reads a model's costs and successors against a population of the test's choice.</summary>
internal static class ModelProbe
{
    /// <summary>A model with the given top-level keys and further tables, on x = 0, 0.1 … 1 and a = −0.1, 0, 0.1.</summary>
    public static string Small(string top, string tables = "") => $$"""
        {{top}}
        [states]
        x = { from = 0, to = 1, step = 0.1 }
        [actions]
        a = [-0.1, 0, 0.1]
        [population]
        m = "mean(x)"
        {{tables}}
        """;

    /// <summary>What each state sees at a time step, when the states have these weights; by default, the initial ones.</summary>
    public static Func<int, Population> Seen(this Model model, double[]? weights = null, int time = 0)
    {
        var frame = model.Prepare().Frame;
        var crowds = Core.FrameModule.observeAt(time, weights is null ? frame.Initial : Core.DistributionModule.ofWeights(weights), frame);
        return state => new(crowds.Invoke(state));
    }

    /// <summary>The probability of each next state.</summary>
    public static double[] Row(this Model model, int state, int action, Population population)
    {
        var row = new double[model.States.Count];
        foreach (var successor in new Motion(model).Successors(state, action, population))
        {
            row[successor.Next] += successor.Probability;
        }

        return row;
    }

    /// <summary>The discount and then every allowed cost and probability, against an uneven population.</summary>
    public static List<double> Numbers(this Model model)
    {
        var seen = model.Seen([.. Enumerable.Range(1, model.States.Count).Select(weight => (double)weight)]);
        return
        [
            model.Discount,
            .. from state in Enumerable.Range(0, model.States.Count)
               from action in Enumerable.Range(0, model.Actions.Count)
               where model.Allowed?.Invoke(state, action) ?? true
               from number in model.Row(state, action, seen(state)).Prepend(model.StepCost(state, action, seen(state)))
               select number,
        ];
    }
}
