namespace Mfql;

internal static class ExactMethod
{
    public static Result Solve(PreparedProblem problem, Goal goal, SolveOptions options, CancellationToken cancellationToken) =>
        throw new NotImplementedException();
}
