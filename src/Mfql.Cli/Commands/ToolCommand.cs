using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Mfql.Cli;

/// <summary>A command whose help ends with examples.</summary>
/// <param name="name">What the user types.</param>
/// <param name="description">One sentence for the help.</param>
/// <param name="examples">Whole command lines, each with what it does. The first also shows in the tool's own help.</param>
internal sealed class ToolCommand(string name, string description, params (string Line, string Purpose)[] examples)
    : Command(name, description)
{
    public IReadOnlyList<(string Line, string Purpose)> Examples => examples;
}

/// <summary>The parser's help, and then the command's examples.</summary>
internal sealed class HelpWithExamples(HelpAction standard) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var (command, output) = (parseResult.CommandResult.Command, parseResult.InvocationConfiguration.Output);
        var examples = (command as ToolCommand)?.Examples
            ?? [.. command.Subcommands.OfType<ToolCommand>().SelectMany(child => child.Examples.Take(1))];
        standard.Invoke(parseResult);
        if (examples.Count > 0)
        {
            output.WriteLine("Examples:");
        }

        foreach (var (line, purpose) in examples)
        {
            output.WriteLine($"  {line}");
            output.WriteLine($"      {purpose}");
        }

        return ExitCode.Done;
    }
}
