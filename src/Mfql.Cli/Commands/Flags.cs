using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>Options that take their values as text, so that <see cref="Studies.Typed"/> reads every number and choice in the same way.</summary>
internal static class Flags
{
    /// <summary>Adds an option with a value. Read it as in <c>parsed.Typed(option)?.Count ?? 10</c>.</summary>
    public static Option<string> Add(Command command, string name, string shape, string description)
    {
        var option = new Option<string>(name) { HelpName = shape, Description = description };
        option.Validators.Add(given =>
        {
            if (given.Tokens is [{ Value: ['-', '-', ..] next }])
            {
                given.AddError($"{name} needs a value, {shape}, but is followed by {next}.");
            }
        });
        return Added(command, option);
    }

    public static Option<string> Add(Command command, Setting setting) => Add(command, setting.Flag, setting.Shape, setting.Description);

    /// <summary>Adds an option without a value.</summary>
    public static Option<bool> Switch(Command command, string name, string description) =>
        Added(command, new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero });

    /// <summary>Adds an option that may be given several times, with one value each time.</summary>
    public static Option<string[]> Repeated(Command command, string name, string shape, string description) =>
        Added(command, new Option<string[]>(name) { HelpName = shape, Description = description, Arity = ArgumentArity.OneOrMore });

    public static Option<bool> Json(Command command) => Switch(command, "--json", "Print one JSON document, for scripts.");

    /// <summary>What was typed for an option, or null if it was not given.</summary>
    public static Typed? Typed(this ParseResult parsed, Option<string> option) =>
        parsed.GetValue(option) is { } text ? new(option.Name, text) : null;

    /// <summary>The number of threads that was asked for, or else one for each core.</summary>
    public static int ThreadCount(this ParseResult parsed, Option<string> option)
    {
        var count = parsed.Typed(option)?.Count ?? Environment.ProcessorCount;
        Require.Threads(count);
        return count;
    }

    public static bool Has(this ParseResult parsed, Option option) => parsed.GetResult(option) is { Implicit: false };

    /// <summary>Refuses options that mean nothing without another.</summary>
    public static void RequireWith(ParseResult parsed, Option needed, params Option[] dependants)
    {
        var alone = parsed.Has(needed) ? null : dependants.FirstOrDefault(parsed.Has);
        Require.That(alone is null, $"{alone?.Name} needs {$"{needed.Name} {needed.HelpName}".TrimEnd()}.");
    }

    private static T Added<T>(Command command, T option)
        where T : Option
    {
        command.Add(option);
        return option;
    }
}
