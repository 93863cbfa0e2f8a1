using System.Globalization;

namespace Mfql;

/// <summary>Finds the benchmark in a model that is stated by formulas, however they are written.</summary>
internal static class Recognition
{
    /// <summary>How far, as a share of their size, two costs may differ and count as the same.</summary>
    private const double Rounding = 1e-9;

    /// <summary>The benchmark that a model puts on a grid, if it is one.</summary>
    public static LinearQuadratic? Benchmark(Model model)
    {
        if (model is not
            {
                States.Variables: [{ Chain: null } states], Actions.Variables: [var actions], Diffusions: [var diffusion], Discount: > 0 and < 1,
                Transitions: null, Allowed: null, Feasible: null, Sight: Sight.Means, Unknowns: [],
            }
            || model.Formulas.Of(model.Cost)?.Term is not { Degree: <= 2 } cost
            || model.Formulas.Of(diffusion.Drift)?.Term is not { Reads: Core.Reads.Action } drift
            || model.Formulas.Of(diffusion.Volatility)?.Term.Node is not Core.Node.Constant { Item: >= 0 and var sigma }
            || !Agree(Core.Tabulation.Of(1, actions.Count, 0, drift).Values, [.. actions.Values])
            || !ReadsOnlyTheMeanOf(states, model, cost))
        {
            return null;
        }

        var costs = Costs(model, cost);
        var found = Fit(states, actions.Values[0], (state, mean) => costs[mean + 1][state * actions.Count]) with
        {
            Beta = Typed(-Math.Log(model.Discount) / model.TimeStep),
            Sigma = sigma,
            TimeStep = model.TimeStep,
            States = states,
            Actions = actions,
        };
        var own = found.ToModel();
        return costs.Zip(Costs(own, own.Formulas.Of(own.Cost)!.Term), Agree).All(agree => agree) ? found : null;
    }

    private static bool ReadsOnlyTheMeanOf(Variable states, Model model, Core.Term cost) =>
        Core.TermModule.parts([cost]).Select(part => part.Node).OfType<Core.Node.Read>().Select(read => read.Item).Distinct().ToList() switch
        {
            [] => true,
            [Core.Aggregate.Mean { Item: var index }] =>
                model.Means[index] is { Joint: null, IsLocal: false } mean && Agree([.. Enumerable.Range(0, states.Count).Select(mean.Of)], [.. states.Values]),
            _ => false,
        };

    /// <summary>The cost of each pair where the mean is −1, 0 and 1, which fixes a quadratic in it.</summary>
    private static double[][] Costs(Model model, Core.Term cost)
    {
        var frame = model.ToFrame();
        var tabulation = new Core.Tabulation(frame.StateCount, frame.ActionCount, [cost], true);
        return [.. Enumerable.Range(-1, 3).Select(mean =>
            tabulation.Tables(Core.FrameModule.fieldOf(0, [.. Enumerable.Repeat<double>(mean, frame.Layout.Count)], [], frame))[0].Values)];
    }

    /// <summary>The parameters under which the cost less a²/2 is A·x² + B·x·m + C·m² + D·x + E, read off the first, middle and last state.</summary>
    private static LinearQuadratic Fit(Variable states, double action, Func<int, int, double> cost)
    {
        var (middle, last, x) = (states.Count / 2, states.Count - 1, states.Values);
        double Slope(int from, int to, int mean) => (cost(to, mean) - cost(from, mean)) / (x[to] - x[from]);
        var a = (Slope(middle, last, 0) - Slope(0, middle, 0)) / (x[last] - x[0]);
        var b = Slope(0, last, 1) - Slope(0, last, 0);
        var c = (cost(middle, 1) + cost(middle, -1)) / 2 - cost(middle, 0);
        var d = Slope(0, last, 0) - a * (x[0] + x[last]);
        var e = cost(middle, 0) - action * action / 2 - (a * x[middle] + d) * x[middle];

        // Where c4 is 0, or c1 is, only sums of the weights matter, and any split gives the same closed forms.
        var noise = Rounding * (Math.Abs(a) + Math.Abs(b) + Math.Abs(c));
        var (c3, c4) = Math.Abs(d) > noise ? (d * d / (4 * e), -2 * e / d) : (0, 0);
        var (c1, c2) = Math.Abs(a - c3) > noise ? (a - c3, -b / (2 * (a - c3))) : (0, 0);
        return new() { C1 = Typed(c1), C2 = Typed(c2), C3 = Typed(c3), C4 = Typed(c4), C5 = Typed(c - c1 * c2 * c2) };
    }

    /// <summary>A number without the rounding that fitting left in it.</summary>
    private static double Typed(double value) =>
        Math.Abs(value) < 1e-12 ? 0 : double.Parse(value.ToString("G11", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    private static bool Agree(double[] first, double[] second) =>
        first.Zip(second, (left, right) => Math.Abs(left - right)).Sum() <= Rounding * first.Sum(Math.Abs);
}
