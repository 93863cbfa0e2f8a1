namespace Mfql;

/// <summary>Finds a problem's fixed types from samples: the groups of states between which no sampled step leads.</summary>
/// <remarks>A rare step may be missed, which does no harm: see <c>FixedTypes.renew</c>.</remarks>
internal sealed class TypeSearch
{
    /// <summary>Enough to show a step whose probability is 1e-4 in a small problem, and only a moment's work.</summary>
    private const int FewestSamples = 200_000;

    /// <summary>Enough tries of each state to link it to its neighbours in a large problem.</summary>
    private const int FewestSweeps = 16;

    /// <summary>A simulator gets at most one query for so many samples of one run's budget.</summary>
    private const int BudgetPerQuery = 100;

    /// <summary>A forest whose trees are the groups.</summary>
    private readonly int[] parents;

    /// <summary>Whether the group of each root has any initial mass.</summary>
    private readonly bool[] isPeopled;

    private int peopledGroups;

    private TypeSearch(Core.Distribution initial)
    {
        parents = [.. Enumerable.Range(0, initial.Count)];
        isPeopled = Array.ConvertAll(initial.Masses, mass => mass > 0);
        peopledGroups = isPeopled.Count(peopled => peopled);
    }

    /// <summary>The problem with its types. The search ends as soon as all agents are in one group, which usually takes a few sweeps.</summary>
    public static PreparedProblem Typed(PreparedProblem problem, long budget)
    {
        // A simulator's queries may be dear, so it is searched only where one of several variables could be a type.
        var affordable = problem.Source is Model ? long.MaxValue : problem.Source.States.Variables.Length > 1 ? budget / BudgetPerQuery : 0;
        var sweeps = Math.Min(Math.Max(FewestSweeps, FewestSamples / problem.Frame.StateCount), affordable / problem.Frame.StateCount);
        return sweeps < FewestSweeps ? problem : problem.WithFrame(Search(problem, sweeps));
    }

    private static Core.Frame Search(PreparedProblem problem, long sweeps)
    {
        var (frame, sampler, search) = (problem.Frame, problem.NewSampler(), new TypeSearch(problem.Frame.Initial));

        // A move that needs others, such as an infection, shows only against a population that is everywhere.
        var policy = frame.Means.Any(mean => mean.ReadsAction) ? Core.FrameModule.uniformPolicy(frame).Probabilities : [];
        var field = Core.FrameModule.field(0, Core.DistributionModule.uniform(frame.StateCount).Masses, policy, [], frame);
        var (rng, offsets) = (Core.RngModule.ofSeed(0), new double[sampler.OffsetCount]);
        try
        {
            for (var sweep = 0; sweep < sweeps && search.peopledGroups > 1; sweep++)
            {
                for (var state = 0; state < frame.StateCount; state++)
                {
                    (var noise, rng) = Core.NoiseModule.draw(rng);
                    var action = frame.Choices[state][Core.Ties.pick(frame.Choices[state].Length, noise)];
                    search.Link(state, sampler.Step(state, action, field.Crowd(state), noise, offsets).Item2);
                }
            }
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The problem need not be valid at a state or a population that learning never meets.
            return frame;
        }

        return search.peopledGroups > 1 ? Core.FixedTypes.declare(Microsoft.FSharp.Core.FuncConvert.FromFunc<int, int>(search.Root), frame) : frame;
    }

    private int Root(int state)
    {
        while (parents[state] != state)
        {
            state = parents[state] = parents[parents[state]];
        }

        return state;
    }

    private void Link(int state, int next)
    {
        var (first, second) = (Root(state), Root(next));
        if (first != second)
        {
            peopledGroups -= isPeopled[first] && isPeopled[second] ? 1 : 0;
            (parents[first], isPeopled[second]) = (second, isPeopled[first] || isPeopled[second]);
        }
    }
}
