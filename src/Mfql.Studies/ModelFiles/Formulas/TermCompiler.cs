using System.Linq.Expressions;

namespace Mfql.Studies;

/// <summary>
/// Compiles terms to delegates. Each largest part that does not read the population becomes a table by state, by action
/// or by pair, so that a call is a few loads and whatever arithmetic the population enters.
/// </summary>
/// <param name="stateCount">The number of states.</param>
/// <param name="actionCount">The number of actions.</param>
/// <param name="room">The entries that all tables together may take. What does not fit is computed at each call.</param>
internal sealed class TermCompiler(int stateCount, int actionCount, int room = 16_000_000)
{
    private static readonly ParameterExpression State = Expression.Parameter(typeof(int));
    private static readonly ParameterExpression Action = Expression.Parameter(typeof(int));
    private static readonly ParameterExpression Crowd = Expression.Parameter(typeof(Population));

    public AgentFunction Compile(Term term)
    {
        if (term is Term.Constant { Value: var value })
        {
            return (_, _, _) => value;
        }

        return Tabulate(term) is var (entries, stateStride, actionStride)
            ? (state, action, _) => entries[state * stateStride + action * actionStride]
            : Expression.Lambda<AgentFunction>(Emit(term), State, Action, Crowd).Compile();
    }

    private static MethodCallExpression Call(Delegate body, params IEnumerable<Expression> arguments) =>
        Expression.Call(body.Target is null ? null : Expression.Constant(body.Target), body.Method, arguments);

    private static BinaryExpression Times(Expression index, int stride) => Expression.Multiply(index, Expression.Constant(stride));

    private (double[] Entries, int StateStride, int ActionStride)? Tabulate(Term term)
    {
        var (states, actions) = (term.Reads.HasFlag(Reads.State) ? stateCount : 1, term.Reads.HasFlag(Reads.Action) ? actionCount : 1);
        if (!term.IsFixed || states * actions > Math.Min(room, Limits.Points))
        {
            return null;
        }

        var entries = new double[states * actions];
        room -= entries.Length;
        for (var entry = 0; entry < entries.Length; entry++)
        {
            entries[entry] = term.At(entry / actions, entry % actions);
        }

        return (entries, states > 1 ? actions : 0, actions > 1 ? 1 : 0);
    }

    private Expression Emit(Term term) => term switch
    {
        Term.Constant constant => Expression.Constant(constant.Value),
        _ when Tabulate(term) is var (entries, stateStride, actionStride) =>
            Expression.ArrayIndex(Expression.Constant(entries), Expression.Add(Times(State, stateStride), Times(Action, actionStride))),
        Term.Observed { Reads: Reads.Means } mean => Expression.Call(Crowd, nameof(Population.Mean), null, Expression.Constant(mean.Index)),
        Term.Observed { Reads: Reads.Density } => Expression.Property(Crowd, nameof(Population.Density)),
        Term.Observed => Expression.Convert(Expression.Property(Crowd, nameof(Population.Time)), typeof(double)),
        Term.Applied applied => Emit(applied, [.. applied.Arguments.Select(Emit)]),
        _ => Call(term.At, State, Action),
    };

    /// <summary>Sums with the population in them are left to round as they will: no grid value is at stake, and speed is.</summary>
    private static Expression Emit(Term.Applied term, Expression[] arguments) =>
        !term.IsFixed && term.Is("+") ? Expression.Add(arguments[0], arguments[1])
        : !term.IsFixed && term.Is("-") ? Expression.Subtract(arguments[0], arguments[1])
        : Call(term.Operation.Body, arguments);
}
