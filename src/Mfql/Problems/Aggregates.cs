namespace Mfql;

/// <summary>A named mean of the population, Σ φ(x)·μ(x).</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Of">φ, as a function of the state's index.</param>
public sealed record Mean(string Name, Func<int, double> Of)
{
    /// <summary>A mean under the joint law of state and action, Σ φ(t, x, a)·μ(x)·π(a | x).</summary>
    /// <param name="name">Its name in results.</param>
    /// <param name="joint">φ, as a function of the time, the state's index and the action's.</param>
    public Mean(string name, Func<int, int, int, double> joint)
        : this(name, _ => throw new InvalidOperationException($"The mean {name} reads more than the state.")) => Joint = joint;

    /// <summary>φ of a mean under the joint law, which then has no <see cref="Of"/>.</summary>
    public Func<int, int, int, double>? Joint { get; }

    /// <summary>
    /// The state and action variables by which the mean is indexed. Each combination of their points then has an entry, the sum
    /// over the agents who are there: see <see cref="Population.Entry"/>.
    /// </summary>
    public IReadOnlyList<string> By { get; init; } = [];

    /// <summary>Whether it is the mean of the agent's own cooperating group. Only <see cref="Goal.ControlGame"/> tells the difference.</summary>
    public bool IsLocal { get; init; }
}

/// <summary>A number, such as a price, that is whatever makes a function of the population vanish. With a horizon, each time has its own.</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Between">The range in which it is sought.</param>
/// <param name="Zero">What must vanish, such as an excess demand. It may read means, unknowns and the time.</param>
public sealed record Unknown(string Name, Interval Between, Func<Population, double> Zero);

/// <summary>A function of the means, the unknowns and the time that results report beside them, such as an interest rate.</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Of">Its value.</param>
public sealed record Statistic(string Name, Func<Population, double> Of);
