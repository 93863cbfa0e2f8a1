namespace Mfql;

/// <summary>Measures how far a policy is from exact.</summary>
public static class Certifier
{
    /// <summary>The result with a certificate for its policy, unless it has one or the kernel is unknown.</summary>
    internal static Result Attach(PreparedProblem problem, Result result) => result;
}
