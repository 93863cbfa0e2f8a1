namespace Mfql;

/// <summary>An exact solution of the benchmark, at rest or at one moment.</summary>
public sealed class ClosedForm
{
    /// <summary>A normal law has 99% of its mass within this many deviations of its mean.</summary>
    private const double CentralDeviations = 2.5758293035489004;

    private readonly LinearQuadratic benchmark;
    private readonly Core.ClosedForm form;

    internal ClosedForm(LinearQuadratic benchmark, Core.ClosedForm form) => (this.benchmark, this.form) = (benchmark, form);

    /// <summary>The population's mean.</summary>
    public double Mean => form.Mean;

    /// <summary>The population's standard deviation.</summary>
    public double StandardDeviation => Math.Sqrt(form.Variance);

    /// <summary>The population's mean cost-to-go, without the toll.</summary>
    public double SocialCost => Core.ClosedFormModule.socialCost(form);

    /// <summary>The optimal action at x.</summary>
    public double Control(double x) => Core.ClosedFormModule.control(x, form);

    /// <summary>The density at x of the population's normal law. A law with no variance has +∞ at its mean.</summary>
    public double Density(double x) => Core.ClosedFormModule.density(x, form);

    /// <summary>An agent's discounted cost-to-go from x, without the toll.</summary>
    public double Value(double x) => Core.ClosedFormModule.value(x, form);

    /// <summary>The discounted cost-to-go with the <see cref="Toll"/>: the V of the paper's A.4 and A.5.</summary>
    public double ValueWithToll(double x) => Core.ClosedFormModule.valueWithToll(x, form);

    /// <summary>
    /// The marginal cost per unit of time that an agent at x imposes on the others, and 0 in the game. A toll is defined
    /// up to a constant: this one is 0 at x = 0, as in the paper.
    /// </summary>
    public double Toll(double x) => Core.ClosedFormModule.toll(x, form);

    /// <summary>
    /// The root mean square distance of the outcome's mean action from this control, over the grid states that hold the
    /// central 99% of this law, or at the nearest state if there are none.
    /// </summary>
    public double ControlError(Outcome outcome)
    {
        ArgumentNullException.ThrowIfNull(outcome);
        Require.That(
            outcome.Policy.Length == benchmark.States.Count && outcome.Policy.All(row => row.Length == benchmark.Actions.Count),
            $"The outcome must have the benchmark's {benchmark.States.Count} states and {benchmark.Actions.Count} actions.");
        Space actions = benchmark.Actions;
        return ControlError(state => outcome.ControlAt(state, actions));
    }

    /// <summary>The same error for a policy given by one action's index for each state, as in <see cref="TracePoint.Actions"/>.</summary>
    public double ControlError(IReadOnlyList<int> actions)
    {
        ArgumentNullException.ThrowIfNull(actions);
        Require.That(
            actions.Count == benchmark.States.Count && actions.All(action => (uint)action < (uint)benchmark.Actions.Count),
            $"The policy must give each of the {benchmark.States.Count} states an action from 0 to {benchmark.Actions.Count - 1}.");
        return ControlError(state => benchmark.Actions.Values[actions[state]]);
    }

    private double ControlError(Func<int, double> control)
    {
        var grid = benchmark.States.Values;
        var reach = Math.Max(CentralDeviations * StandardDeviation, grid.Min(x => Math.Abs(x - Mean)));
        var central = grid.Index().Where(point => Math.Abs(point.Item - Mean) <= reach);
        return Math.Sqrt(central.Average(point => Math.Pow(control(point.Index) - Control(point.Item), 2)));
    }
}
