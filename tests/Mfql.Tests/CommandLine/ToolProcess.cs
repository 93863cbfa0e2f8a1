using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mfql.Tests;

/// <summary>The real tool in a process of its own, for tests of signals, locks and the environment.</summary>
internal sealed class ToolProcess : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly Process process;
    private readonly Task<string> output;
    private readonly Task<string> error;

    /// <summary>Tests that a script starts in the background ignore SIGINT, and the tool would inherit that.</summary>
    static ToolProcess()
    {
        const int Interrupt = 2, DefaultAction = 0;
        _ = OperatingSystem.IsWindows() ? 0 : SetSignalAction(Interrupt, DefaultAction);
    }

    public ToolProcess(IEnumerable<string> arguments, params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(Dotnet.Host, [Dotnet.Built("Mfql.Cli"), .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = System.Text.Encoding.UTF8,
            StandardErrorEncoding = System.Text.Encoding.UTF8,
        };
        Array.ForEach(environment, variable => start.Environment[variable.Name] = variable.Value);
        process = Process.Start(start)!;
        (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
    }

    /// <summary>Waits for something that the tool does while it runs.</summary>
    public void WaitUntil(Func<bool> condition)
    {
        var clock = Stopwatch.StartNew();
        while (!condition())
        {
            Assert.False(process.HasExited && !condition(), process.HasExited ? $"The tool ended first: {error.Result}" : null);
            Assert.True(clock.Elapsed < Patience, "The tool did not get there.");
            Thread.Sleep(2);
        }
    }

    /// <summary>Sends a signal such as INT or TERM. Windows has none.</summary>
    public void Signal(string name)
    {
        using var kill = Process.Start("sh", ["-c", $"kill -{name} {process.Id}"]);
        kill.WaitForExit();
    }

    public ToolRun Finish()
    {
        Assert.True(process.WaitForExit(Patience), "The tool did not end.");
        return new(process.ExitCode, output.Result, error.Result);
    }

    /// <summary>Kills the process outright, if it still runs.</summary>
    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
        process.Dispose();
    }

    [DllImport("libc", EntryPoint = "signal")]
    private static extern nint SetSignalAction(int signal, nint action);
}
