using System.Runtime.InteropServices;
using System.Text;
using Mfql.Cli;

long? firstSignal = null;
var interruption = new CancellationTokenSource();
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
return Tool.Run(args, new(Console.Out, Console.Error, interruption.Token));

// A signal asks the work to save itself and stop. One signal often arrives twice, from a wrapper and through the
// process group, so only one that comes well after the first ends the process at once.
void Interrupt(PosixSignalContext signal)
{
    firstSignal ??= Environment.TickCount64;
    signal.Cancel = Environment.TickCount64 - firstSignal < 2000;
    interruption.Cancel();
}
