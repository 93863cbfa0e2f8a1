namespace Mfql.Studies;

/// <summary>What a formula depends on.</summary>
[Flags]
internal enum Reads
{
    Nothing = 0,
    State = 1,
    Action = 2,
    Means = 4,
    Density = 8,
    Time = 16,
    Agent = State | Action,
    Everything = Agent | Means | Density | Time,
}

/// <summary>A formula whose names have been looked up, and whose constant parts have been computed.</summary>
internal abstract class Term(Reads reads)
{
    public Reads Reads => reads;

    /// <summary>Whether the value is known from the state and the action alone, so that it can be tabulated.</summary>
    public bool IsFixed => (reads & ~Reads.Agent) == 0;

    /// <summary>The degree as a polynomial in the means, which is infinite if the term is not such a polynomial.</summary>
    public virtual double Degree => IsFixed ? 0 : reads == Reads.Means ? 1 : double.PositiveInfinity;

    public static Term Of(string spelling, params Term[] arguments) => (spelling, arguments) switch
    {
        ("^", [var root, Constant { Value: 2 }]) => Of(Operation.Square, root),
        ("if", [Constant { Value: > 0 or < 0 }, var then, _]) => then,
        ("if", [Constant { Value: 0 }, _, var otherwise]) => otherwise,
        ("min" or "max", [var only]) => only,
        ("min" or "max", { Length: > 2 and var count }) =>
            Of(spelling, Of(spelling, arguments[..(count / 2)]), Of(spelling, arguments[(count / 2)..])),
        _ => Of(Operation.Of(spelling), arguments),
    };

    public static Term Of(Operation operation, params Term[] arguments)
    {
        var applied = new Applied(operation, arguments);
        return applied.Reads == Reads.Nothing ? new Constant(applied.At(0, 0)) : applied;
    }

    /// <summary>The term as a fixed part plus a part that ignores the action, if it is such a sum.</summary>
    public (Term Own, Term Shared)? Split() => this switch
    {
        { IsFixed: true } => (this, new Constant(0)),
        _ when !reads.HasFlag(Reads.Action) => (new Constant(0), this),
        Applied { Arguments: [var left, var right] } sum when (sum.Is("+") || sum.Is("-")) && left.Split() is { } first && right.Split() is { } second =>
            (Of(sum.Operation, first.Own, second.Own), Of(sum.Operation, first.Shared, second.Shared)),
        _ => null,
    };

    /// <summary>The value of a fixed term.</summary>
    public virtual double At(int state, int action) => throw new InvalidOperationException("The term reads the population.");

    /// <summary>A number, or the label that stands for it.</summary>
    public sealed class Constant(double value, string? label = null) : Term(Reads.Nothing)
    {
        public double Value => value;

        public string? Label => label;

        public override double At(int state, int action) => value;
    }

    /// <summary>A variable of the state or of the action.</summary>
    public sealed class Coordinate(Reads reads, Space space, int index) : Term(reads)
    {
        public Variable Variable => space.Variables[index];

        public override double At(int state, int action) => space.Value(Reads == Reads.State ? state : action, index);
    }

    /// <summary>A mean, by its index; the density; or the time.</summary>
    public sealed class Observed(Reads reads, int index = 0) : Term(reads)
    {
        public int Index => index;
    }

    public sealed class Applied(Operation operation, Term[] arguments)
        : Term(arguments.Aggregate(Reads.Nothing, (all, next) => all | next.Reads))
    {
        public Operation Operation => operation;

        public Term[] Arguments => arguments;

        public override double Degree => IsFixed ? 0 : arguments switch
        {
            [var root] when operation == Operation.Square => 2 * root.Degree,
            [var root, Constant { Value: 1 }] when Is("^") => root.Degree,
            [var left, var right] when Is("*") => left.Degree + right.Degree,
            [var left, { IsFixed: true }] when Is("/") => left.Degree,
            _ when Is("+") || Is("-") || Is("negative") || (Is("if") && arguments[0].IsFixed) => arguments.Max(argument => argument.Degree),
            _ => double.PositiveInfinity,
        };

        public bool Is(string spelling) => operation == Operation.Of(spelling);

        public override double At(int state, int action) => operation.Apply(arguments, state, action);
    }
}
