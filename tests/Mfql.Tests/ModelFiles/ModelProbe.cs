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
        var successors = model.Compile().NewMotion().Successors(state, action, population.Crowd);
        foreach (var successor in successors.Items.Take(successors.Count))
        {
            row[successor.Next] += successor.Probability;
        }

        return row;
    }

    /// <summary>The cost of one step.</summary>
    public static double StepCost(this Model model, int state, int action, Population population) =>
        model.Prepare().Pairs!.Cost(state, action, population.Crowd, [0]);

    /// <summary>The discount and then every allowed cost and probability, against an uneven population.</summary>
    public static List<double> Numbers(this Model model)
    {
        var compiled = model.Compile();
        var masses = Core.DistributionModule.ofWeights(Enumerable.Range(1, model.States.Count).Select(weight => (double)weight)).Masses;
        var field = Core.FrameModule.field(
            0, masses, Core.FrameModule.uniformPolicy(compiled.Frame).Probabilities, [.. model.Unknowns.Select(unknown => unknown.Between.Low)], compiled.Frame);
        return [model.Discount, .. compiled.Numbers(field)];
    }

    /// <summary>Every feasible cost, each followed by the probability of every next state.</summary>
    public static IEnumerable<double> Numbers(this Core.CompiledModel model, Core.MeanField field)
    {
        var (costs, kernel) = (model.Costs(field), model.Kernel(field));
        return
            from state in Enumerable.Range(0, costs.StateCount)
            from action in Enumerable.Range(0, costs.ActionCount)
            where double.IsFinite(costs[state, action])
            let row = Core.KernelModule.successors(state, action, kernel).ToLookup(next => next.Next, next => next.Probability)
            from number in Enumerable.Range(0, costs.StateCount).Select(next => row[next].Sum()).Prepend(costs[state, action])
            select number;
    }
}
