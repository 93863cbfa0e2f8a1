namespace Mfql;

/// <summary>Samples a model from its tabulated kernel. It draws what <see cref="KernelSampler"/> would, without listing successors anew.</summary>
internal sealed class TabulatedSampler(Model model, Core.Kernel kernel) : Sampler
{
    public override (double Cost, int Next) Step(int state, int action, Population population, Core.Noise noise, Span<double> offsets)
    {
        // Counting the running sums that the draw passes needs no branch on it, which could not be predicted.
        var row = state * kernel.ActionCount + action;
        var (chosen, last, sum, level) = (kernel.Starts[row], kernel.Starts[row + 1] - 1, 0.0, noise.Uniform);
        for (var entry = chosen; entry < last; entry++)
        {
            sum += kernel.Probabilities[entry];
            chosen += sum <= level ? 1 : 0;
        }

        return (model.StepCost(state, action, population), kernel.Targets[chosen]);
    }
}
