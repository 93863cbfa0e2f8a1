namespace Mfql.Studies;

/// <summary>
/// A function of one, two or three numbers. The table here is all that a formula can call. NaN passes through
/// comparisons and conditions, so that a fault is reported and does not count as false.
/// </summary>
internal sealed class Operation
{
    /// <summary>Numbers this close, relative to their size, differ only by rounding: 0.1 + 0.2 equals 0.3.</summary>
    private const double Rounding = 1e-13;

    private static readonly Dictionary<string, Operation> Operators = new()
    {
        ["+"] = new(Add),
        ["-"] = new(Subtract),
        ["*"] = new(Multiply),
        ["/"] = new(Divide),
        ["^"] = new(Math.Pow),
        ["negative"] = new(Negative),
        ["=="] = new(Equal),
        ["!="] = new(Unequal),
        ["<"] = new(Below),
        [">"] = new(Above),
        ["<="] = new(AtMost),
        [">="] = new(AtLeast),
        ["and"] = new(And),
        ["or"] = new(Or),
        ["not"] = new(Not),
    };

    private readonly Func<double, double>? ofOne;
    private readonly Func<double, double, double>? ofTwo;
    private readonly Func<double, double, double, double>? ofThree;

    public Operation(Func<double, double> body) => (Body, Arity) = (ofOne = body, 1);

    private Operation(Func<double, double, double> body) => (Body, Arity) = (ofTwo = body, 2);

    private Operation(Func<double, double, double, double> body) => (Body, Arity) = (ofThree = body, 3);

    /// <summary>The functions that a formula calls by name.</summary>
    public static IReadOnlyDictionary<string, Operation> Functions { get; } = new Dictionary<string, Operation>
    {
        ["if"] = new(If),
        ["min"] = new(double.Min),
        ["max"] = new(double.Max),
        ["clamp"] = new(Clamp),
        ["mod"] = new(Mod),
        ["abs"] = new(double.Abs),
        ["floor"] = new(Floor),
        ["round"] = new(Round),
        ["sqrt"] = new(Math.Sqrt),
        ["exp"] = new(Math.Exp),
        ["log"] = new((Func<double, double>)Math.Log),
        ["sin"] = new(Math.Sin),
        ["cos"] = new(Math.Cos),
    };

    /// <summary>What ^ 2 becomes, as a general power is many times slower.</summary>
    public static Operation Square { get; } = new(Squared);

    public Delegate Body { get; }

    public int Arity { get; }

    /// <summary>An operator or a function, by its spelling.</summary>
    public static Operation Of(string spelling) => Operators.GetValueOrDefault(spelling) ?? Functions[spelling];

    public double Apply(Term[] terms, int state, int action) => Arity switch
    {
        1 => ofOne!(terms[0].At(state, action)),
        2 => ofTwo!(terms[0].At(state, action), terms[1].At(state, action)),
        _ => ofThree!(terms[0].At(state, action), terms[1].At(state, action), terms[2].At(state, action)),
    };

    private static bool Same(double left, double right) => left == right || Math.Abs(left - right) < Rounding * Math.Abs(left);

    private static double Truth(bool holds, double left, double right) => double.IsNaN(left) || double.IsNaN(right) ? double.NaN : holds ? 1 : 0;

    private static double Add(double left, double right) => Subtract(left, -right);

    /// <summary>A difference that is only rounding is 0, so that x + a − 0.3 compares with 0 as typed.</summary>
    private static double Subtract(double left, double right) => Math.Abs(left - right) < 1e-15 * Math.Abs(left) ? 0 : left - right;

    private static double Multiply(double left, double right) => left * right;

    private static double Divide(double left, double right) => left / right;

    private static double Negative(double value) => -value;

    private static double Squared(double value) => value * value;

    private static double Equal(double left, double right) => Truth(Same(left, right), left, right);

    private static double Unequal(double left, double right) => 1 - Equal(left, right);

    private static double Below(double left, double right) => Truth(left < right && !Same(left, right), left, right);

    private static double Above(double left, double right) => Below(right, left);

    private static double AtMost(double left, double right) => 1 - Above(left, right);

    private static double AtLeast(double left, double right) => 1 - Below(left, right);

    private static double Not(double value) => Truth(value == 0, value, 0);

    private static double And(double left, double right) => left == 0 ? 0 : Truth(right != 0, left, right);

    private static double Or(double left, double right) => Math.Abs(left) > 0 ? 1 : Truth(right != 0, left, right);

    private static double If(double condition, double then, double otherwise) =>
        condition == 0 ? otherwise : double.IsNaN(condition) ? condition : then;

    private static double Clamp(double value, double least, double most) => Math.Min(Math.Max(value, least), most);

    private static double Floor(double value) => Same(value, Math.Round(value)) ? Math.Round(value) : Math.Floor(value);

    private static double Round(double value) => Math.CopySign(Floor(Math.Abs(value) + 0.5), value);

    private static double Mod(double value, double divisor) => Subtract(value, divisor * Floor(value / divisor));
}
