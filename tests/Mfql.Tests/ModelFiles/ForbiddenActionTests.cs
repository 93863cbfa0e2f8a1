namespace Mfql.Tests;

public class ForbiddenActionTests
{
    /// <summary>Going down pays, but at x = 0 it has no finite cost and leads off the grid: a method that tried it there would fail.</summary>
    private const string Cliff = """
        discount = 0.5
        cost = "a + m * x + log(x + a + 1)"
        allowed = "x + a >= 0 and x + a <= 2"
        states.x = [0, 1, 2]
        actions.a = [-1, 0, 1]
        population.m = "mean(x)"
        transitions = [{ to.x = "x + a", probability = 0.5 }, { to.x = 2, probability = 0.25 }]
        """;

    [Theory]
    [InlineData("learn --samples 20000 --runs 1 --method two-timescale")]
    [InlineData("learn --samples 20000 --runs 1 --method priced")]
    [InlineData("learn --samples 20000 --runs 1 --method empirical")]
    [InlineData("learn --samples 20000 --runs 1 --method synchronous --goal game")]
    [InlineData("solve")]
    [InlineData("solve --method two-timescale --goal game --temperature 1 --iterations 50 --tolerance 0")]
    [InlineData("solve --method modified-bellman --goal control")]
    [InlineData("solve --horizon 3")]
    [InlineData("solve --horizon 3 --method mirror-descent --goal game --iterations 5 --tolerance 0")]
    [InlineData("solve --horizon 3 --method fictitious-play --goal game --iterations 5 --tolerance 0")]
    public void No_method_takes_a_forbidden_action(string line)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder.PathOf("cliff.toml"), Cliff);
        var results = ToolRun.Of($"{line} --json", folder.PathOf("cliff.toml")).Succeeded().Json.GetProperty("results").EnumerateArray().ToList();
        Assert.NotEmpty(results);
        foreach (var policies in results.Select(result => result.GetProperty("policy")))
        {
            Assert.All(line.Contains("--horizon") ? [.. policies.EnumerateArray()] : new[] { policies }, policy =>
                Assert.Equal((0, 0), (policy[0][0].GetDouble(), policy[2][2].GetDouble())));
        }
    }
}
