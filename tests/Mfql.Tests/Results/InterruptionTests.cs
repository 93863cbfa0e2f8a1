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
        using var process = new ToolProcess(ToolRun.Arguments($"{Endless} --checkpoint-every 1e6 --out", Out));
        process.WaitUntil(() => Has("experiment.json"));
        ToolRun.Of($"{Endless} --out", Out).Refused("Another process is writing");
        process.Signal(signal);
        var run = process.Finish();

        var result = run.Json.GetProperty("results")[0];
        Assert.Equal((130, "interrupted"), (run.ExitCode, result.GetProperty("stopReason").GetString()));
        Assert.Equal(result.GetProperty("samples").GetInt64(), ResultFolder.Load(Out).Results[0].Samples);
        Assert.Equal(result.GetProperty("samples").GetInt64() > 0, Has("checkpoints"));
    }

    private ToolProcess Start(string line) => new(ToolRun.Arguments($"{line} --checkpoint-every 0 --out", Out));

    private bool Has(string name) => Path.Exists(Path.Combine(Out, name));
}
