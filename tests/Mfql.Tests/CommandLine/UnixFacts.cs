namespace Mfql.Tests;

/// <summary>A test that needs signals or a POSIX shell.</summary>
internal sealed class UnixFactAttribute : FactAttribute
{
    public UnixFactAttribute() => Skip = OperatingSystem.IsWindows() ? "It needs Linux or macOS." : null;
}

/// <summary>A theory that needs signals or a POSIX shell.</summary>
internal sealed class UnixTheoryAttribute : TheoryAttribute
{
    public UnixTheoryAttribute() => Skip = OperatingSystem.IsWindows() ? "It needs Linux or macOS." : null;
}
