using System.Runtime.InteropServices;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>
/// Answers Ctrl-C, SIGTERM and the death of a host. The work is asked to save itself and stop, and is left behind if it has not after a short grace.
/// That is safe at any moment, as every file is replaced in one step, so no phase of a command has to notice the request.
/// </summary>
internal static class Interruption
{
    /// <summary>The environment variable that gives the grace in seconds, for checkpoints that take long to write.</summary>
    private const string GraceVariable = "MFQL_GRACE";

    private const int StackBytes = 16 << 20;

    private static readonly TimeSpan DefaultGrace = TimeSpan.FromSeconds(1.5);

    /// <summary>One signal often arrives twice, from a wrapper and through the process group, so only a later one counts as a second.</summary>
    private static readonly TimeSpan Echo = TimeSpan.FromSeconds(2);

    /// <summary>How long the last message may wait for a pipe that is full.</summary>
    private static readonly TimeSpan LastWords = TimeSpan.FromSeconds(0.2);

    /// <summary>Does the tool's work on a thread of its own, and returns the exit status with which the process should end.</summary>
    public static int Guard(Host? host, Func<Terminal, int> work)
    {
        var (request, firstSignal) = (new CancellationTokenSource(), (long?)null);
        var terminal = new Terminal(Console.Out, Console.Error, request.Token) { Host = host };
        if (ReadGrace() is not { } grace)
        {
            terminal.Fail($"{GraceVariable} must be a number of seconds from 0 to 1,000,000. Correct or unset it.");
            return ExitCode.BadInput;
        }

        using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
        using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);
        var (exitCode, ended) = (ExitCode.Interrupted, new ManualResetEvent(false));
        Start(() =>
        {
            exitCode = work(terminal);
            ended.Set();
        });
        if (host is not null)
        {
            Start(() =>
            {
                host.Attend();
                request.Cancel();
            });
        }

        WaitHandle.WaitAny([ended, request.Token.WaitHandle]);
        if (ended.WaitOne(grace))
        {
            return exitCode;
        }

        Start(terminal.Abandon).Join(LastWords);
        return ExitCode.Interrupted;

        void Interrupt(PosixSignalContext signal)
        {
            firstSignal ??= Environment.TickCount64;
            signal.Cancel = Environment.TickCount64 - firstSignal < Echo.TotalMilliseconds;
            request.Cancel();
        }
    }

    private static TimeSpan? ReadGrace() => Environment.GetEnvironmentVariable(GraceVariable) is not { Length: > 0 } text
        ? DefaultGrace
        : new Typed(GraceVariable, text) is { IsNumber: true, Number: >= 0 and <= 1e6 and var seconds } ? TimeSpan.FromSeconds(seconds) : null;

    private static Thread Start(ThreadStart work)
    {
        var thread = new Thread(work, StackBytes) { IsBackground = true };
        thread.Start();
        return thread;
    }
}
