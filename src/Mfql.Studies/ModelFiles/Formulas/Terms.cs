global using Reads = Mfql.Core.Reads;
global using Term = Mfql.Core.Term;

namespace Mfql.Studies;

/// <summary>The core's ways to build terms, as they read best in C#.</summary>
internal static class Terms
{
    public static Term Number(double value) => Core.TermModule.constant(value);

    /// <summary>An operator or a function, by its spelling.</summary>
    public static Term Of(string spelling, params Term[] arguments) => Core.TermModule.named(spelling, arguments);

    public static Term Sum(IEnumerable<Term> terms) => Core.TermModule.reduce("+", [.. terms.DefaultIfEmpty(Number(0))]);

    /// <summary>The number of a combination of points, each given with the count of its variable. The last varies fastest.</summary>
    public static Term Combination(IEnumerable<(Term Point, int Count)> points) =>
        points.Aggregate((higher, next) => (Of("+", Of("*", higher.Point, Number(next.Count)), next.Point), 0)).Point;

    /// <summary>A function that the model brings, such as the lookup in a table. See <c>Primitive.custom</c>.</summary>
    public static Term Through(
        this Term argument, Func<double, double> function, Core.Regularity regularity = Core.Regularity.Discontinuous, Func<double, int, int, Core.Crowd, Exception>? complain = null) =>
        Core.TermModule.apply(Core.PrimitiveModule.custom(regularity, function, complain), [argument]);

    /// <summary>The whole number that a value misses only by rounding, or NaN.</summary>
    public static double Whole(double value) => Math.Abs(value - Math.Round(value)) <= 1e-7 ? Math.Round(value) : double.NaN;

    public static double At(this Term term, int state = 0, int action = 0, Core.Crowd crowd = default) => Core.TermModule.valueAt(state, action, crowd, term);

    /// <summary>The error of the part that leaves a term undefined, if that part has its own.</summary>
    public static Exception? Complaint(this Term term, int state = 0, int action = 0, Core.Crowd crowd = default) =>
        Core.TermModule.complaint(state, action, crowd, term)?.Value;
}
