namespace Mfql;

/// <summary>A problem's coupling: how much of the population it reads, beyond its named means.</summary>
public enum Sight
{
    /// <summary>Only the named means. A learning step then costs the same at any number of states.</summary>
    Means,

    /// <summary>Also <see cref="Population.Density"/>. A learning step still does no work for each state.</summary>
    Density,

    /// <summary>Also <see cref="Population.Mass"/> at any state. This always works, but a step costs time for each state.</summary>
    Everything,
}

/// <summary>What an agent sees of the population. It is valid only during the call that receives it.</summary>
public sealed class Population
{
    [ThreadStatic]
    private static Population? idle;

    private Core.Crowd crowd;

    internal Population(Core.Crowd crowd) => this.crowd = crowd;

    /// <summary>μ at the agent's own state. It needs <see cref="Sight.Density"/> or <see cref="Sight.Everything"/>.</summary>
    public double Density => double.IsNaN(crowd.OwnMass) ? throw Undeclared("Density", "set Sight to Sight.Density") : crowd.Density;

    /// <summary>The time step, in a problem with a horizon; otherwise 0.</summary>
    public int Time => crowd.Time;

    internal ref readonly Core.Crowd Crowd => ref crowd;

    /// <summary>Goes with this view, for a function that lists next states.</summary>
    private Successors Successors => field ??= new();

    /// <summary>A named mean, by its place in <see cref="Problem.Means"/>. Of an indexed mean, it is the sum of the entries.</summary>
    public double Mean(int index = 0) => (uint)index < (uint)crowd.Layout.MeanCount ? crowd.Aggregate(index) : throw UndeclaredMean(index);

    /// <summary>One entry of an indexed mean. A function must read the same entries, at a state and action, whatever the population.</summary>
    /// <param name="index">The mean's place in <see cref="Problem.Means"/>.</param>
    /// <param name="entry">The combination of the points of its <see cref="Mfql.Mean.By"/>, numbered with the last varying fastest.</param>
    public double Entry(int index, int entry) =>
        (uint)index < (uint)crowd.Layout.MeanCount && (uint)entry < (uint)(crowd.Layout.Firsts[index + 1] - crowd.Layout.Firsts[index])
            ? crowd.Entry(index, entry)
            : throw UndeclaredEntry(index, entry);

    /// <summary>An unknown, by its place in <see cref="Model.Unknowns"/>.</summary>
    public double Unknown(int index = 0) => (uint)index < (uint)crowd.Layout.UnknownCount ? crowd.Unknown(index) : throw UndeclaredUnknown(index);

    /// <summary>μ at any state. It needs <see cref="Sight.Everything"/>.</summary>
    public double Mass(int state) => (uint)state < (uint)crowd.Masses.Length ? crowd.Mass(state) : throw Unseen(state);

    /// <summary>A view of a crowd for one call of a user's function. Each thread lends the same one again, so steps allocate nothing.</summary>
    internal static Loan Lend(in Core.Crowd crowd)
    {
        var view = idle ?? new(crowd);
        idle = null;
        view.Show(crowd);
        return new(view);
    }

    /// <summary>Shows another crowd. Its arrays are usually the same ones, and storing a reference costs more than comparing it.</summary>
    internal void Show(in Core.Crowd other)
    {
        if (crowd.Means == other.Means && crowd.Masses == other.Masses && crowd.Layout == other.Layout)
        {
            Show(other.OwnMass, other.Step);
        }
        else
        {
            crowd = other;
        }
    }

    /// <summary>Shows the same arrays to another agent, or at another time.</summary>
    internal void Show(double density, int time) => (crowd.OwnMass, crowd.Step) = (density, time);

    // These are kept apart, since building the text in place would slow every function that reads the population.
    private static ModelException UndeclaredMean(int index) => Undeclared($"Mean({index})", "add that mean to Means");

    private static ModelException UndeclaredEntry(int index, int entry) => Undeclared($"Entry({index}, {entry})", "give that mean a By with so many combinations");

    private static ModelException UndeclaredUnknown(int index) => Undeclared($"Unknown({index})", "add that unknown to Unknowns");

    private ModelException Unseen(int state) => crowd.Masses.Length == 0
        ? Undeclared("Mass", "set Sight to Sight.Everything")
        : new($"The problem reads the population's Mass({state}), but its states run from 0 to {crowd.Masses.Length - 1}.");

    private static ModelException Undeclared(string member, string remedy) =>
        new($"The problem reads the population's {member} without declaring it: {remedy}.");

    internal readonly ref struct Loan(Population view)
    {
        public Population View => view;

        public Successors Into(Core.SuccessorList list)
        {
            view.Successors.List = list;
            return view.Successors;
        }

        public void Dispose() => idle = view;
    }
}
