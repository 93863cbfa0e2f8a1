using System.Collections.Immutable;

namespace Mfql;

/// <summary>A scheme at one moment. It never changes, and its members are computed when they are read.</summary>
public sealed class Iterate
{
    private readonly SchemeContext scheme;
    private readonly Core.IIterate state;

    internal Iterate(SchemeContext scheme, long step, Core.IIterate state) => (this.scheme, Step, this.state) = (scheme, step, state);

    /// <summary>The number of iterations or episodes so far.</summary>
    public long Step { get; }

    /// <summary>The Q-table, by state and then action, with +∞ at forbidden actions.</summary>
    public ImmutableArray<ImmutableArray<double>> Q => state.Q.Rows();

    /// <summary>The population, its statistics, and the policy and the value of the Q-table.</summary>
    public Outcome Outcome =>
        scheme.Problem.ToOutcome(state.Population, Core.SelectionModule.policy(scheme.Selection, state.Q), Core.QTableModule.values(state.Q));

    /// <summary>‖𝒯‖∞ and ‖𝒫‖₁, where the kernel is known.</summary>
    public Residuals? Residuals => CoreResiduals?.FromCore();

    /// <summary>Whether the scheme has overflowed. Its Q-table then stays at its last finite values.</summary>
    public bool HasDiverged => state.HasDiverged;

    private Core.Residuals? CoreResiduals => state is Core.Deterministic.Iterate known ? known.Residuals
        : scheme.Problem.Known is { } model ? Core.Operator.residuals(scheme.Selection, model, state.Q, state.Population)
        : null;

    /// <summary>Why a scheme should stop here, if it should. Where costs have a unit below 1, the Bellman error is measured in that.</summary>
    internal Core.StopReason? Verdict(double tolerance, double unit = 1) =>
        HasDiverged ? Core.StopReason.Diverged
        : tolerance == 0 || unit < 1 && CoreResiduals?.Bellman > tolerance * unit ? null
        : Core.TwoTimescale.confirm(tolerance, scheme.Selection, scheme.Problem.Known ?? throw NoKernel(), state, CoreResiduals!.Value)?.Value;

    internal Result ToResult(StopReason reason) => new(Outcome)
    {
        Method = scheme.Name,
        StopReason = reason,
        Iterations = Step,
        Samples = Step * scheme.SamplesPerStep,
        Residuals = Residuals is { } residuals && double.IsFinite(residuals.Bellman) ? residuals : null,
    };

    private static ArgumentException NoKernel() => new("Residuals need a kernel, so this problem's tolerance must be 0.");
}

/// <summary>What the iterates of one scheme on one problem share.</summary>
internal sealed record SchemeContext(string Name, PreparedProblem Problem, Core.Selection Selection, long? SamplesPerStep);
