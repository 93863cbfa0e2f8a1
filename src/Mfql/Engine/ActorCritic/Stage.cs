using System.Diagnostics.CodeAnalysis;

namespace Mfql.Engine;

/// <summary>What one run of the actor-critic holds of one time. Tables go by state and then action.</summary>
internal sealed class Stage
{
    /// <summary>How far the population that agents see moves towards the flow in a round.</summary>
    private const double SeenRate = 0.5;

    private readonly Core.Frame frame;
    private readonly int repeats;
    private readonly Actor actor;

    public Stage(RoundDesign design, int time)
    {
        (frame, repeats, Time) = (design.Problem.Frame, design.Repeats, time);
        var pairs = frame.StateCount * frame.ActionCount;
        (Flow, Masses, Values) = ([.. frame.Initial.Masses], [.. frame.Initial.Masses], new double[frame.StateCount]);
        (actor, Q, Costs) = (new(frame), new double[pairs], new double[pairs]);
        (Prices, Toll, Arrivals) = (new double[design.Prices.Count], new double[pairs], new int[design.Pairs * repeats]);
        See();
    }

    public int Time { get; }

    /// <summary>Where the last samples took the population.</summary>
    public double[] Flow { get; }

    /// <summary>The population that agents see: a running mean of the flow, which is too noisy to show.</summary>
    public double[] Masses { get; }

    public double[] Policy => actor.Policy;

    /// <summary>The critic: the policy's cost-to-go from each state, with the toll.</summary>
    public double[] Values { get; }

    public double[] Q { get; }

    public double[] Prices { get; }

    public double[] Toll { get; }

    /// <summary>This round's mean field.</summary>
    public Core.MeanField Field { get; private set; }

    /// <summary>This round's mean cost of each pair.</summary>
    public double[] Costs { get; }

    /// <summary>This round's next states, in a run for each allowed pair in turn.</summary>
    public int[] Arrivals { get; }

    /// <summary>Moves the population that agents see towards the flow, and freezes it for a round. It returns ‖Δμ‖₁.</summary>
    [MemberNotNull(nameof(Field))]
    public double See()
    {
        var increment = 0.0;
        for (var state = 0; state < Masses.Length; state++)
        {
            var change = SeenRate * (Flow[state] - Masses[state]);
            Masses[state] = Math.Max(Masses[state] + change, Draws.Negligible);
            increment += Math.Abs(change);
        }

        Field = Core.FrameModule.field(Time, Masses, Policy, [], frame);
        return increment;
    }

    /// <summary>
    /// Where this round's samples take the flow. Each counts by the mass of its state and the policy's chance of its action,
    /// so no exploring move enters the population, and no type gains or loses mass.
    /// </summary>
    public void Push(Span<double> next)
    {
        next.Clear();
        var (sample, policy, arrivals) = (0, Policy, Arrivals);
        for (var state = 0; state < Flow.Length; state++)
        {
            var mass = Flow[state] < Draws.Negligible ? 0 : Flow[state] / repeats;
            foreach (var action in frame.Choices[state])
            {
                if (mass * policy[state * frame.ActionCount + action] is > 0 and var share)
                {
                    foreach (var arrival in arrivals.AsSpan(sample, repeats))
                    {
                        next[arrival] += share;
                    }
                }

                sample += repeats;
            }
        }
    }

    /// <summary>Q = the round's mean of cost + toll + γ·V(X′). It returns ‖ΔQ‖₁,₁.</summary>
    public double Criticise(double[] later)
    {
        var (sample, weight, increment) = (0, frame.Discount / repeats, 0.0);
        var (q, costs, toll, arrivals) = (Q, Costs, Toll, Arrivals);
        for (var state = 0; state < Values.Length; state++)
        {
            foreach (var action in frame.Choices[state])
            {
                var (pair, total) = (state * frame.ActionCount + action, 0.0);
                foreach (var arrival in arrivals.AsSpan(sample, repeats))
                {
                    total += later[arrival];
                }

                var learned = costs[pair] + toll[pair] + weight * total;
                (increment, q[pair], sample) = (increment + Math.Abs(learned - q[pair]), learned, sample + repeats);
            }
        }

        return increment;
    }

    /// <summary>Moves the critic towards Σ π·Q, and lets the actor step.</summary>
    public void Improve(double criticRate, in StepSizes sizes)
    {
        for (var state = 0; state < Values.Length; state++)
        {
            Values[state] += criticRate * (actor.Improve(state, Q.AsSpan(state * frame.ActionCount, frame.ActionCount), sizes) - Values[state]);
        }
    }

    public void Transfer(StateStream stream)
    {
        actor.Transfer(stream);
        foreach (var table in (double[][])[Flow, Masses, Values, Q, Prices])
        {
            stream.Transfer(table.AsSpan());
        }
    }
}
