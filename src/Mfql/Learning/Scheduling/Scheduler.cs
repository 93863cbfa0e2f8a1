using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Mfql;

/// <summary>
/// Shares a learner's runs among threads. A thread takes the runs that are furthest behind, advances them for a short
/// leg and puts them back, so that no core or lane idles before the end and an interruption finds the runs level.
/// </summary>
/// <param name="start">Makes the run with a seed.</param>
/// <param name="first">The first run, whose options give the runs, threads and checkpoints.</param>
/// <param name="budget">The samples that a run may draw.</param>
/// <param name="mostAtOnce">How many runs may be in memory.</param>
/// <param name="progress">Told of each leg.</param>
/// <param name="cancellationToken">Ends the work after the current legs.</param>
internal sealed class Scheduler(
    Func<long, LearningRun> start, RunKey first, long budget, int mostAtOnce, IProgress<LearnProgress>? progress, CancellationToken cancellationToken)
{
    private static readonly TimeSpan Leg = TimeSpan.FromMilliseconds(10);

    private readonly LearnOptions options = first.Options;
    private readonly int threads = Math.Min(first.Options.Threads ?? Environment.ProcessorCount, Math.Min(first.Options.Runs, mostAtOnce));
    private readonly Run?[] results = new Run?[first.Options.Runs];
    private readonly PriorityQueue<Job, long> waiting = new();
    private readonly Lock gate = new();
    private int started;
    private int open;
    private long samples;
    private volatile ExceptionDispatchInfo? failure;

    private bool Stopping => failure is not null || cancellationToken.IsCancellationRequested;

    /// <summary>Runs to the end, or until cancelled, and returns every run that began.</summary>
    public List<Run> RunAll()
    {
        var helpers = Enumerable.Range(1, threads - 1).Select(_ => new Thread(Work) { IsBackground = true }).ToList();
        helpers.ForEach(thread => thread.Start());
        Work();
        helpers.ForEach(thread => thread.Join());
        failure?.Throw();
        while (waiting.TryDequeue(out var job, out _))
        {
            Finish(job);
        }

        return [.. results.OfType<Run>()];
    }

    private void Work()
    {
        try
        {
            do
            {
                Admit();
            }
            while (!Stopping && AdvanceBatch());
        }
        catch (Exception error)
        {
            failure ??= ExceptionDispatchInfo.Capture(error);
        }
    }

    /// <summary>Starts runs while there is room for them. The first always starts, so that there is a result.</summary>
    private void Admit()
    {
        while (Reserve() is { } index)
        {
            var job = new Job(start(first.Seed + index), index);
            if (options.Checkpoints?.Load(first with { Seed = job.Run.Seed }) is { } saved)
            {
                Load(job.Run, saved);
            }

            job.SavedSamples = job.Run.Samples;
            Return(job);
        }

        int? Reserve()
        {
            lock (gate)
            {
                var fits = started < options.Runs && open < Math.Min(mostAtOnce, 16L * threads) && (started == 0 || !Stopping);
                open += fits ? 1 : 0;
                return fits ? started++ : null;
            }
        }
    }

    /// <summary>Takes one leg, and tells whether this thread is still needed.</summary>
    private bool AdvanceBatch()
    {
        var jobs = new List<Job>();
        lock (gate)
        {
            while (waiting.TryPeek(out var next, out _) && jobs.Count < Math.Min(next.Run.Lanes, Math.Max(1, open / threads)))
            {
                jobs.Add(waiting.Dequeue());
            }

            if (jobs.Count == 0 && started == options.Runs && open < threads)
            {
                return false;
            }
        }

        if (jobs.Count == 0)
        {
            // The other threads hold every open run, and hand them back within a leg.
            Thread.Sleep(1);
            return true;
        }

        var batch = jobs.Select(job => job.Run).ToArray();
        var began = Stopwatch.GetTimestamp();
        do
        {
            batch[0].Advance(batch);
        }
        while (Array.TrueForAll(batch, run => run.StopReason is null) && Stopwatch.GetElapsedTime(began) < Leg && !Stopping);

        jobs.ForEach(Return);
        return true;
    }

    private void Return(Job job)
    {
        var ended = job.Run.StopReason is not null;
        if (ended)
        {
            Finish(job);
        }
        else if (Stopwatch.GetElapsedTime(job.SavedAt) >= options.Checkpoints?.Interval)
        {
            Save(job);
        }

        lock (gate)
        {
            var done = ended ? budget : job.Run.Samples;
            (samples, job.Reported) = (samples + done - job.Reported, done);
            progress?.Report(new(samples, budget * options.Runs));
            if (ended)
            {
                open--;
            }
            else
            {
                waiting.Enqueue(job, job.Run.Samples);
            }
        }
    }

    private void Finish(Job job)
    {
        Save(job);
        var run = job.Run;
        results[job.Index] = run.ToRun() with { Seed = run.Seed, Samples = run.Samples, StopReason = run.StopReason ?? StopReason.Interrupted };
    }

    private void Save(Job job)
    {
        if (options.Checkpoints is { } store && job.Run.Samples != job.SavedSamples)
        {
            using var memory = new MemoryStream();
            job.Run.Transfer(new(new BinaryWriter(memory)));
            store.Save(first with { Seed = job.Run.Seed }, memory.GetBuffer().AsSpan(0, (int)memory.Length));
            (job.SavedAt, job.SavedSamples) = (Stopwatch.GetTimestamp(), job.Run.Samples);
        }
    }

    private static void Load(LearningRun run, byte[] saved)
    {
        using var memory = new MemoryStream(saved);
        try
        {
            run.Transfer(new(new BinaryReader(memory)));
            StateStream.Expect(memory.Position == memory.Length);
        }
        catch (Exception error) when (error is EndOfStreamException or InvalidDataException)
        {
            throw new ArgumentException($"The checkpoint of the run with seed {run.Seed} does not fit this problem and these options.", error);
        }
    }

    private sealed class Job(LearningRun run, int index)
    {
        public LearningRun Run => run;

        public int Index => index;

        public long Reported { get; set; }

        public long SavedSamples { get; set; }

        public long SavedAt { get; set; } = Stopwatch.GetTimestamp();
    }
}
