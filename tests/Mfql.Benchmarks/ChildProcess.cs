using System.Diagnostics;

namespace Mfql.Benchmarks;

/// <summary>A program that ran to its end, or was killed at the cap on time.</summary>
internal sealed record ChildProcess(int? ExitCode, string Output, string Error, double Seconds, double Megabytes)
{
    public static readonly TimeSpan TimeCap = TimeSpan.FromMinutes(5);

    private static readonly string ToolPath = Path.Combine(AppContext.BaseDirectory, "Mfql.Cli.dll");

    /// <summary>Runs the tool that was built beside the benchmarks, from the folder of their models.</summary>
    public static ChildProcess Tool(string line, params string[] more) => Run("dotnet", [ToolPath, .. line.Split(' '), .. more]);

    /// <summary>Runs the tool with at most so many bytes of managed heap.</summary>
    public static ChildProcess Tool(long heapCap, string line, params string[] more) =>
        Run("env", [$"DOTNET_GCHeapHardLimit={heapCap:X}", "dotnet", ToolPath, .. line.Split(' '), .. more]);

    public static ChildProcess Run(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Repository.PathOf("tests/Mfql.Benchmarks/models"),
            Environment = { ["OMP_NUM_THREADS"] = "1", ["OPENBLAS_NUM_THREADS"] = "1" },
        };
        var clock = Stopwatch.StartNew();
        using var process = Process.Start(start)!;
        var (output, error, peak) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync(), 0L);
        while (!process.WaitForExit(10) && clock.Elapsed < TimeCap)
        {
            peak = Math.Max(peak, PeakBytes(process));
        }

        var (seconds, ended) = (clock.Elapsed.TotalSeconds, process.HasExited);
        process.Kill();
        return new(ended ? process.ExitCode : null, output.Result, error.Result, seconds, peak / 1e6);
    }

    public ChildProcess Succeeded() => ExitCode == 0 ? this : throw new InvalidOperationException($"Exit status {ExitCode}: {Error}");

    private static long PeakBytes(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (Exception error) when (error is InvalidOperationException or System.ComponentModel.Win32Exception)
        {
            return 0;
        }
    }
}
