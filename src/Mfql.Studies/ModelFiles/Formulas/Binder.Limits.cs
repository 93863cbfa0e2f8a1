using System.Runtime.CompilerServices;
using static Mfql.Studies.Meaning;

namespace Mfql.Studies;

/// <summary>Keeps what is written out within the limits, and refuses a blow-up before it is under way.</summary>
internal sealed partial class Binder
{
    private readonly Dictionary<TomlNode, double> leastParts = [];
    private int parts;
    private int depth;

    /// <summary>Counts one more part, one level deeper.</summary>
    private void Enter(Formula formula, Site site)
    {
        RequireRoom(1, () => site.At(formula));
        parts++;
        if (++depth > FileLimits.ExpandedDepth || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            throw site.At(formula).Error($"With its definitions written out, this formula is deeper than the limit of {FileLimits.ExpandedDepth:N0} operations.");
        }
    }

    /// <summary>Refuses to write out so many more parts, if that would pass the limit.</summary>
    private void RequireRoom(double count, Func<SourcePlace> place)
    {
        if (parts + count > FileLimits.ExpandedParts)
        {
            throw place().Error(
                $"With their sums, definitions and 'for' written out, the formulas have more than the limit of {FileLimits.ExpandedParts:N0} numbers, names and operations.");
        }
    }

    /// <summary>A lower bound on the parts of each call of a definition. A cycle counts as nothing here, and is named when it is written out.</summary>
    private double LeastParts(Definition definition) => definition.Body is TomlText text && leastParts.TryAdd(text, 0)
        ? leastParts[text] = LeastParts(Parsed(text))
        : leastParts.GetValueOrDefault(definition.Body);

    private double LeastParts(Formula formula) => 1 + formula switch
    {
        _ when !RuntimeHelpers.TryEnsureSufficientExecutionStack() => 0,
        Formula.Lookup lookup => lookup.Indices.Sum(LeastParts),
        Formula.Invocation call => call.Arguments.Sum(LeastParts) + (scope[call.Function] is Definition { Arguments: [_, ..] } called ? LeastParts(called) : 0),
        _ => 0,
    };
}
