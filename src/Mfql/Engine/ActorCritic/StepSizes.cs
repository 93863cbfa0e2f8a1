namespace Mfql.Engine;

/// <summary>The sizes of the actor's step in one round. All are pure numbers.</summary>
/// <param name="Step">How far an advantage of the usual size moves a preference.</param>
/// <param name="Leak">The share of each preference that is forgotten. Over the step, it is the temperature in units of that usual size.</param>
/// <param name="Scale">How far the usual size moves towards this round's.</param>
internal readonly record struct StepSizes(double Step, double Leak, double Scale)
{
    /// <summary>The first step is this over the root of the number of rounds, as suits mirror descent with noise…</summary>
    private const double StepByRoot = 8;

    /// <summary>…but no more than this, nor than 1 − γ: an actor that outruns the critic and the population swings ever wider.</summary>
    private const double LongestStep = 0.3;

    /// <summary>The last step, as a share of the first.</summary>
    private const double LastShare = 0.1;

    /// <summary>
    /// The first temperature. A soft policy follows the population smoothly, where a sharp one would have to pass through every
    /// action on the way. It falls to 0 as the cube of the share of rounds left, so the final window is all but free of it.
    /// </summary>
    private const double FirstTemperature = 0.7;

    /// <summary>The usual size is a mean over about the last one in so many of the rounds, so a poor start is soon forgotten.</summary>
    private const double ScaleRecency = 4;

    /// <summary>The sizes for a round, counted from 1.</summary>
    public static StepSizes At(long round, RoundDesign design)
    {
        var first = Math.Min(Math.Min(StepByRoot / Math.Sqrt(design.Rounds), LongestStep), design.Problem.HasHorizon ? 1 : 1 - design.Problem.Frame.Discount);
        var done = (double)round / design.Rounds;
        var step = first * Math.Pow(LastShare, done);
        return new(step, step * FirstTemperature * Math.Pow(1 - done, 3), ScaleRecency / (round - 1 + ScaleRecency));
    }
}
