using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>The finding, the arrows and the explorer's numbers. Its controls are driven by .ci/browser.</summary>
public sealed class ExplorerTests : IDisposable
{
    /// <summary>All start at (0, 0). A step goes east by 2 with probability 1/4 and north by 1 otherwise, and nobody gets to y = 3.</summary>
    private const string Walk = """
        horizon = 2
        cost = "1"
        initial = "x == 0 and y == 0"
        [states]
        x = [0, 2, 4]
        y = [0, 1, 2, 3]
        [actions]
        a = [0]
        [[transitions]]
        to = { x = "min(x + 2, 4)" }
        probability = 0.25
        [[transitions]]
        to = { y = "min(y + 1, 3)" }
        probability = 0.75
        """;

    /// <summary>Selfish drivers fill the road until 15 + 90·m = 60, and a planner until 15 + 180·m = 60. The mean trips are 60 and 54.375.</summary>
    private const string Commute = """
        horizon = 0
        cost = "if(way == drive, 15 + 90 * jam / 2, 60)"
        [states]
        x = [0]
        [actions]
        way = ["drive", "train"]
        [population]
        jam = "mean(2 * (way == drive))"
        """;

    private readonly ReportFolder report = new();

    public void Dispose() => report.Dispose();

    [Fact]
    public void TheFindingComparesTheGoals()
    {
        report.Run("solve --starts 1", Commute).Succeeded();
        Assert.StartsWith(
            "In the game, selfish agents choose “drive” 50% of the time, with jam = 1. Under a planner, agents choose “drive” 25% of the time, "
                + "with jam = 0.5; that lowers the social cost from 60 to 54.3",
            report.Finding,
            StringComparison.Ordinal);
        Assert.Contains("a price of anarchy of 1.1. This is certified", report.Finding, StringComparison.Ordinal);
    }

    [Fact]
    public void TheFindingDisownsAMissAndWarningsFollowIt()
    {
        Assert.Equal(1, report.Run("solve epidemic --goal game --method two-timescale --iterations 2").ExitCode);
        Assert.EndsWith("Do not rely on this: the method diverged or missed its tolerance.", report.Finding, StringComparison.Ordinal);
        Assert.Matches("<p class=\"summary\">[^<]*</p>\n<p class=\"warning\">", report.Html);
    }

    [Fact]
    public void APlaneHasArrowsWhereAnyoneGoesAndBlanksElsewhere()
    {
        report.Run("solve --goal game", Walk).Succeeded();
        var rows = report.Rows("policy").Where(row => row.Panel == "Game: Moves at t = 0").ToLookup(row => row.Series);
        (double, double)[] reached = [(0, 0), (0, 1), (0, 2), (2, 0), (2, 1), (4, 0)];
        Assert.Equal(reached, rows["Share of the population"].Where(cell => !double.IsNaN(cell.Value)).Select(cell => (cell.X, cell.Y)));
        Assert.Equal(reached.Select(cell => cell.Item1 < 4 ? 0.5 : 0), rows["Move across"].Select(arrow => arrow.Value));
        Assert.Equal(reached.Select(_ => 0.75), rows["Move up"].Select(arrow => arrow.Value));

        // After two steps the number of those to the east is binomial.
        Assert.Equal([0, 0, 0.5625f, 0, 0, 0.375f, 0, 0, 0.0625f, 0, 0, 0], Numbers(report.Data, 0)[24..]);
    }

    [Fact]
    public void LabelsCannotEndTheScript()
    {
        string[] labels = ["</script><script>alert(1)</script>", "<!--<script>"];
        var json = ExplorerOf(new(Variable.OfLabels("</SCRIPT>", labels))).Json();
        Assert.DoesNotContain('<', json);
        Assert.Equal(labels, JsonNode.Parse(json)!["variables"]![0]!["firsts"]!.AsArray().Select(text => (string)text!));
    }

    [Theory]
    [InlineData(2, 1000)]
    [InlineData(6, 10)]
    public void AMillionStatesAreMergedAndKeepTheirMass(int variables, int points)
    {
        var json = ExplorerOf(new(Enumerable.Range(0, variables).Select(place => Variable.Grid($"x{place}", 1, points, 1)))).Json();
        Assert.InRange(json.Length, 1_000_000, 5_500_000);
        Assert.Equal(1, Numbers(JsonNode.Parse(json)!, 0).Sum(mass => (double)mass), 1e-6);
    }

    [Fact]
    public void PanelsThatWouldOverfillThePageAreLeftToTheFiles()
    {
        var figure = new Figure("test", "", "", [.. Enumerable.Repeat(new Panel("", new("x"), new("y")), 100)]);
        var drawn = new Dictionary<string, (string, int)[]> { ["test"] = [.. Enumerable.Repeat((new string('x', 100_000), 330), 100)] };
        var html = Html.Of(new("", "", new Section("", figure)), drawn);
        Assert.InRange(html.Length, 3_000_000, 4_000_000);
        Assert.Contains("of 100 panels. The files have all.", html, StringComparison.Ordinal);
    }

    [Fact]
    public void SavedResultsOfAModelInCodeAreDrawnWithoutItsRules()
    {
        var model = ModelFile.Parse(Walk + "\n[population]\nm = \"mean(x * y)\"");
        var saved = new Experiment { Source = ModelSource.Of(model), Goals = [Goal.Game], Solve = new() }.Run();
        var outline = new ModelSource { Origin = "code", Text = "", Outline = ProblemOutline.Of(model) };
        Report.Write(saved with { Experiment = saved.Experiment with { Source = outline } }, report.Root);

        // x·y is 2 after one step each way, which has the probability 2 · 1/4 · 3/4.
        Assert.Contains("m = 0.75 at t = 2", report.Finding, StringComparison.Ordinal);
        Assert.DoesNotMatch("Moves|Mean change", report.Words + report.Data.ToJsonString());
    }

    [Fact]
    public void GridValuesHaveTheDigitsThatTellThemApart()
    {
        Assert.Equal("13.06", Variable.Grid("x", 0, 20, 20.0 / 49).Brief(32));
        Assert.Equal("0.123456", Variable.OfNumbers("x", 0.123456, 1).Brief(0));
        var fine = Variable.Grid("x", 1000, 1001, 1.0 / 3000);
        Assert.Equal(fine.Count, Enumerable.Range(0, fine.Count).Select(point => fine.Brief(point)).Distinct().Count());
    }

    private static float[] Numbers(JsonNode data, int field) =>
        MemoryMarshal.Cast<byte, float>(Convert.FromBase64String((string)data["goals"]![0]!["fields"]![field]!["numbers"]!)).ToArray();

    /// <summary>The explorer of a uniform population that has one action and stays where it is.</summary>
    private static Explorer ExplorerOf(Space states)
    {
        var model = new Model { States = states, Actions = Variable.OfNumbers("a", 0), Cost = (_, _, _) => 0 };
        var result = new Result
        {
            Distribution = [.. Enumerable.Repeat(1.0 / states.Count, states.Count)],
            Policy = [.. Enumerable.Repeat<System.Collections.Immutable.ImmutableArray<double>>([1], states.Count)],
            Value = [.. new double[states.Count]],
            Statistics = new Dictionary<string, double>(),
        };
        return new(model, [result], new(model));
    }
}
