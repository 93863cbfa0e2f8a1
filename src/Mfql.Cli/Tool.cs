using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using System.Globalization;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The mfql command: arguments in, exit status out.</summary>
internal static class Tool
{
    public static int Run(IReadOnlyList<string> arguments, Terminal terminal)
    {
        var culture = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        try
        {
            var parsed = Root(terminal).Parse(arguments.Count == 0 ? ["--help"] : arguments, new() { ResponseFileTokenReplacer = null });
            RequireUnderstood(parsed, arguments);
            return parsed.Invoke(new()
            {
                Output = terminal.Output,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            });
        }
        catch (Exception error) when (Cause(error) is OperationCanceledException)
        {
            terminal.Note("Interrupted.");
            return ExitCode.Interrupted;
        }
        catch (Exception error)
            when (Cause(error) is ArgumentException or ModelException or IOException or UnauthorizedAccessException or OutOfMemoryException)
        {
            terminal.Fail(Prose.Cause(error));
            return ExitCode.BadInput;
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    public static RootCommand Root(Terminal terminal)
    {
        var root = new RootCommand("Learn and solve mean field games and mean field control problems.")
        {
            ExperimentCommand.Learn(terminal),
            ExperimentCommand.Solve(terminal),
            VerifyCommand.Create(terminal),
            CertifyCommand.Create(terminal),
            SimulateCommand.Create(terminal),
            StudyCommand.Create(terminal),
            SweepCommand.Create(terminal),
            ShowCommand.Create(terminal),
            ReportCommand.Create(terminal),
            ModelsCommand.Create(terminal),
        };
        root.HelpName = "mfql";
        root.Directives.Clear();
        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        return root;
    }

    private static Exception Cause(Exception error) => error is AggregateException { InnerException: { } inner } ? Cause(inner) : error;

    /// <summary>Refuses what did not parse. The parser takes an unknown option for an argument, so that is looked for first.</summary>
    private static void RequireUnderstood(ParseResult parsed, IReadOnlyList<string> arguments)
    {
        if (parsed.Action is { ClearsParseErrors: true })
        {
            return;
        }

        var command = parsed.CommandResult.Command;
        var name = command is RootCommand ? "mfql" : $"mfql {command.Name}";
        if (command is RootCommand && parsed.UnmatchedTokens is [var first and not ['-', ..], ..])
        {
            throw new ArgumentException(
                $"There is no command '{first}'. {Spelling.Hint(first, command.Subcommands.Select(known => known.Name))}");
        }

        var loose = parsed.CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens)
            .Select(token => token.Value);
        var beforeSeparator = arguments.TakeWhile(argument => argument != "--");
        if (beforeSeparator.Intersect(loose.Concat(parsed.UnmatchedTokens)).FirstOrDefault(token => token is ['-', _, ..]) is { } unknown)
        {
            var typed = unknown.Split('=')[0];
            var options = command.Options.Where(option => !option.Hidden).Select(option => option.Name);
            throw new ArgumentException($"{name} has no option '{typed}'. {Spelling.Hint(typed, options)}");
        }

        if (parsed.Errors is [var error, ..])
        {
            throw new ArgumentException($"{error.Message} See '{name} --help'.");
        }
    }
}
