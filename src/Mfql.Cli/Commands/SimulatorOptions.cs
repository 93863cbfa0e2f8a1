using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The options that learn from another process in place of a model: --simulator and --simulator-timeout.</summary>
internal sealed class SimulatorOptions
{
    /// <summary>Time enough for an interpreter to start and compile.</summary>
    private const int DefaultSeconds = 60;

    private readonly Option<string> line;
    private readonly Option<string> timeout;

    public SimulatorOptions(Command command, bool isListed)
    {
        line = Flags.Add(command, "--simulator", "COMMAND", "Learn from a program in place of MODEL. With -, it is on the tool's own standard streams.");
        timeout = Flags.Add(command, "--simulator-timeout", "SECONDS", $"How long to wait for each of its messages, or 0 for ever. Default: {DefaultSeconds}.");
        line.Hidden = timeout.Hidden = !isListed;
    }

    /// <summary>The simulator that was asked for, if any. It starts when its problem is first read.</summary>
    public SimulatorProcess? Read(ParseResult parsed, Terminal terminal)
    {
        Flags.RequireWith(parsed, line, timeout);
        if (parsed.GetValue(line) is not { } command)
        {
            return null;
        }

        Require.That(!line.Hidden, $"{line.Name} is for learn. A simulator has no transition probabilities to solve from.");
        Require.That(!string.IsNullOrWhiteSpace(command), $"{line.Name} needs a command, or -.");
        var seconds = parsed.Typed(timeout)?.Number ?? DefaultSeconds;
        Require.InRange(seconds, 0, 1e6, timeout.Name);
        return new(command, seconds == 0 ? Timeout.InfiniteTimeSpan : TimeSpan.FromSeconds(seconds), terminal);
    }
}
