using System.Text.Json;
using Mfql.Cli;

namespace Mfql.Tests;

/// <summary>What one use of the tool gave.</summary>
internal sealed record ToolRun(int ExitCode, string Output, string Error)
{
    /// <summary>Standard output, which must be one JSON document.</summary>
    public JsonElement Json => JsonElement.Parse(Output);

    /// <summary>Runs the tool in this process, as in <c>ToolRun.Of("solve epidemic --out", path)</c>.</summary>
    /// <param name="line">Arguments that are separated by spaces.</param>
    /// <param name="more">Further arguments, each taken whole.</param>
    public static ToolRun Of(string line, params string[] more) => Of(Arguments(line, more), CancellationToken.None);

    public static ToolRun Of(string[] arguments, CancellationToken cancellation)
    {
        using StringWriter output = new(), error = new();
        var exitCode = Tool.Run(arguments, new(output, error, cancellation));
        return new(exitCode, output.ToString(), error.ToString());
    }

    public static string[] Arguments(string line, params string[] more) =>
        [.. line.Split(' ', StringSplitOptions.RemoveEmptyEntries), .. more];

    /// <summary>Asserts exit status 0, and shows standard error otherwise.</summary>
    public ToolRun Succeeded()
    {
        Assert.True(ExitCode == 0, $"Exit status {ExitCode}: {Error}");
        return this;
    }

    /// <summary>Asserts a refusal: exit status 2, no output, and one message that has all the given parts.</summary>
    public void Refused(params string[] parts)
    {
        Assert.True(ExitCode == 2, $"Exit status {ExitCode}: {Error}");
        Assert.Equal("", Output);
        Assert.StartsWith("error: ", Error, StringComparison.Ordinal);
        Assert.All(parts, part => Assert.Contains(part, Error, StringComparison.Ordinal));
    }
}
