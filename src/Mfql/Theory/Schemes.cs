using System.Diagnostics;
using Microsoft.FSharp.Core;

namespace Mfql;

/// <summary>
/// The paper's three schemes, as endless lazy sequences of iterates from Q = 0 and the initial distribution. Each can be
/// inspected, cut short or enumerated again, and <see cref="Run"/> drives any of them.
/// </summary>
public static class Schemes
{
    /// <summary>The deterministic two-timescale iteration (3.4), one iterate for each iteration.</summary>
    public static IEnumerable<Iterate> Deterministic(Model model, SchemeOptions? options = null) =>
        Deterministic(model.PrepareStationary(), options ?? new());

    /// <summary>The synchronous scheme (3.5), which samples every state and action at each iteration.</summary>
    public static IEnumerable<Iterate> Synchronous(Problem problem, SchemeOptions? options = null)
    {
        options ??= new();
        var (prepared, settings) = (problem.PrepareStationary(), options.ToCore());
        return Sequence(
            new("synchronous", prepared, settings.Selection, Core.Synchronous.samplesPerStep(prepared.Frame)),
            () => Core.Synchronous.iterates(settings, prepared.NewSimulator(), Core.RngModule.ofSeed(options.Seed)));
    }

    /// <summary>Algorithm 1, one iterate for each episode. For long runs, <see cref="Learner"/> takes the same steps far faster.</summary>
    public static IEnumerable<Iterate> Episodic(Problem problem, SchemeOptions? options = null)
    {
        options ??= new();
        var (prepared, rates) = (problem.PrepareStationary(), options.ToCore());
        Require.That(options.Temperature is null, $"The episodic scheme is greedy with exploration, so it takes no temperature.");
        var longest = Math.Min(Limits.EpisodeLength, Limits.LearningBytes / (2L * sizeof(double) * prepared.Frame.StateCount));
        Require.InRange(options.EpisodeLength, 1, longest, "For a problem of this size, the episode length");
        var settings = new Core.Episodic.Settings(options.EpisodeLength, options.Exploration, rates.QRate, rates.PopulationRate);
        return Sequence(
            new("episodic", prepared, Core.Selection.Greedy, options.EpisodeLength),
            () => Core.Episodic.iterates(settings, prepared.NewSimulator(), Core.RngModule.ofSeed(options.Seed)));
    }

    /// <summary>Follows a scheme until its residuals are within a tolerance, it diverges, or its budget or its sequence ends.</summary>
    /// <param name="iterates">The iterates of any scheme.</param>
    /// <param name="steps">The most iterates to take after the first.</param>
    /// <param name="tolerance">What both ‖𝒯‖∞ and ‖𝒫‖₁ must reach, which needs a kernel. With 0, every step runs.</param>
    /// <param name="cancellationToken">Stops the work, and returns the latest iterate.</param>
    /// <returns>The last iterate, as an answer to the game, whose equilibria are where the residuals vanish.</returns>
    public static Result Run(IEnumerable<Iterate> iterates, long steps, double tolerance = 0, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(iterates);
        Require.InRange(steps, 0, 1e15, "The number of steps");
        Require.That(tolerance >= 0 && double.IsFinite(tolerance), $"The tolerance must be at least 0, but is {tolerance}.");
        var clock = Stopwatch.StartNew();
        var outcome = Drive(iterates, steps, iterate => iterate.Verdict(tolerance), cancellationToken);
        return outcome.Last.ToResult(outcome.StopReason.FromCore()) with { Seconds = clock.Elapsed.TotalSeconds };
    }

    /// <summary>The core's driver, with a judge of the current iterate alone, and cancellation.</summary>
    internal static Core.Outcome<T> Drive<T>(IEnumerable<T> iterates, long steps, Func<T, Core.StopReason?> judge, CancellationToken cancellationToken)
    {
        FSharpOption<Core.StopReason>? Judge(FSharpOption<T> previous, T current) =>
            (judge(current) ?? (cancellationToken.IsCancellationRequested ? Core.StopReason.Interrupted : null)) is { } reason ? new(reason) : null;
        return Core.Driver.run(steps, FuncConvert.FromFunc<FSharpOption<T>, T, FSharpOption<Core.StopReason>?>(Judge), iterates);
    }

    internal static IEnumerable<Iterate> Deterministic(PreparedProblem problem, SchemeOptions options)
    {
        var settings = options.ToCore();
        return Sequence(new("two-timescale", problem, settings.Selection, null), () => Core.Deterministic.iterates(settings, problem.Model));
    }

    /// <summary>Each enumeration starts afresh, since a simulator has scratch space. One start is made at once, to refuse bad input early.</summary>
    private static IEnumerable<Iterate> Sequence(SchemeContext scheme, Func<IEnumerable<Core.IIterate>> start)
    {
        start();
        return Enumerate();

        IEnumerable<Iterate> Enumerate()
        {
            var step = 0L;
            foreach (var state in start())
            {
                yield return new(scheme, step++, state);
            }
        }
    }
}
