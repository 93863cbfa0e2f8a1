namespace Mfql;

internal static class HorizonMethods
{
    public static Result Solve(PreparedProblem problem, int horizon, Goal goal, SolveOptions options, CancellationToken cancellationToken) =>
        throw new NotImplementedException();
}
