using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace Mfql.Studies;

/// <summary>All that fixes a set of results: a model, the goals, and how to learn or how to solve it.</summary>
public sealed record Experiment
{
    /// <summary>The model.</summary>
    public required ModelSource Source { get; init; }

    /// <summary>The questions to answer, in order. By default they are the game and control.</summary>
    public ImmutableArray<Goal> Goals { get; init; } = [Goal.Game, Goal.Control];

    /// <summary>How to learn. Set either this or <see cref="Solve"/>. Its threads and checkpoint store are not saved.</summary>
    public LearnOptions? Learn { get; init; }

    /// <summary>How to solve. Set either this or <see cref="Learn"/>. Its threads and progress are not saved.</summary>
    public SolveOptions? Solve { get; init; }

    /// <summary>The synchronous learner's budget in iterations. How many samples that is depends on the model's size.</summary>
    [JsonInclude]
    internal long? Iterations { get; init; }

    /// <summary>The method's name as the tool spells it.</summary>
    internal string Method => Learn?.Method.Spelled() ?? Solve!.Method.Spelled();

    /// <summary>Answers each goal in turn. <see cref="ResultFolder"/> does the same with checkpoints.</summary>
    /// <param name="progress">Receives the progress over all goals. A solver's is in thousandths of each goal.</param>
    /// <param name="cancellationToken">Stops the work, and returns the results so far.</param>
    public ExperimentResults Run(IProgress<LearnProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        Validate();
        return new(this, [.. Answers(Source.BuildBounded(), Goals, null, progress, cancellationToken)]);
    }

    /// <summary>The results of some of the goals, each as soon as it is known, up to the first that is interrupted.</summary>
    internal IEnumerable<Result> Answers(
        Model model,
        IReadOnlyList<Goal> goals,
        ICheckpointStore? checkpoints,
        IProgress<LearnProgress>? progress,
        CancellationToken cancellationToken,
        Func<Model, Goal, SolveOptions, SolveCheckpoints>? solveCheckpoints = null)
    {
        foreach (var (index, goal) in goals.Index())
        {
            var share = progress is null ? null : new Share(progress, index, goals.Count);
            yield return Learn is null
                ? Solver.Solve(model, goal, Solve! with { Progress = share ?? Solve.Progress, Checkpoints = solveCheckpoints?.Invoke(model, goal, Solve) }, cancellationToken)
                : Learner.Learn(Source.Code ?? model, goal, OptionsFor(model) with { Checkpoints = checkpoints }, share, cancellationToken);
            if (cancellationToken.IsCancellationRequested)
            {
                yield break;
            }
        }
    }

    /// <summary>Throws what the experiment would throw before its first step: it is set up, and then interrupted at once.</summary>
    internal void Rehearse()
    {
        try
        {
            OnThreads(1).Run(null, new(canceled: true));
        }
        catch (OperationCanceledException)
        {
            // It got as far as it was meant to.
        }
    }

    /// <summary>Whether a result is not the answer that was asked for: it diverged, or a solver missed its tolerance.</summary>
    internal bool Missed(Result result) =>
        result.StopReason == StopReason.Diverged
        || Solve is { Tolerance: not 0 } && result.StopReason is not (StopReason.Converged or StopReason.Interrupted);

    /// <summary>The same experiment, with a number of threads.</summary>
    internal Experiment OnThreads(int? threads) => this with
    {
        Learn = Learn is null ? null : Learn with { Threads = threads },
        Solve = Solve is null ? null : Solve with { Threads = threads },
    };

    internal void Validate()
    {
        ArgumentNullException.ThrowIfNull(Source);
        Require.That(Learn is null != Solve is null, $"An experiment needs either Learn or Solve, and not both.");
        Require.That(
            Learn?.Checkpoints is null, $"An experiment takes no checkpoint store. Run it in a ResultFolder, which has its own.");
        Require.That(Solve is null || Source.Code is not Simulator, $"A simulator can be learned but not solved. Set Learn in place of Solve.");
        Require.That(!Goals.IsDefaultOrEmpty, $"An experiment needs at least one goal.");
        Require.Distinct(Goals, "The goals");
        Require.That(Learn is null || Source.Changes.Count == 0, $"A transition can be solved, but not learned, so --change is for solve.");
        Require.That(
            Goals is [Goal.Game] || !Source.HasUnknowns,
            $"The model has unknowns, and prices that clear a market belong to the game alone: a planner would not take them as given. Choose the goal game.");
    }

    /// <summary>How to learn, with any budget in iterations turned into samples.</summary>
    internal LearnOptions OptionsFor(Model model)
    {
        Require.InRange(Iterations ?? 1, 1, 1e14, "The number of iterations");
        return Iterations is { } iterations
            ? Learn! with { Samples = long.CreateSaturating((Int128)iterations * Core.Synchronous.samplesPerStep((Source.Code ?? model).ToFrame())) }
            : Learn!;
    }

    /// <summary>Reports the progress of one goal as a part of the progress of all.</summary>
    private sealed class Share(IProgress<LearnProgress> whole, int index, int count) : IProgress<LearnProgress>, IProgress<double>
    {
        private const long Parts = 1_000;

        public void Report(double value) => Report(new LearnProgress((long)(Parts * value), Parts));

        public void Report(LearnProgress value) => whole.Report(new(
            long.CreateSaturating((Int128)index * value.Budget + value.Samples),
            long.CreateSaturating((Int128)count * value.Budget)));
    }
}
