using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>Converts a model to the core's compiled form. A function that has no formula goes in as a callback.</summary>
internal static class Compiler
{
    /// <summary>The most cells that a diffusion may cross in a step. Past about 2^50, a double no longer tells cells apart.</summary>
    private const double MostCells = 1e14;

    public static Core.CompiledModel Compile(this Model model)
    {
        var frame = model.ToFrame();
        var terminal = model switch
        {
            { Ending: { } ending, Horizon: { } horizon } => Tuple.Create(horizon, new Core.Bounded(
                Core.TermModule.coordinate(Core.Reads.State, 1, [.. ending.Value]), "The stationary value", double.MinValue, double.MaxValue, model.Fault)),
            { TerminalCost: { } last, Horizon: { } horizon } => Tuple.Create(horizon, Cost(model, last, "The terminal cost")),
            _ => null,
        };
        var feasible = model.Feasible is not { } test ? null
            : model.Formulas.Of(test) ?? Callback(model, (state, action, population) => test(state, action, population) ? 1 : 0, "The test", (0, 1));
        var jumps = model.Transitions is not { } transitions ? Core.Jumps.NewRules(new([], null))
            : model.Formulas.Of(transitions) is { } rules ? Core.Jumps.NewRules(rules)
            : Listed(transitions);
        Core.Shock[] shocks = [.. model.States.Variables.Index()
            .Where(variable => variable.Item.Chain is not null)
            .Select(variable => new Core.Shock(model.States.Stride(variable.Index), variable.Item.Chain))];
        var movement = new Core.Movement(
            jumps, [.. model.Diffusions.Select(diffusion => Diffusing(model, diffusion))], (Core.Scheme)model.Scheme, shocks, model.TimeStep, model.Fault);
        var compiled = new Core.CompiledModel(new(frame, Cost(model, model.Cost, "The cost"), OptionModule.OfObj(terminal), OptionModule.OfObj(feasible), movement));
        Core.KernelSize.require(compiled);
        return compiled;
    }

    /// <summary>The range of a cost whose product with the time step is finite.</summary>
    public static (double Least, double Most) CostRange(Model model) =>
        model.TimeStep <= 1 ? (double.MinValue, double.MaxValue) : (double.MinValue / (2 * model.TimeStep), double.MaxValue / (2 * model.TimeStep));

    /// <summary>The ranges of the drift and the volatility of a variable with this spacing.</summary>
    public static ((double Least, double Most) Drift, (double Least, double Most) Volatility) RateRanges(Model model, double spacing) =>
        ((-MostCells * spacing / model.TimeStep, MostCells * spacing / model.TimeStep), (0, MostCells * spacing / Math.Sqrt(model.TimeStep)));

    private static Core.Bounded Cost(Model model, AgentFunction cost, string subject) => model.Formulas.Of(cost) ?? Callback(model, cost, subject, CostRange(model));

    private static Core.Bounded Callback(Model model, AgentFunction function, string subject, (double Least, double Most) range)
    {
        var term = Core.TermModule.call((state, action, crowd) =>
        {
            using var loan = Population.Lend(crowd);
            return function(state, action, loan.View);
        });
        return new(term, subject, range.Least, range.Most, model.Fault);
    }

    private static Core.Jumps Listed(TransitionFunction transitions) => Core.Jumps.NewListed((state, action, crowd, list) =>
    {
        using var loan = Population.Lend(crowd);
        transitions(state, action, loan.View, loan.Into(list));
    });

    private static Core.Diffusing Diffusing(Model model, Diffusion diffusion)
    {
        var (name, drift, volatility) = diffusion;
        var index = model.States.IndexOf(name);
        Require.That(index >= 0, $"There is no state variable '{name}' to diffuse. {Spelling.Hint(name, model.States.Variables.Select(variable => variable.Name))}");
        var variable = model.States.Variables[index];
        Require.That(variable.Spacing is not null, $"{name} diffuses, so it needs at least two values that rise evenly.");
        Require.That(variable.Chain is null, $"{name} follows an AR(1) process, so it cannot diffuse too.");
        var ranges = RateRanges(model, variable.Spacing.Value);
        return new(
            model.States.Stride(index),
            variable.Count,
            variable.Spacing.Value,
            model.Formulas.Of(drift) ?? Callback(model, drift, $"The drift of {name}", ranges.Drift),
            model.Formulas.Of(volatility) ?? Callback(model, volatility, $"The volatility of {name}", ranges.Volatility));
    }
}
