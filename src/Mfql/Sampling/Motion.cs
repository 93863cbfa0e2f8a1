namespace Mfql;

/// <summary>Combines a model's jumps and diffusions into checked successors, in buffers that the next call reuses.</summary>
internal sealed class Motion
{
    private readonly Model model;
    private readonly (Diffusion Diffusion, int Variable, int Count, double Spacing)[] diffusions;
    private readonly Successors cells = new();
    private readonly Action<int, double> addCell;
    private Successors current = new();
    private Successors spare = new();

    public Motion(Model model)
    {
        this.model = model;
        addCell = cells.Add;
        var names = model.States.Variables.Select(variable => variable.Name).ToList();
        diffusions = [.. model.Diffusions.Select(diffusion =>
        {
            var index = names.IndexOf(diffusion.Variable);
            Require.That(index >= 0, $"There is no state variable '{diffusion.Variable}' to diffuse. {Spelling.Hint(diffusion.Variable, names)}");
            var variable = model.States.Variables[index];
            Require.That(variable.Spacing is not null, $"{variable.Name} diffuses, so it needs at least two values that rise evenly.");
            return (diffusion, index, variable.Count, variable.Spacing.Value);
        })];
    }

    /// <summary>The jumps alone, with the probability left over staying put.</summary>
    public ReadOnlySpan<Core.Successor> Jumps(int state, int action, Population population)
    {
        current.Clear();
        model.Transitions?.Invoke(state, action, population, current);
        var total = 0.0;
        foreach (ref readonly var jump in current.Items)
        {
            if ((uint)jump.Next >= (uint)model.States.Count || !(jump.Probability >= 0))
            {
                throw BadJump(jump, state, action, population);
            }

            total += jump.Probability;
        }

        if (total > 1 + Core.Check.MassTolerance)
        {
            throw model.Fault($"The probabilities add up to {total:G10}, which is above 1", state, action, population);
        }

        if (total < 1 - 1e-15)
        {
            current.Add(state, 1 - total);
        }

        return current.Items;
    }

    /// <summary>The jumps, each followed by every diffusion.</summary>
    public ReadOnlySpan<Core.Successor> Successors(int state, int action, Population population)
    {
        Jumps(state, action, population);
        for (var index = 0; index < diffusions.Length; index++)
        {
            var (variable, count, increment) = Increment(index, state, action, population);
            spare.Clear();
            foreach (ref readonly var from in current.Items)
            {
                Diffuse(from, variable, count, increment);
            }

            (current, spare) = (spare, current);
        }

        return current.Items;
    }

    /// <summary>The variable that a diffusion moves, its number of cells, and this step's increment.</summary>
    public (int Variable, int Count, Core.Increment Increment) Increment(int index, int state, int action, Population population)
    {
        var (diffusion, variable, count, spacing) = diffusions[index];
        var (drift, volatility) = (diffusion.Drift(state, action, population), diffusion.Volatility(state, action, population));
        var increment = Core.Diffusion.increment(drift, volatility, model.TimeStep, spacing);
        return Math.Abs(increment.Shift) + increment.Spread < 1e15 && volatility >= 0
            ? (variable, count, increment)
            : throw model.Fault($"{diffusion.Variable} needs a finite drift and a finite volatility of at least 0, but has {drift} and {volatility}", state, action, population);
    }

    private void Diffuse(Core.Successor from, int variable, int count, Core.Increment increment)
    {
        cells.Clear();
        var cell = model.States.Point(from.Next, variable);
        if (model.Scheme == DiffusionScheme.Rounded)
        {
            Core.Diffusion.iterRounded(count, cell, increment, addCell);
        }
        else
        {
            Core.Diffusion.iterMoment(count, cell, increment, addCell);
        }

        foreach (ref readonly var to in cells.Items)
        {
            if (from.Probability * to.Probability > 0)
            {
                spare.Add(model.States.With(from.Next, variable, to.Next), from.Probability * to.Probability);
            }
        }
    }

    private ModelException BadJump(Core.Successor jump, int state, int action, Population population) => jump.Probability >= 0
        ? model.Fault($"A transition leads to state {jump.Next}, outside 0 to {model.States.Count - 1}", state, action, population)
        : model.Fault($"A transition has the probability {jump.Probability}", state, action, population);
}
