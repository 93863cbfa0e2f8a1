using System.Text;
using Mfql.Studies;

namespace Mfql.Tests;

public sealed class ResultFolderTests : IDisposable
{
    private static readonly Experiment Learning = new()
    {
        Source = ModelSource.Open("epidemic"),
        Learn = new() { Episodes = 30_000_000, EpisodeLength = 500, Runs = 2, Threads = 1, QRate = LearningRate.Decaying(0.6), TracePoints = 5 },
    };

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("out");

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void Saved_results_load_bit_for_bit_with_all_their_settings()
    {
        var source = Learning.Source with { Horizon = 3, Parameters = new Dictionary<string, double> { ["recovery"] = 0.1 + 0.2 } };
        var results = new Experiment { Source = source, Solve = new() { Tolerance = 1e-7 } }.Run();

        ResultFolder.Save(Out, results);
        var loaded = ResultFolder.Load(Out);

        Assert.Equal(Folders.Exactly(results), Folders.Exactly(loaded));
        Assert.Equal(results.Results[1].Timeline[2].Distribution.AsEnumerable(), loaded.Results[1].Timeline[2].Distribution);
        Assert.Equal(results.Results[1].Certificate, loaded.Results[1].Certificate);
        Assert.Equal(
            (source.Text, 0.1 + 0.2, 3),
            (loaded.Experiment.Source.Text, loaded.Experiment.Source.Parameters["recovery"], loaded.Experiment.Source.Horizon));
        Assert.Equal(results.Experiment.Solve, loaded.Experiment.Solve);
    }

    [Theory]
    [InlineData(LearnMethod.TwoTimescale, 1000)]
    [InlineData(LearnMethod.Priced, 1000)]
    [InlineData(LearnMethod.Synchronous, 40)]
    [InlineData(LearnMethod.Empirical, 40)]
    public void Resuming_twice_ends_at_the_uninterrupted_result(LearnMethod method, int episodes)
    {
        var experiment = Learning with { Learn = Learning.Learn! with { Method = method, Episodes = episodes } };
        Assert.False(Interrupt(experiment).IsComplete);
        Interrupt(experiment);
        using (var folder = ResultFolder.Open(Out, experiment, resume: true))
        {
            folder.Run();
        }

        Assert.Equal(Folders.Exactly(experiment.Run()), Folders.Exactly(ResultFolder.Load(Out)));
        Assert.Equal(["experiment.json", "results.json"], Directory.GetFileSystemEntries(Out).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void Changed_settings_are_named()
    {
        Interrupt(Learning);

        Refuses(Learning with { Learn = Learning.Learn! with { Episodes = 3001 } }, "learn.episodes was 30000000 and is now 3001");
        Refuses(Learning with { Source = Learning.Source with { Text = Learning.Source.Text + "# more" } }, "the model's text has changed");
        Refuses(Learning, "already holds results", resume: false);
    }

    [Fact]
    public void Threads_the_models_path_and_its_line_ends_may_change()
    {
        // A model without a name takes that of its file.
        var nameless = Learning.Source with { Text = Learning.Source.Text.Replace("\nname =", "\n# name =") };
        Interrupt(Learning with { Source = nameless });
        var source = nameless with { Origin = "moved.toml", Text = nameless.Text.ReplaceLineEndings("\r\n") };

        using var folder = ResultFolder.Open(
            Out, Learning with { Source = source, Learn = Learning.Learn! with { Threads = 2 } }, resume: true);

        Assert.Equal(StopReason.Interrupted, Assert.Single(folder.SoFar.Results).StopReason);
    }

    [Theory]
    [InlineData("experiment.json")]
    [InlineData("results.json")]
    [InlineData("checkpoints/game-2.bin")]
    public void A_damaged_or_newer_file_is_refused(string name)
    {
        Interrupt(Learning);
        var file = Path.Combine(Out, name);
        var text = File.ReadAllText(file, Encoding.Latin1);

        foreach (var damaged in new[] { "", text[..(text.Length / 2)], text.Replace("3000", "3001", StringComparison.Ordinal) })
        {
            File.WriteAllText(file, damaged, Encoding.Latin1);
            Refuses(Learning, $"{Path.GetFileName(name)} is damaged");
        }

        File.WriteAllText(file, text.Replace("\"format\": 1", "\"format\": 2").Replace("MFQL\u0001", "MFQL\u0002"), Encoding.Latin1);
        Refuses(Learning, "has format 2, which is newer");
    }

    [Fact]
    public void Another_runs_checkpoint_is_refused()
    {
        Interrupt(Learning);
        File.Copy(Path.Combine(Out, "checkpoints/game-1.bin"), Path.Combine(Out, "checkpoints/game-2.bin"), overwrite: true);

        Refuses(Learning, "seed was 1 and is now 2");
    }

    [Fact]
    public void A_folder_with_other_work_is_refused()
    {
        Directory.CreateDirectory(Out);
        File.WriteAllText(Path.Combine(Out, "sweep.csv"), "mine");

        Refuses(Learning, "already holds other results");
    }

    [Fact]
    public void A_write_that_fails_midway_leaves_the_old_file()
    {
        var file = temporary.PathOf("results.json");
        File.WriteAllText(file, "old");

        var error = Assert.Throws<IOException>(() => AtomicFile.Write(file, new("old"), stream =>
        {
            stream.Write("half"u8);
            throw new IOException("No space left on device");
        }));

        Assert.Contains("No space left on device", error.Message, StringComparison.Ordinal);
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(temporary.Root))));
    }

    [Fact]
    public void A_result_that_cannot_be_saved_is_still_printed()
    {
        Directory.CreateDirectory(Path.Combine(Out, "results.json.tmp"));

        var run = ToolRun.Of("solve epidemic --goal game --json --no-report --out", Out);

        Assert.Equal((2, 1), (run.ExitCode, run.Json.GetProperty("results").GetArrayLength()));
        Assert.Contains("error: Cannot write", run.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_report_that_cannot_be_drawn_loses_no_results()
    {
        ToolRun.Of("solve epidemic --goal game --no-report --out", Out).Succeeded();
        File.WriteAllText(Path.Combine(Out, "figures"), "A file is where the figures' folder would go.");

        var run = ToolRun.Of("solve epidemic --goal game --resume --out", Out).Succeeded();

        Assert.Contains("warning: The results are saved", run.Error, StringComparison.Ordinal);
        Assert.True(ResultFolder.Load(Out).IsComplete);
    }

    [Fact]
    public void A_refused_experiment_leaves_no_folder()
    {
        ToolRun.Of("learn --runs 0 --out", Out).Refused("The number of runs");

        Assert.False(Directory.Exists(Out));
    }

    [Fact]
    public void A_simulator_resumes_from_a_checkpoint_folder()
    {
        var steps = 0;
        var simulator = new Simulator
        {
            States = Variable.OfNumbers("x", 0, 1),
            Actions = Variable.OfNumbers("a", 0, 1),
            Discount = 0.5,
            Step = (state, action, _, random) => (state + random.NextDouble() + 0 * steps++, action),
        };
        var options = new LearnOptions { Episodes = 10, EpisodeLength = 10, Runs = 1, Checkpoints = new CheckpointFolder(Out) };

        var first = Learner.Learn(simulator, Goal.Game, options);
        var second = Learner.Learn(simulator, Goal.Game, options);

        Assert.Equal(100, steps);
        Assert.Equal(first.Value.AsEnumerable(), second.Value);

        Learner.Learn(simulator, Goal.Control, options);
        Assert.Equal(200, steps);
        Assert.Contains("discount was 0.5", Assert.Throws<IOException>(() => Learner.Learn(simulator with { Discount = 0.6 }, Goal.Game, options)).Message);
        Assert.Contains("exploration was", Assert.Throws<IOException>(() => Learner.Learn(simulator, Goal.Game, options with { Exploration = 1 })).Message);
    }

    /// <summary>Goes on in the folder, and stops once each run has moved.</summary>
    private ExperimentResults Interrupt(Experiment experiment)
    {
        using var folder = ResultFolder.Open(Out, experiment, resume: true);
        using var stop = new StopAfterLegs(2 * experiment.Learn!.Runs);
        return folder.Run(stop, stop.Token);
    }

    private void Refuses(Experiment experiment, string message, bool resume = true)
    {
        var before = Folders.Snapshot(Out);
        var error = Assert.Throws<IOException>(() => ResultFolder.Open(Out, experiment, resume));
        Assert.Contains(message, error.Message, StringComparison.Ordinal);
        Assert.Equal(before, Folders.Snapshot(Out));
    }
}
