using System.Diagnostics;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Stops the real tool with signals, and resumes it.</summary>
public sealed class InterruptionTests : IDisposable
{
    private const string Learn = "learn epidemic --episodes 1000 --runs 2 --threads 1 --json --resume --no-report";
    private const string Endless = "learn epidemic --episodes 1e9 --runs 2 --threads 1 --json --resume --no-report";

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("out");

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void A_process_that_is_killed_at_several_moments_resumes_to_the_same_bits()
    {
        // With no time between checkpoints, a kill often falls in the middle of a write.
        var killsInMidRun = 0;
        foreach (var moment in new[] { "experiment.json", "checkpoints/game-2.bin", "results.json", "checkpoints/control-1.bin" })
        {
            using (var process = Start(Learn))
            {
                process.WaitUntil(() => Has(moment) || Has("results.json") && !Has("checkpoints"));
            }

            killsInMidRun += Has("checkpoints") ? 1 : 0;
        }

        Assert.NotEqual(0, killsInMidRun);
        ToolRun.Of($"{Learn} --out", Out).Succeeded();

        var resumed = ResultFolder.Load(Out);
        Assert.Equal(Folders.Exactly(resumed.Experiment.Run()), Folders.Exactly(resumed));
    }

    [UnixTheory]
    [InlineData("INT")]
    [InlineData("TERM")]
    public void A_signal_saves_and_prints_the_results_so_far(string signal)
    {
        // No regular checkpoint falls due, so the one that is found is the signal's.
        using var process = new ToolProcess(ToolRun.Arguments($"{Endless} --checkpoint-every 1e6 --out", Out), ("MFQL_GRACE", "600"));
        process.WaitUntil(() => Has("experiment.json"));
        ToolRun.Of($"{Endless} --out", Out).Refused("Another process is writing");
        process.Signal(signal);
        var run = process.Finish();

        var result = run.Json.GetProperty("results")[0];
        Assert.Equal((130, "interrupted"), (run.ExitCode, result.GetProperty("stopReason").GetString()));
        Assert.Equal(result.GetProperty("samples").GetInt64(), ResultFolder.Load(Out).Results[0].Samples);
        Assert.Equal(result.GetProperty("samples").GetInt64() > 0, Has("checkpoints"));
    }

    /// <summary>Each command is held in a phase that never looks for a signal: it reads its model from a pipe that stays silent.</summary>
    [UnixTheory]
    [InlineData("solve")]
    [InlineData("verify")]
    [InlineData("sweep --seeds 1:2")]
    public void Work_that_ignores_a_signal_is_left_behind(string line)
    {
        var pipe = temporary.PathOf("model.toml");
        using var mkfifo = Process.Start("mkfifo", [pipe]);
        mkfifo.WaitForExit();
        using var process = new ToolProcess(ToolRun.Arguments(line, pipe));

        // Opening one end of a pipe waits for the other.
        var writer = Task.Run(() => new FileStream(pipe, FileMode.Open, FileAccess.Write, FileShare.ReadWrite));
        process.WaitUntil(() => writer.IsCompleted);
        process.Signal("TERM");
        var run = process.Finish();
        writer.ContinueWith(opened => opened.Result.Dispose(), TaskScheduler.Default);

        Assert.Equal((130, ""), (run.ExitCode, run.Output));
        Assert.StartsWith("Interrupted, without waiting", run.Error, StringComparison.Ordinal);
    }

    [UnixFact]
    public void Work_that_is_left_behind_leaves_no_lock_and_resumes()
    {
        using (var process = new ToolProcess(ToolRun.Arguments($"{Endless} --checkpoint-every 0 --out", Out), ("MFQL_GRACE", "0")))
        {
            process.WaitUntil(() => Has("checkpoints/game-2.bin"));
            process.Signal("TERM");
            Assert.Equal((130, false), (process.Finish().ExitCode, Has(".lock")));
        }

        var resumed = ToolRun.Of(ToolRun.Arguments($"{Endless} --out", Out), new CancellationToken(canceled: true));

        Assert.Equal(130, resumed.ExitCode);
    }

    [Fact]
    public void A_grace_that_is_no_time_is_refused()
    {
        using var process = new ToolProcess(["models"], ("MFQL_GRACE", "-1"));
        process.Finish().Refused("MFQL_GRACE must be a number of seconds");
    }

    private ToolProcess Start(string line) => new(ToolRun.Arguments($"{line} --checkpoint-every 0 --out", Out));

    private bool Has(string name) => Path.Exists(Path.Combine(Out, name));
}
