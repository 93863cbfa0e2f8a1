using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>
/// The fixtures are folders that Mfql 0.1.0 wrote: one experiment, finished and interrupted. Users have such folders too, so
/// a change that fails these tests needs a new format number, not new fixtures.
/// </summary>
public sealed class FixtureTests : IDisposable
{
    private readonly TemporaryFolder temporary = new();

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void A_finished_folder_of_format_1_loads()
    {
        var saved = ResultFolder.Load(Folders.CopyOfFixture("finished", temporary));

        Assert.Equal(("0.1.0", true, "Epidemic"), (saved.MfqlVersion, saved.IsComplete, saved.Experiment.Source.Build().Name));
        Assert.Equal((0.25, LearningRate.Decaying(0.6)), (saved.Experiment.Source.Parameters["recovery"], saved.Experiment.Learn!.QRate));
        Assert.Equal([Goal.Game, Goal.Control], saved.Results.Select(result => result.Goal));
        Assert.Equal([(5, 1_000_000), (6, 1_000_000)], saved.Results[0].Runs.Select(run => (run.Seed, run.Samples)));
    }

    [Fact]
    public void An_interrupted_folder_of_format_1_resumes_to_the_finished_one()
    {
        var path = Folders.CopyOfFixture("interrupted", temporary);
        var (before, finished) = (ResultFolder.Load(path), ResultFolder.Load(Folders.CopyOfFixture("finished", temporary)));
        var progress = new FirstReport();

        using var folder = ResultFolder.Open(
            path, before.Experiment with { Learn = before.Experiment.Learn! with { Threads = 1 } }, resume: true);
        var after = folder.Run(progress);

        Assert.Equal((false, true), (before.IsComplete, after.IsComplete));
        Assert.Equal(before.Results[0].Runs[0].Samples, progress.Samples);
        var pairs = finished.Results.Zip(after.Results).SelectMany(results => results.First.Runs.Zip(results.Second.Runs));
        foreach (var (expected, actual) in pairs)
        {
            // Another system's pow may round the rates differently.
            Assert.Equal(expected.Visits.SelectMany(row => row), actual.Visits.SelectMany(row => row));
            Assert.Equal(expected.Value, actual.Value, (left, right) => Math.Abs(left - right) < 1e-9);
            Assert.Equal(expected.Distribution, actual.Distribution, (left, right) => Math.Abs(left - right) < 1e-9);
            Assert.Equal(expected.Policy.SelectMany(row => row), actual.Policy.SelectMany(row => row));
        }
    }

    /// <summary>The prevalence is that of an independent NumPy program.</summary>
    [Fact]
    public void An_interrupted_empirical_run_of_format_1_goes_on_from_its_checkpoint()
    {
        var path = Folders.CopyOfFixture("empirical", temporary);
        var before = ResultFolder.Load(path);

        using var folder = ResultFolder.Open(path, before.Experiment, resume: true);
        var (earlier, run) = (before.Results[0].Runs[0], folder.Run().Results[0].Runs[0]);

        Assert.Equal((StopReason.Interrupted, StopReason.Budget), (earlier.StopReason, run.StopReason));
        Assert.Equal(earlier.Trace.Select(point => point.Means[0]), run.Trace.Take(earlier.Trace.Length).Select(point => point.Means[0]));
        Assert.Equal(0.095162845, run.Statistics["prevalence"], 2e-4);
    }

    private sealed class FirstReport : IProgress<LearnProgress>
    {
        public long? Samples { get; private set; }

        public void Report(LearnProgress value) => Samples ??= value.Samples;
    }
}
