using System.Collections.Immutable;

namespace Mfql;

/// <summary>The paper's operators on one model, as pure functions.</summary>
/// <remarks>
/// Q-tables and policies are indexed by state and then action, and a Q-table holds +∞ at forbidden actions. A population
/// is the mass at each state. A temperature selects the softmin policy in place of the greedy one.
/// </remarks>
public sealed class Operators
{
    private readonly Core.Model model;

    /// <summary>The operators of a model with a kernel and no horizon.</summary>
    public Operators(Model model) => this.model = model.PrepareStationary().Model;

    /// <summary>Q = 0 at every allowed action: where the schemes start.</summary>
    public ImmutableArray<ImmutableArray<double>> ZeroQ => Core.FrameModule.zeroQ(model.Frame).Rows();

    /// <summary>The model's initial distribution.</summary>
    public ImmutableArray<double> Initial => [.. model.Frame.Initial.Masses];

    /// <summary>The greedy or softmin policy of a Q-table. Greedy ties go to the lowest index.</summary>
    public static ImmutableArray<ImmutableArray<double>> Policy(ImmutableArray<ImmutableArray<double>> q, double? temperature = null)
    {
        var policy = Core.SelectionModule.policy(temperature.ToSelection(), q.ToCoreTable());
        return policy.Probabilities.Rows(policy.ActionCount);
    }

    /// <summary>𝒯(Q, μ), the Bellman error of each state and action (3.4). It is 0 at forbidden actions.</summary>
    public ImmutableArray<ImmutableArray<double>> BellmanError(ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population) =>
        Core.Operator.bellmanError(model, q.ToCoreTable(), population.ToCoreDistribution()).Rows();

    /// <summary>𝒫(Q, μ), the change of the population in one step (3.4 and B.1).</summary>
    public ImmutableArray<double> PopulationDrift(
        ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population, double? temperature = null) =>
        [.. Core.Operator.populationDrift(temperature.ToSelection(), model, q.ToCoreTable(), population.ToCoreDistribution())];

    /// <summary>‖𝒯‖∞ and ‖𝒫‖₁. With the greedy policy, both are 0 exactly at the game's pure equilibria.</summary>
    public Residuals Residuals(ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population, double? temperature = null) =>
        Core.Operator.residuals(temperature.ToSelection(), model, q.ToCoreTable(), population.ToCoreDistribution()).FromCore();

    /// <summary>The game's Bellman map (3.2). For a model that ignores the population, it is the classical one (3.1).</summary>
    public ImmutableArray<ImmutableArray<double>> Bellman(ImmutableArray<ImmutableArray<double>> q, ImmutableArray<double> population) =>
        Core.Bellman.game(model, population.ToCoreDistribution(), q.ToCoreTable()).Rows();

    /// <summary>The modified Bellman map for control (3.3): each entry is against the law of the greedy policy changed there.</summary>
    public ImmutableArray<ImmutableArray<double>> ModifiedBellman(ImmutableArray<ImmutableArray<double>> q) =>
        Core.ModifiedBellman.apply(model, q.ToCoreTable()).Rows();

    /// <summary>The modified Q-table of a policy (Appendix C): one step against the changed law, then the policy's own cost-to-go.</summary>
    public ImmutableArray<ImmutableArray<double>> ModifiedQ(ImmutableArray<ImmutableArray<double>> policy) =>
        Core.ModifiedBellman.evaluate(model, ToCore(policy)).Rows();

    /// <summary>
    /// The stationary law that a policy leads to from the initial distribution. It is the average over time, so the chain
    /// may be reducible or periodic.
    /// </summary>
    /// <exception cref="ModelException">The kernel depends on the population, and the search found no stationary law.</exception>
    public ImmutableArray<double> StationaryLaw(ImmutableArray<ImmutableArray<double>> policy) => Law(ToCore(policy));

    /// <summary>μ̃, the stationary law of the policy changed to take an action at one state (3.3).</summary>
    /// <exception cref="ModelException">The kernel depends on the population, and the search found no stationary law.</exception>
    public ImmutableArray<double> StationaryLaw(ImmutableArray<ImmutableArray<double>> policy, int state, int action)
    {
        Core.Fit.pair(state, action, model.Frame);
        return Law(Core.ModifiedBellman.change(state, action, ToCore(policy)));
    }

    private ImmutableArray<double> Law(Core.Policy policy) => Core.Operator.stationaryLaw(model, policy)?.Value is { } law
        ? [.. law.Masses]
        : throw new ModelException("The search found no stationary law of this policy. The kernel may jump with the population.");

    private Core.Policy ToCore(ImmutableArray<ImmutableArray<double>> rows)
    {
        var policy = rows.Present("The policy").ToCorePolicy();
        Core.Fit.policy(policy, model.Frame);
        return policy;
    }
}
