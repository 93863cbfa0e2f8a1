namespace Mfql;

internal static class PaperMethods
{
    public static Result Solve(PreparedProblem problem, Goal goal, SolveOptions options, CancellationToken cancellationToken) =>
        throw new NotImplementedException();
}
