using System.Collections.Immutable;
using System.CommandLine;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>--goal, for a command that can answer several.</summary>
internal sealed class GoalOption(Command command)
{
    private readonly Option<string> goal = Flags.Add(command, "--goal", "game|control|both|control-game",
        "Selfish agents, a planner, both of those, or groups that cooperate within and compete between. Default: both.");

    /// <summary>The goal that was named, or null for both.</summary>
    public Goal? Named(ParseResult parsed) => parsed.Typed(goal)?.Among("game", "control", "control-game", "both") switch
    {
        0 => Goal.Game,
        1 => Goal.Control,
        2 => Goal.ControlGame,
        _ => null,
    };

    public ImmutableArray<Goal> Read(ParseResult parsed, ModelSource source) =>
        Named(parsed) is { } named ? [named] : source.HasUnknowns ? [Goal.Game] : [Goal.Game, Goal.Control];
}
