namespace Mfql;

public sealed partial record LinearQuadratic
{
    /// <summary>The closed form that does not depend on time (A.2, A.3, A.5 and A.6), in continuous time and space.</summary>
    /// <exception cref="ArgumentException">These parameters have no such solution. The message says why.</exception>
    public ClosedForm Solution(Goal goal, Formulation formulation = Formulation.Asymptotic)
    {
        Require.Defined(goal, "The goal");
        Require.Defined(formulation, "The formulation");
        return new(this, Core.ClosedFormModule.solve(goal.ToCore(), formulation.ToCore(), ToCore()));
    }

    /// <summary>The closed form over an endless time (A.1 and A.4), from an initial law with this mean and variance.</summary>
    /// <exception cref="ArgumentException">These parameters have no such solution. The message says why.</exception>
    public TimeDependentClosedForm TimeDependentSolution(Goal goal, double initialMean, double initialVariance)
    {
        Require.Defined(goal, "The goal");
        return new(this, Core.ClosedFormModule.start(goal.ToCore(), initialMean, initialVariance, ToCore()));
    }

    private Core.LinearQuadratic ToCore() => new(C1, C2, C3, C4, C5, Beta, Sigma);
}
