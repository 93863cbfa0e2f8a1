using System.ComponentModel;
using System.Diagnostics;
using Mfql.External;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The life of a simulator in another process: a child that ends with the tool or, for the command "-", whoever holds the tool's standard streams.</summary>
internal sealed class SimulatorProcess(string command, TimeSpan timeout, Terminal terminal) : IDisposable
{
    /// <summary>How long a child may take to end by itself.</summary>
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(1);

    /// <summary>What the tool prints while its standard output carries messages.</summary>
    private readonly StringWriter printed = new();

    private Process? child;
    private SimulatorLink? link;

    /// <summary>Starts the simulator, and reads the problem that it states.</summary>
    public ModelSource Start()
    {
        if (command == "-")
        {
            terminal.Divert(printed);
            link = new(Console.OpenStandardInput(), Console.OpenStandardOutput(), timeout, terminal.Cancellation);
        }
        else
        {
            child = Spawn();
            AppDomain.CurrentDomain.ProcessExit += Kill;
            link = new(child.StandardOutput.BaseStream, child.StandardInput.BaseStream, timeout, terminal.Cancellation) { Ending = Ending };
        }

        return ModelSource.Of(SimulatorStatement.Read(link)) with { Origin = command == "-" ? "a simulator" : command };
    }

    public void Dispose()
    {
        link?.Finish(printed.ToString());
        if (child is not null)
        {
            if (link!.IsSound)
            {
                child.StandardInput.BaseStream.Dispose();
                child.WaitForExit(Farewell);
            }

            Kill(null, EventArgs.Empty);
            AppDomain.CurrentDomain.ProcessExit -= Kill;
            child.Dispose();
        }

        printed.Dispose();
    }

    /// <summary>Ctrl-C reaches the whole process group. The child ignores it, so that the batch under way is finished and saved.</summary>
    private Process Spawn()
    {
        var start = OperatingSystem.IsWindows()
            ? new ProcessStartInfo("cmd.exe", $"/d /s /c \"{command}\"")
            : new ProcessStartInfo("/bin/sh", ["-c", $"trap '' INT; {command}"]);
        start.RedirectStandardInput = start.RedirectStandardOutput = true;
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new IOException($"The simulator could not be started. {error.Message}", error);
        }
    }

    private string Ending() => child!.WaitForExit(Farewell) ? $"ended with exit status {child.ExitCode}" : "closed its output";

    private void Kill(object? sender, EventArgs details) => child!.Kill(entireProcessTree: true);
}
