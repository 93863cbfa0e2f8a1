using System.Text.Json;
using System.Text.RegularExpressions;
using Mfql.Tests.Manual;

namespace Mfql.Tests;

/// <summary>Runs the page of common patterns as printed, holds it to the answers that it derives, and checks how the tool shows them.</summary>
public sealed class PatternTests : IDisposable
{
    private static readonly Page Patterns = new("docs/patterns.md");

    private readonly TemporaryFolder folder = new();

    public PatternTests()
    {
        File.WriteAllText(folder.PathOf("evening.csv"), Patterns.Blocks("csv").Single());
        foreach (var model in Patterns.Blocks("toml"))
        {
            File.WriteAllText(folder.PathOf(model.Split('\n')[0].TrimStart('#', ' ')), model);
        }
    }

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Types_are_solved_and_shown_apart()
    {
        Assert.Equal(1.0 / 3, Statistic(Run("types", "--json"), "traffic")[0], 1e-7);

        // Of the urban three quarters, a twelfth of all agents drive, which is a ninth of them.
        var output = Run("types", "--out", folder.PathOf("out")).Output;
        Assert.Matches(@"worker = rural +0\.2500 +1\.000 ", output);
        Assert.Matches(@"worker = urban +0\.7500 +0\.1111 ", output);
        Assert.Matches(@"(?s)Among those with worker = urban.*train +88\.9%", output);
        Assert.Contains("Distribution, worker = urban", File.ReadAllText(folder.PathOf("out/report.html")));
    }

    [Fact]
    public void A_price_clears_its_market_and_only_the_game_is_solved()
    {
        var run = Run("prices", "--json");
        Assert.Contains("only the game is solved", run.Error);
        Assert.Equal(5, Statistic(run, "price")[0], 1e-6);
        Assert.Equal(5.0 / 9, Statistic(run, "supply")[0], 1e-6);
        Assert.InRange(Assert.Single(run.Json.GetProperty("results").EnumerateArray()).GetProperty("clearingResidual").GetDouble(), 0, 1e-7);
        Assert.True(run.Json.GetProperty("rewardNegated").GetBoolean());
        Assert.Matches("(?s)reward is negated.*Clearing residual", Run("prices").Output);

        var row = ToolRun.Of("sweep --solve --vary horizon=0,1 --json", folder.PathOf("prices.toml")).Succeeded().Json.GetProperty("rows")[1];
        Assert.Equal(5, row.GetProperty("measures").GetProperty("price").GetDouble(), 1e-6);
    }

    [Theory]
    [InlineData("solve --goal control")]
    [InlineData("solve --goal control-game")]
    [InlineData("sweep --solve --goal control --vary horizon=0,1")]
    public void Unknowns_are_refused_for_other_goals(string command) => ToolRun.Of(command, folder.PathOf("prices.toml")).Refused("unknowns", "game");

    [Fact]
    public void Data_is_read_and_an_undefined_statistic_loses_nothing()
    {
        var run = Run("data", "--json", "--out", folder.PathOf("out"));
        Assert.Equal([0, 0.6, 0.4, 0], Statistic(run, "load"), Near);
        Assert.Equal([1.2, 1.1, 1.1, double.NaN], Statistic(run, "price"), Near);
        var shown = Run("data", "--resume", "--out", folder.PathOf("out")).Output + File.ReadAllText(folder.PathOf("out/report.html"));

        // The plotting library's code has the word too.
        Assert.DoesNotContain("NaN", Regex.Replace(shown, "<script type=\"module\">.*?</script>", "", RegexOptions.Singleline));
    }

    [Fact]
    public void A_mean_action_is_tolled_by_action()
    {
        var run = Run("output", "--json");
        Assert.Equal([0.6, 0.4], [Statistic(run, "output")[0], Statistic(run, "output", result: 1)[0]], Near);
        var toll = run.Json.GetProperty("results")[1].GetProperty("pairToll")[0][0];
        Assert.Equal(0.4, toll[10].GetDouble() - toll[0].GetDouble(), 1e-6);
    }

    [Fact]
    public void Congestion_slows_the_next_step_and_entries_are_reported()
    {
        var run = Run("queue", "--json");
        Assert.Equal(5.0 / 9, Statistic(run, "through")[1], 1e-7);
        Assert.Equal([1.0 / 9, 1.0 / 3, 5.0 / 9], Numbers(run.Json.GetProperty("results")[0].GetProperty("entries").GetProperty("crowd")[1]), Near);
        Assert.Matches(@"crowd\[2\] +0\.3333 +0\.5556", Run("queue").Output);
    }

    /// <summary>A group of firms that counts only its own half of the price's fall makes 1.25 − q − q/2 − q vanish.</summary>
    [Fact]
    public void A_control_game_is_solved_saved_and_drawn()
    {
        var text = File.ReadAllText(folder.PathOf("output.toml")).Replace("1.2 - output", "1.25 - (output + ours) / 2") + "ours = { mean = 'q', local = true }";
        File.WriteAllText(folder.PathOf("output.toml"), text);
        Assert.Equal(0.5, Statistic(Run("output", "--goal", "control-game", "--json", "--out", folder.PathOf("out")), "ours")[0], 1e-6);
        Assert.Contains("Control game", Run("output", "--goal", "control-game", "--resume", "--no-report", "--out", folder.PathOf("out")).Output);
        Assert.Contains("Control game", File.ReadAllText(folder.PathOf("out/report.html")));
    }

    private static bool Near(double expected, double actual) => expected.Equals(actual) || Math.Abs(expected - actual) <= 1e-6;

    private static double[] Numbers(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Array => [.. value.EnumerateArray().SelectMany(Numbers)],
        JsonValueKind.Null => [double.NaN],
        _ => [value.GetDouble()],
    };

    private static double[] Statistic(ToolRun run, string name, int result = 0) =>
        Numbers(run.Json.GetProperty("results")[result].GetProperty("statistics").GetProperty(name));

    /// <summary>The page's command for one of its models, with more arguments.</summary>
    private ToolRun Run(string model, params string[] more)
    {
        var file = $"{model}.toml";
        var words = Patterns.Blocks("sh").Single(command => command.Contains(file, StringComparison.Ordinal)).Trim().Split(' ').Skip(1);
        return ToolRun.Of([.. words.Select(word => word == file ? folder.PathOf(file) : word), .. more], CancellationToken.None).Succeeded();
    }
}
