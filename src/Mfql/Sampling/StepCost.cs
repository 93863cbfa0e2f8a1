using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>A model's cost as the core takes it. Solvers tabulate it at every step, so that has a path of its own.</summary>
internal sealed class StepCost(Model model) : OptimizedClosures.FSharpFunc<int, int, Core.Crowd, double>, Core.ITabulatesCosts
{
    private readonly SplitCost? split = model.Shape?.Split;

    public override double Invoke(int state, int action, Core.Crowd crowd) => model.StepCost(state, action, new(crowd));

    public void Tabulate(FSharpFunc<int, Core.Crowd> crowd, Core.Frame frame, double[] entries)
    {
        var population = new Population(crowd.Invoke(0));
        var (own, shared) = split is null || model.IsTerminal(population) ? default : (split.Own.Value, split.Shared.Value);
        var (choices, actionCount, timeStep) = (frame.Choices, frame.ActionCount, model.TimeStep);
        for (var state = 0; state < choices.Length; state++)
        {
            population = population.Showing(crowd.Invoke(state));
            var common = shared is null ? 0 : shared(state, 0, population);
            foreach (var action in choices[state])
            {
                // The whole cost stands in where there are no parts, and names the fault where their sum is not finite.
                var pair = state * actionCount + action;
                var cost = own is null ? double.NaN : (own[pair] + common) * timeStep;
                entries[pair] = double.IsFinite(cost) ? cost : model.StepCost(state, action, population);
            }
        }
    }
}
