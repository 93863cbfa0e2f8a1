using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>Options that take their values as text, so that <see cref="Studies.Typed"/> reads every number and choice in the same way.</summary>
internal static class Flags
{
    /// <summary>Adds an option with a value. Read it as in <c>parsed.Typed(option)?.Count ?? 10</c>.</summary>
    public static Option<string> Add(Command command, string name, string shape, string description) =>
        Added(command, new Option<string>(name) { HelpName = shape, Description = description });

    public static Option<string> Add(Command command, Setting setting) => Add(command, setting.Flag, setting.Shape, setting.Description);

    /// <summary>Adds an option without a value.</summary>
    public static Option<bool> Switch(Command command, string name, string description) =>
        Added(command, new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero });

    public static Option<bool> Json(Command command) => Switch(command, "--json", "Print one JSON document, for scripts.");

    /// <summary>What was typed for an option, or null if it was not given.</summary>
    public static Typed? Typed(this ParseResult parsed, Option<string> option) => parsed.GetValue(option) is { } text ? new(option.Name, text) : null;

    private static T Added<T>(Command command, T option)
        where T : Option
    {
        command.Add(option);
        return option;
    }
}
