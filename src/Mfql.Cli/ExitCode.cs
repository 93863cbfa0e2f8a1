namespace Mfql.Cli;

/// <summary>What the tool's exit status means.</summary>
internal static class ExitCode
{
    public const int Done = 0;

    /// <summary>A solver missed its tolerance, or a check or a cell of a sweep failed.</summary>
    public const int Missed = 1;

    public const int BadInput = 2;

    public const int Interrupted = 130;
}
