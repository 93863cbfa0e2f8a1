namespace Mfql.Engine;

/// <summary>How the actor-critic spends a budget on a problem. All runs share it, and nothing in it changes.</summary>
internal sealed class RoundDesign
{
    /// <summary>A larger budget buys both more rounds and quieter ones: about so many rounds for each sample of a pair in one.</summary>
    private const double RoundsPerRepeat = 512;

    /// <summary>The critic and the population lag by up to 1/(1 − γ) rounds, and a run should last so many of those lags.</summary>
    private const double Lags = 200;

    /// <summary>The same for a horizon, over which a single round carries every change.</summary>
    private const double RoundsWithHorizon = 4_000;

    /// <summary>The work on each pair outweighs its samples until it has this many, so it gets them if that leaves enough rounds.</summary>
    private const int EfficientRepeats = 4;

    private const long EnoughRounds = 2_000;

    /// <summary>The steps in a batch, unless one state needs more. With their results they fit in the second-level cache.</summary>
    private const int BatchSteps = 16_384;

    /// <summary>The most steps at one time that a large budget may buy a round, which bounds its memory.</summary>
    private const int MostSteps = 1 << 18;

    /// <summary>The fewest prices that a round probes, if there are so many. Those that it cannot afford take turns.</summary>
    private const int FewestProbed = 8;

    /// <summary>The probes' samples as a share of the critic's, where only costs read the population. Next states are noisier, and get as many.</summary>
    private const double ProbeShare = 0.25;

    public RoundDesign(PreparedProblem problem, Goal goal, long budget)
    {
        var frame = problem.Frame;
        (Problem, Prices) = (problem, new(problem, goal));
        Pairs = frame.Choices.Sum(choices => choices.Length);
        var affordable = budget / problem.Times / Pairs;
        var wanted = Math.Max(Math.Sqrt(RoundsPerRepeat * affordable), problem.HasHorizon ? RoundsWithHorizon : Lags / (1 - frame.Discount));
        Repeats = (int)Math.Max(Math.Clamp(affordable / EnoughRounds, 1, EfficientRepeats), Math.Min(affordable / wanted, MostSteps / Pairs));
        var probesOfState = (int)((problem.HasFixedDynamics ? ProbeShare : 1) * Pairs * Repeats / (2 * frame.StateCount));
        ProbedPrices = Math.Min(Prices.Signals.Length, Math.Max(FewestProbed, probesOfState));
        ProbeRepeats = ProbedPrices == 0 ? 0 : Math.Max(1, probesOfState / ProbedPrices);
        RoundSamples = problem.Times * ((long)Pairs * Repeats + 2L * ProbedPrices * ProbeRepeats * frame.StateCount);
        Require.That(budget >= RoundSamples, $"One round of the actor-critic takes {RoundSamples} samples, but the budget is {budget}. Allow more samples.");
        Rounds = budget / RoundSamples;
        var stepsOfState = Math.Max(frame.Choices.Max(choices => choices.Length) * Repeats, ProbeRepeats);
        BatchStates = Math.Clamp(BatchSteps / stepsOfState, 1, frame.StateCount);
        BatchCapacity = BatchStates * stepsOfState;
    }

    public PreparedProblem Problem { get; }

    public Pricing Prices { get; }

    /// <summary>The number of allowed pairs of a state and an action.</summary>
    public int Pairs { get; }

    /// <summary>The samples of each pair, at each time, in a round.</summary>
    public int Repeats { get; }

    /// <summary>The prices that a round probes at each time.</summary>
    public int ProbedPrices { get; }

    /// <summary>The agents at each state in a probe. Each steps twice.</summary>
    public int ProbeRepeats { get; }

    public long RoundSamples { get; }

    /// <summary>The number of rounds that fit the budget.</summary>
    public long Rounds { get; }

    /// <summary>The states whose agents step in one batch.</summary>
    public int BatchStates { get; }

    public int BatchCapacity { get; }

    /// <summary>At most what a run takes for its tables and the next states of a round.</summary>
    public static double Bytes(PreparedProblem problem) =>
        problem.Times * ((double)problem.Frame.StateCount * problem.Frame.ActionCount * (6 * sizeof(double) + EfficientRepeats * sizeof(int)) + 4.0 * sizeof(double) * problem.Frame.Layout.Count);
}
