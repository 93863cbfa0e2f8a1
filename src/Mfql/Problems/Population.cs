namespace Mfql;

/// <summary>How much of the population a problem reads, beyond its named means.</summary>
public enum Sight
{
    /// <summary>Only the named means. A learning step then costs the same at any number of states.</summary>
    Means,

    /// <summary>Also <see cref="Population.Density"/>. A learning step still does no work for each state.</summary>
    Density,

    /// <summary>Also <see cref="Population.Mass"/> at any state. This always works, but a step costs time for each state.</summary>
    Everything,
}

/// <summary>A named mean of the population, Σ φ(x)·μ(x).</summary>
/// <param name="Name">Its name in results.</param>
/// <param name="Of">φ, as a function of the state's index.</param>
public sealed record Mean(string Name, Func<int, double> Of);

/// <summary>What an agent sees of the population. It is valid only during the call that receives it.</summary>
public sealed class Population
{
    internal Population(Core.Crowd crowd) => (Means, OwnMass, Masses, Step) = (crowd.Means, crowd.OwnMass, crowd.Masses, crowd.Step);

    /// <summary>μ at the agent's own state. It needs <see cref="Sight.Density"/> or <see cref="Sight.Everything"/>.</summary>
    public double Density
    {
        get
        {
            WasRead = true;
            return double.IsNaN(OwnMass) ? throw Undeclared("Density", "set Sight to Sight.Density") : OwnMass;
        }
    }

    /// <summary>The time step, in a problem with a horizon; otherwise 0.</summary>
    public int Time
    {
        get
        {
            WasRead = true;
            return Step;
        }
    }

    internal double[] Means { get; }

    internal double OwnMass { get; set; }

    internal double[] Masses { get; }

    internal int Step { get; }

    /// <summary>A function that never sets this cannot depend on the population, so its values can be tabulated.</summary>
    internal bool WasRead { get; private set; }

    /// <summary>A named mean, by its place in <see cref="Problem.Means"/>.</summary>
    public double Mean(int index = 0)
    {
        WasRead = true;
        return (uint)index < (uint)Means.Length ? Means[index] : throw UndeclaredMean(index);
    }

    /// <summary>μ at any state. It needs <see cref="Sight.Everything"/>.</summary>
    public double Mass(int state)
    {
        WasRead = true;
        return (uint)state < (uint)Masses.Length ? Masses[state] : throw Unseen(state);
    }

    /// <summary>A view of a crowd. It is this one again where only the density differs, which spares an allocation.</summary>
    internal Population Showing(Core.Crowd crowd)
    {
        var view = Means == crowd.Means && Masses == crowd.Masses && Step == crowd.Step ? this : new(crowd);
        view.OwnMass = crowd.OwnMass;
        return view;
    }

    /// <summary>Kept apart, since building the text in place would slow every function that reads a mean.</summary>
    private static ModelException UndeclaredMean(int index) => Undeclared($"Mean({index})", "add that mean to Means");

    private ModelException Unseen(int state) => Masses.Length == 0
        ? Undeclared("Mass", "set Sight to Sight.Everything")
        : new($"The problem reads the population's Mass({state}), but its states run from 0 to {Masses.Length - 1}.");

    private static ModelException Undeclared(string member, string remedy) =>
        new($"The problem reads the population's {member} without declaring it: {remedy}.");
}
