using System.Collections.Immutable;

namespace Mfql;

/// <summary>The paper's sampled operators (3.5) on a model or a simulator. Each takes a random source and returns the next.</summary>
/// <remarks>Arguments have the shapes that <see cref="Operators"/> describes.</remarks>
public sealed class SampledOperators
{
    private readonly PreparedProblem problem;

    /// <summary>The sampled operators of a problem with no horizon.</summary>
    public SampledOperators(Problem problem) => this.problem = problem.PrepareStationary();

    /// <summary>Ť at a state and action, from one step. Its mean is 𝒯 there.</summary>
    public (double Error, RandomSource Next) BellmanError(
        ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population, int state, int action, RandomSource random)
    {
        var (error, next) = Core.Sampled.bellmanError(
            problem.NewSimulator(), q.ToCoreTable(), population.ToCoreDistribution(), state, action, random.ToCore());
        return (error, new(next));
    }

    /// <summary>P̌ from a state drawn from the population and a greedy or softmin action. Its mean is 𝒫.</summary>
    public (ImmutableArray<double> Drift, RandomSource Next) PopulationDrift(
        ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population, RandomSource random, double? temperature = null) =>
        FromCore(Core.Sampled.populationDrift(
            temperature.ToSelection(), problem.NewSimulator(), q.ToCoreTable(), population.ToCoreDistribution(), random.ToCore()));

    /// <summary>P̌ from a given state and action. Its mean is that row of the kernel, less the population.</summary>
    public (ImmutableArray<double> Drift, RandomSource Next) PopulationDriftFrom(
        ImmutableArray<double> population, int state, int action, RandomSource random) =>
        FromCore(Core.Sampled.populationDriftFrom(problem.NewSimulator(), population.ToCoreDistribution(), state, action, random.ToCore()));

    private static (ImmutableArray<double>, RandomSource) FromCore((double[] Drift, Core.Rng Next) draw) => ([.. draw.Drift], new(draw.Next));
}
