using System.Diagnostics;

namespace Mfql.Tests;

/// <summary>Runs programs that were built beside the tests, and scripts.</summary>
internal static class Dotnet
{
    public static string Host { get; } = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";

    public static string Built(string name) => Path.Combine(AppContext.BaseDirectory, $"{name}.dll");

    public static Task<string> Script(string path) => Run(Repository.Root, "fsi", $"--lib:{AppContext.BaseDirectory}", path);

    /// <summary>Asserts exit status 0, and returns standard output.</summary>
    public static async Task<string> Run(string folder, params string[] arguments)
    {
        using var process = Process.Start(new ProcessStartInfo(Host, arguments) { WorkingDirectory = folder, RedirectStandardOutput = true, RedirectStandardError = true })!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.WaitForExitAsync();
        Assert.True(process.ExitCode == 0, $"{string.Join(' ', arguments)}: {await error}");
        return (await output).ReplaceLineEndings("\n");
    }
}
