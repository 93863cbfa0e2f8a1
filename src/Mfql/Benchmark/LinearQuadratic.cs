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
        var (formulas, x, a) = (new Formulas(), Formulas.Coordinate(Core.Reads.State, States, 0), Formulas.Coordinate(Core.Reads.Action, Actions, 0));
        var outline = new Model
        {
            Name = "Linear-quadratic",
            States = States,
            Actions = Actions,
            TimeStep = TimeStep,
            Discount = Math.Exp(-Beta * TimeStep),
            Means = [new("m", state => States.Values[state])],
            Cost = (_, _, _) => 0,
            Formulas = formulas,
        };
        return outline with
        {
            Cost = Function(Cost(x, a, Core.TermModule.read(Core.Aggregate.NewMean(0))), "The cost"),
            Diffusions = [new(States.Name, Function(a, "The drift"), Function(Number(Sigma), "The volatility"))],
            Benchmark = this,
        };

        AgentFunction Function(Core.Term term, string subject) =>
            formulas.Add(outline, new Core.Bounded(term, subject, double.MinValue, double.MaxValue, outline.Fault));
    }

    private static Core.Term Number(double value) => Core.TermModule.constant(value);

    private Core.Term Cost(Core.Term x, Core.Term a, Core.Term m)
    {
        Core.Term[] terms = [Weighted(0.5, a), Weighted(C1, Of("-", x, Of("*", Number(C2), m))), Weighted(C3, Of("-", x, Number(C4))), Weighted(C5, m)];
        return terms.Aggregate((sum, term) => Of("+", sum, term));

        static Core.Term Weighted(double weight, Core.Term root) => Of("*", Number(weight), Of("^", root, Number(2)));

        static Core.Term Of(string name, Core.Term left, Core.Term right) => Core.TermModule.named(name, [left, right]);
    }
}
