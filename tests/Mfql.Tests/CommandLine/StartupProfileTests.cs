namespace Mfql.Tests;

public sealed class StartupProfileTests : IDisposable
{
    private readonly TemporaryFolder temporary = new();

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void No_state_of_the_cache_changes_an_answer()
    {
        var (cache, blocked) = (temporary.PathOf("cache"), temporary.PathOf("file"));
        var profile = Path.Combine(cache, "mfql", "solve");
        File.WriteAllText(blocked, "");

        var (without, first, second) = (Solve(blocked), Solve(cache), Solve(cache));
        File.WriteAllText(profile, "damaged");

        Assert.All([first, second, Solve(cache)], answer => Assert.Equal(without, answer));
        // The runtime keeps no profile on a machine with one core.
        Assert.Equal(Environment.ProcessorCount > 1 ? [profile] : [], Directory.GetFiles(Path.GetDirectoryName(profile)!));
    }

    private static string Solve(string cache)
    {
        using var tool = new ToolProcess(ToolRun.Arguments("solve epidemic --goal game --json"), ("XDG_CACHE_HOME", cache));
        var run = tool.Finish().Succeeded();
        Assert.Empty(run.Error);
        return run.Json.GetProperty("results")[0].GetProperty("policy").GetRawText();
    }
}
