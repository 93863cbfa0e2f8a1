namespace Mfql;

/// <summary>A number that depends on the state, the action and the population.</summary>
/// <param name="state">The state's index.</param>
/// <param name="action">The action's index.</param>
/// <param name="population">What the agent sees of the population.</param>
public delegate double AgentFunction(int state, int action, Population population);

/// <summary>Lists where an agent may go. The probability left over stays put.</summary>
/// <param name="state">The state's index.</param>
/// <param name="action">The action's index.</param>
/// <param name="population">What the agent sees of the population.</param>
/// <param name="next">Receives each possible next state and its probability.</param>
public delegate void TransitionFunction(int state, int action, Population population, Successors next);

/// <summary>How a diffusion is put on the grid.</summary>
public enum DiffusionScheme
{
    /// <summary>A chain that matches the mean and the variance of each step.</summary>
    Moment,

    /// <summary>The normal law of each step, integrated over each cell.</summary>
    Rounded,

    /// <summary>The state stays continuous and the learner sees its cell. Such a model can be learned but not solved.</summary>
    Euler,
}

/// <summary>A state variable that follows dX = drift·dt + volatility·dW, independently of the others.</summary>
/// <param name="Variable">The name of a state variable on an even grid.</param>
/// <param name="Drift">The drift.</param>
/// <param name="Volatility">The volatility.</param>
public sealed record Diffusion(string Variable, AgentFunction Drift, AgentFunction Volatility);

/// <summary>A problem whose costs and transition probabilities are known. It can be solved as well as learned.</summary>
public sealed record Model : Problem
{
    private readonly bool? isPromisedQuadratic;
    private readonly object? benchmarkParts;

    /// <summary>The cost per unit of time: a step costs this times <see cref="TimeStep"/>. Costs are minimised.</summary>
    public required AgentFunction Cost { get; init; }

    /// <summary>The jumps between states. Without any, an agent moves only by its diffusions.</summary>
    public TransitionFunction? Transitions { get; init; }

    /// <summary>The variables that diffuse. Each moves on from where a jump left it, at the rates of the state before the jump.</summary>
    public IReadOnlyList<Diffusion> Diffusions { get; init; } = [];

    /// <summary>How the diffusions are put on the grid.</summary>
    public DiffusionScheme Scheme { get; init; }

    /// <summary>The length Δt of one step.</summary>
    public double TimeStep { get; init; } = 1;

    /// <summary>The last time step N of a time-dependent problem. Costs are paid and actions taken at t = 0…N.</summary>
    public int? Horizon { get; init; }

    /// <summary>What is paid at the horizon, in place of the step's cost.</summary>
    public AgentFunction? TerminalCost { get; init; }

    /// <summary>Makes the model a transition between two stationary solutions, over its <see cref="Horizon"/>. Only <see cref="Solver"/> takes one.</summary>
    public Change? Change { get; init; }

    /// <summary>Which of the <see cref="Problem.Allowed"/> actions can be taken in a state against the population, as within a budget.</summary>
    public Func<int, int, Population, bool>? Feasible { get; init; }

    /// <summary>The prices that clear markets. A model that has any can be solved only for the game.</summary>
    public IReadOnlyList<Unknown> Unknowns { get; init; } = [];

    /// <summary>What results report beside the means and the unknowns.</summary>
    public IReadOnlyList<Statistic> Statistics { get; init; } = [];

    /// <summary>
    /// A promise that the cost is a polynomial of degree at most 2 in the model's only mean. Learning then reads the cost
    /// from a table, which is faster. Model files and the benchmark work it out, for as long as they keep their own cost.
    /// </summary>
    public bool CostIsQuadraticInMean
    {
        get => isPromisedQuadratic ?? (Sight == Sight.Means && Means is [_] && Formulas.Of(Cost) is { Term.Degree: <= 2 });
        init => isPromisedQuadratic = value;
    }

    /// <summary>Whether the transition probabilities are known: they are, except under <see cref="DiffusionScheme.Euler"/>.</summary>
    public bool HasKernel => Scheme != DiffusionScheme.Euler || Diffusions.Count == 0;

    /// <summary>The benchmark that this model puts on a grid, unless it is none or a copy with other costs or dynamics.</summary>
    public LinearQuadratic? Benchmark
    {
        get => Parts.Equals(benchmarkParts) ? field : null;
        internal init => (field, benchmarkParts) = (value, Parts);
    }

    /// <summary>The stationary outcome that follows the horizon. Its value is paid there, in place of any other cost.</summary>
    internal Outcome? Ending { get; init; }

    /// <summary>The formulas behind those of its functions that have them.</summary>
    internal Formulas Formulas { get; init; } = new();

    internal override int? LastTime => Horizon;

    internal override IEnumerable<string> AggregateNames => base.AggregateNames.Concat(Unknowns.Select(unknown => unknown.Name));

    /// <summary>All that the closed forms depend on.</summary>
    private object Parts => (States, Actions, Means, Allowed, Feasible, Discount, TimeStep, Cost, Transitions, Diffusions);

    internal override void Validate()
    {
        ArgumentNullException.ThrowIfNull(Cost);
        ArgumentNullException.ThrowIfNull(Diffusions);
        ArgumentNullException.ThrowIfNull(Unknowns);
        ArgumentNullException.ThrowIfNull(Statistics);
        Require.Positive(TimeStep, "The time step");
        Require.Defined(Scheme, "The diffusion scheme");
        base.Validate();
        Require.That(
            Diffusions.All(diffusion => diffusion is { Variable: not null, Drift: not null, Volatility: not null }),
            $"Each diffusion needs a variable, a drift and a volatility.");
        Require.Distinct(Diffusions.Select(diffusion => diffusion.Variable), "The variables that diffuse");
        Require.InRange(Unknowns.Count, 0, Limits.Unknowns, "The number of unknowns");
        Require.That(Unknowns.All(unknown => unknown is { Name: not null, Zero: not null }), $"Each unknown needs a name and a function that must vanish.");
        Require.That(Statistics.All(statistic => statistic is { Name: not null, Of: not null }), $"Each statistic needs a name and a function.");
        Require.Distinct(AggregateNames.Concat(Statistics.Select(statistic => statistic.Name)), "The names of means, unknowns and statistics");
    }
}
