using System.Collections.Concurrent;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>Converts all of a problem but its costs and dynamics.</summary>
internal static class Framing
{
    /// <summary>Validates the problem, and gives its frame.</summary>
    public static Core.Frame ToFrame(this Problem problem)
    {
        problem.Validate();
        var frame = Core.FrameModule.create(problem.States.Count, problem.Actions.Count, problem.Discount);
        frame = Core.FrameModule.withView(problem.Sight.ToCore(), [], frame);
        if (problem.Initial is { } initial)
        {
            frame = Core.FrameModule.withInitial(Core.DistributionModule.ofWeights(Enumerable.Range(0, frame.StateCount).Select(initial)), frame);
        }

        if (problem.Allowed is { } allowed)
        {
            frame = Core.FrameModule.withAllowed(FuncConvert.FromFunc(allowed), frame);
        }

        frame = Core.FrameModule.withAggregates([.. problem.Means.Select(mean => ToCore(mean, problem, frame))], [], frame);
        foreach (var (name, (low, high), zero) in (problem as Model)?.Unknowns ?? [])
        {
            frame = Core.FrameModule.withUnknown(name, low, high, FuncConvert.FromFunc((Core.Crowd crowd) => zero(new(crowd))), frame);
        }

        return problem is Model { Feasible: { } feasible }
            ? Core.FrameModule.withFeasible(FuncConvert.FromFunc((int state, int action, Core.Crowd crowd) => feasible(state, action, new(crowd))), frame)
            : frame;
    }

    /// <summary>The variables by which a mean is indexed, each with its side and its place there.</summary>
    public static List<(Core.Reads Side, Space Space, int Index)> Axes(this Problem problem, Mean mean)
    {
        Require.Distinct(mean.By, $"The variables by which {mean.Name} is indexed");
        List<(Core.Reads Side, Space Space, int Index)> axes = [.. mean.By.Select(name =>
            problem.States.IndexOf(name) is >= 0 and var state ? (Core.Reads.State, problem.States, state)
            : problem.Actions.IndexOf(name) is >= 0 and var action ? (Core.Reads.Action, problem.Actions, action)
            : throw new ArgumentException(
                $"There is no variable '{name}' to index {mean.Name} by. {Spelling.Hint(name, problem.States.Variables.Concat(problem.Actions.Variables).Select(variable => variable.Name))}"))];
        var size = axes.Aggregate(1.0, (product, axis) => product * axis.Space.Variables[axis.Index].Count);
        Require.That(size <= Limits.Points, $"{mean.Name} would have {size:N0} entries, past the limit of {Limits.Points:N0}.");
        return axes;
    }

    private static Core.Mean ToCore(Mean mean, Problem problem, Core.Frame frame)
    {
        var (size, entry) = (1, Core.TermModule.constant(0));
        foreach (var (side, space, index) in problem.Axes(mean))
        {
            size *= space.Variables[index].Count;
            var higher = Core.TermModule.named("*", [entry, Core.TermModule.constant(space.Variables[index].Count)]);
            entry = Core.TermModule.named("+", [higher, Formulas.Point(side, space, index)]);
        }

        var (reads, weights) = Weights(mean, problem, frame);
        return new(
            FuncConvert.FromFunc(weights),
            (reads | entry.Reads).HasFlag(Core.Reads.Action),
            reads.HasFlag(Core.Reads.Time),
            mean.By.Count == 0 ? 0 : size,
            Core.Tabulation.Of(frame.StateCount, frame.ActionCount, 0, entry),
            mean.IsLocal);
    }

    private static JointFormula Weights(Mean mean, Problem problem, Core.Frame frame)
    {
        if (mean.Joint is not { } joint)
        {
            var byState = Core.TableModule.byState([.. Enumerable.Range(0, frame.StateCount).Select(mean.Of)]);
            return new(Core.Reads.State, _ => byState);
        }

        var tables = new ConcurrentDictionary<int, Core.Table>();
        return (problem as Model)?.Formulas.Of(joint) ?? new(Core.Reads.Agent | Core.Reads.Time, time => tables.GetOrAdd(time, Tabulate));

        Core.Table Tabulate(int time) => Core.FrameModule.byPair(
            FuncConvert.FromFunc((int state, int action) => joint(time, state, action) is var weight && double.IsFinite(weight)
                ? weight
                : throw problem.Fault(FormattableString.Invariant($"The mean {mean.Name} is not of a finite number ({weight})"), state, action, new(null, 0, null, time, null))),
            frame);
    }
}
