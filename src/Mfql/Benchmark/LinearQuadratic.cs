namespace Mfql;

/// <summary>
/// The paper's benchmark, with its values as defaults: dX = a·dt + σ·dW, at the cost
/// a²/2 + c1·(x − c2·m)² + c3·(x − c4)² + c5·m², where m is the population's mean.
/// </summary>
public sealed partial record LinearQuadratic
{
    /// <summary>The weight on the distance from c2·m.</summary>
    public double C1 { get; init; } = 0.25;

    /// <summary>The multiple of the mean that agents are drawn to.</summary>
    public double C2 { get; init; } = 1.5;

    /// <summary>The weight on the distance from c4.</summary>
    public double C3 { get; init; } = 0.5;

    /// <summary>The fixed place that agents are drawn to.</summary>
    public double C4 { get; init; } = 0.6;

    /// <summary>The weight on the square of the mean, which no single agent can change.</summary>
    public double C5 { get; init; } = 5;

    /// <summary>The discount rate β.</summary>
    public double Beta { get; init; } = 1;

    /// <summary>The volatility σ.</summary>
    public double Sigma { get; init; } = 0.3;

    /// <summary>The time step Δt.</summary>
    public double TimeStep { get; init; } = 0.01;

    /// <summary>The grid of states.</summary>
    public Variable States { get; init; } = Variable.Grid("x", -1.5, 2.5, 0.1);

    /// <summary>The grid of actions.</summary>
    public Variable Actions { get; init; } = Variable.Grid("a", -1, 1, 0.1);

    /// <summary>The benchmark as a model on its grids.</summary>
    public Model ToModel()
    {
        ArgumentNullException.ThrowIfNull(States);
        ArgumentNullException.ThrowIfNull(Actions);
        Require.Positive(Beta, "The discount rate beta");
        Require.Positive(TimeStep, "The time step");
        Require.That(Sigma >= 0, $"The volatility sigma must be at least 0, but is {Sigma}.");
        var (x, a) = (States.Values, Actions.Values);
        AgentFunction cost = (state, action, population) => Cost(x[state], a[action], population.Mean());
        return new()
        {
            Name = "Linear-quadratic",
            States = States,
            Actions = Actions,
            TimeStep = TimeStep,
            Discount = Math.Exp(-Beta * TimeStep),
            Means = [new("m", state => x[state])],
            Cost = cost,
            Shape = new(cost, IsQuadraticInMean: true),
            Diffusions = [new(States.Name, (_, action, _) => a[action], (_, _, _) => Sigma)],
            Benchmark = this,
        };
    }

    private static double Square(double value) => value * value;

    private double Cost(double x, double a, double m) =>
        Square(a) / 2 + C1 * Square(x - C2 * m) + C3 * Square(x - C4) + C5 * Square(m);
}
