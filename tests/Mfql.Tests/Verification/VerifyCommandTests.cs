namespace Mfql.Tests;

public class VerifyCommandTests
{
    /// <summary>Its probability passes 1 once the mean passes the limit.</summary>
    private const string Leaky = """
        name = "Leaky [red]"
        discount = 0.9
        cost = "x * m"
        [parameters]
        limit = 3
        [states]
        x = { from = 0, to = 4, step = 1 }
        [actions]
        a = [0, 1]
        [population]
        m = "mean(x)"
        [[transitions]]
        to = { x = 0 }
        probability = "m / limit"
        """;

    [Fact]
    public void A_model_that_only_lacks_a_guarantee_exits_with_0()
    {
        var output = ToolRun.Of("verify epidemic --cases 20").Succeeded().Output;
        Assert.All(["remark", "L_p is at least 0.81", "evidence, not proof"], part => Assert.Contains(part, output, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("limit=3")]
    [InlineData("limit=1")]
    public void A_broken_model_exits_with_1_and_shows_a_counterexample_and_its_seed(string setting)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder.PathOf("leaky.toml"), Leaky);
        var run = ToolRun.Of($"verify --seed 7 --set {setting}", folder.PathOf("leaky.toml"));
        Assert.Equal(1, run.ExitCode);
        Assert.All(
            ["Leaky [red]", "failed", "Counterexample: mass {1 on x = ", "--seed 7 --cases 200"],
            part => Assert.Contains(part, run.Output, StringComparison.Ordinal));
    }

    [Fact]
    public void Json_has_the_findings_of_a_model_with_a_horizon()
    {
        // The logarithm of the density is all but vertical at an empty state.
        var report = ToolRun.Of("verify beach-bar --cases 20 --json").Succeeded().Json;
        var steep = report.GetProperty("findings").EnumerateArray().Single(finding => finding.GetProperty("verdict").GetString() == "remark");
        Assert.False(report.GetProperty("broken").GetBoolean());
        Assert.Equal("Lipschitz cost", steep.GetProperty("check").GetString());
        Assert.Equal(0, steep.GetProperty("counterexample").GetProperty("time").GetInt32());
    }

    [Fact]
    public void Bad_options_are_refused() => ToolRun.Of("verify --cases 0").Refused("number of cases");
}
