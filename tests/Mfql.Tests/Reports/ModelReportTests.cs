using System.Globalization;
using Mfql.Studies;

namespace Mfql.Tests;

public sealed class ModelReportTests : IDisposable
{
    private readonly ReportFolder report = new();

    public void Dispose() => report.Dispose();

    /// <summary>Nobody moves, so the population stays at its initial weights, and with a discount of 1/2 the value is twice the cost.</summary>
    private static string Still(string states, string initial, string cost = "1", string top = "discount = 0.5") =>
        $"{top}\ncost = \"{cost}\"\ninitial = \"{initial}\"\n[states]\n{states}\n[actions]\na = [0]\n";

    [Fact]
    public void LabelsGetTheGameBesideControl()
    {
        report.Run("solve epidemic").Succeeded();
        Assert.Equal(["distribution", "policy", "value", "toll", "certificates"], report.Figures);
        var infected = report.Rows("distribution").Where(row => row.Across == "infected").ToDictionary(row => row.Series, row => row.Y);
        Assert.Equal(0.423001949, infected["Game"], 1e-7);
        Assert.Equal(0.095162845, infected["Control"], 1e-7);
        Assert.Equal(0.623688987, report.Rows("policy").Single(row => row is { Series: "Game", Across: "susceptible" }).Y, 1e-7);
        Assert.Contains("The game's policy costs 1.39 times what control's does.", report.Words, StringComparison.Ordinal);
        Assert.DoesNotContain("--formulation stationary", report.Words, StringComparison.Ordinal);
    }

    [Fact]
    public void OneVariableGetsCurvesInRisingOrder()
    {
        report.Run("solve --goal game", Still("x = [5, 1, 2]", "x", "x^2")).Succeeded();
        Assert.Equal([(1, 2), (2, 8), (5, 50)], report.Rows("value").Select(row => (row.X, Math.Round(row.Y, 9))));
    }

    [Fact]
    public void TwoVariablesGetAHeatMap()
    {
        report.Run("solve --goal game", Still("x = [0, 1, 2]\ny = [0, 1, 2, 3]", "1", "x + 10 * y")).Succeeded();
        var cells = report.Rows("value");
        Assert.Equal(12, cells.Count);
        Assert.All(cells, cell => Assert.Equal(2 * (cell.X + 10 * cell.Y), cell.Value, 1e-9));
    }

    [Fact]
    public void MoreVariablesAreSummedOrAveragedOut()
    {
        // y is 1 with probability 3/4, independently of x and z.
        report.Run("solve --goal game", Still("x = [0, 1, 2]\ny = [0, 1]\nz = [0, 1]", "1 + 2 * y", "x + y")).Succeeded();
        Assert.Equal([0.333, 0.333, 0.333, 0.25, 0.75, 0.5, 0.5], report.Rows("distribution").Select(row => Math.Round(row.Y, 3)));
        Assert.Equal([1.5, 3.5, 5.5], report.Rows("value").Take(3).Select(row => Math.Round(row.Y, 9)));
    }

    [Fact]
    public void AHorizonGetsAFlow()
    {
        var march = Still("x = { from = 0, to = 9, step = 1 }", "x == 0", top: "horizon = 4") + "[[transitions]]\nto = { x = \"min(x + 1, 9)\" }\nprobability = 1\n";
        report.Run("solve --goal game", march).Succeeded();
        Assert.Equal(50, report.Rows("distribution").Count);
        Assert.All(report.Rows("distribution"), cell => Assert.Equal(cell.X == cell.Y ? 1 : 0, cell.Value, 1e-12));
        Assert.Equal([0, 1, 2, 3, 4], report.Rows("means").Select(row => row.Y));
    }

    [Fact]
    public void AHorizonShowsTheTollAtEachTimeAndNoIdleLastAction()
    {
        // The mean m stays at 1, so the toll of the cost t·m is t·x, up to a constant at each time.
        var model = Still("x = [0, 2]", "1", "t * m", "horizon = 3\nterminal_cost = \"t * m\"") + "[population]\nm = \"mean(x)\"\n";
        report.Run("solve --goal control", model).Succeeded();
        var steps = report.Rows("toll").GroupBy(cell => cell.X).Select(cells => Math.Round(cells.Last().Value - cells.First().Value, 5));
        Assert.Equal([0, 2, 4, 6], steps);
        Assert.Equal([0, 1, 2], report.Rows("policy").Select(cell => cell.X).Distinct());
    }

    [Fact]
    public void APlannerWhoEndsDearerThanTheGameIsExplained()
    {
        report.Run("solve saving --starts 1").Succeeded();
        var costs = report.Rows("certificates").Where(row => row.Across == "Social cost").ToDictionary(row => row.Series, row => row.Y);
        Assert.True(costs["Control"] > costs["Game"]);
        Assert.Contains("--formulation stationary", report.Words, StringComparison.Ordinal);
    }

    [Fact]
    public void ASweepDrawsNoRounding()
    {
        report.Run("sweep --solve --goal game --vary p=1:2", Still("x = [0]", "1", "p") + "[parameters]\np = 1\n").Succeeded();
        Assert.Equal(["mean-x", "sd-x", "social-cost"], report.Figures.Select(name => name["sweep-1-".Length..]));
        Assert.Contains("It is 0 throughout.", report.Words, StringComparison.Ordinal);
    }

    [Fact]
    public void BandsSpanTheRuns()
    {
        report.Run("learn epidemic --goal game --episodes 20 --runs 3").Succeeded();
        var runs = ResultFolder.Load(report.Root).Results[0].Runs;
        var (infected, last) = (report.Rows("distribution")[1], report.Rows("learning").Last(row => row.Panel == "Learned prevalence"));
        Assert.Equal((runs.Min(run => run.Distribution[1]), runs.Max(run => run.Distribution[1])), (infected.Low, infected.High));
        Assert.Equal(40_000, last.X);
        Assert.Equal(runs.Average(run => run.Last!.Statistics["prevalence"]), last.Y, 1e-12);
    }

    [Fact]
    public void ASweepAveragesItsSeeds()
    {
        report.Run("sweep epidemic --goal game --vary contagion=0.9,0.5 --seeds 1:3 --episodes 10").Succeeded();
        var cells = SweepFolder.Load(report.Root).Rows.Where(row => row.Values[0] == "0.9").Select(row => row.Measures["prevalence"]).ToList();
        var points = report.Rows("sweep-1-prevalence");
        Assert.Equal([0.5, 0.9], points.Select(point => point.X));
        Assert.Equal(cells.Average(), points[1].Y, 1e-12);
        Assert.Equal((cells.Min(), cells.Max()), (points[1].Low, points[1].High));
    }

    [Fact]
    public void ASweepOfTwoParametersIsAMapWithGapsForItsFailures()
    {
        var model = Still("x = [0]", "1", "p / q") + "[parameters]\np = 1\nq = 1\n";
        Assert.Equal(1, report.Run("sweep --solve --goal game --vary p=1:5 --vary q=0:4", model).ExitCode);
        var cells = report.Rows(report.Figures.Single(name => name.EndsWith("social-cost", StringComparison.Ordinal)));
        Assert.Equal(25, cells.Count);
        Assert.All(cells, cell => Assert.Equal(cell.Y == 0 ? double.NaN : 2 * cell.X / cell.Y, cell.Value, 1e-9));
        Assert.Contains("5 of 25 results failed", report.Words, StringComparison.Ordinal);
    }

    [Fact]
    public void RedrawingGivesTheSamePageInAnyLocale()
    {
        report.Run("solve epidemic --goal game").Succeeded();
        var (words, table) = (report.Words, File.ReadAllText(report.FileOf("value", "csv")));
        Directory.Delete(Path.Combine(report.Root, "figures"), recursive: true);
        ToolRun.Of("report", report.Root);
        Assert.Equal((words, table), (report.Words, File.ReadAllText(report.FileOf("value", "csv"))));

        var culture = CultureInfo.CurrentCulture;
        try
        {
            CultureInfo.CurrentCulture = new("") { NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." } };
            Report.Redraw(report.Root);
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }

        Assert.Equal((words, table), (report.Words, File.ReadAllText(report.FileOf("value", "csv"))));
    }

    [Fact]
    public void ANewReportRemovesTheOldOnesFiguresAndNothingElse()
    {
        var both = new Experiment { Source = ModelSource.Open("epidemic"), Solve = new() { Starts = 1 } }.Run();
        Report.Write(both, report.Root);
        Assert.True(File.Exists(report.FileOf("toll", "csv")));
        File.WriteAllText(report.FileOf("mine", "csv"), "");
        Report.Write(both with { Results = [both.Results[0]] }, report.Root);
        var left = Directory.GetFiles(Path.Combine(report.Root, "figures")).Select(Path.GetFileNameWithoutExtension).Distinct();
        Assert.Equal(["certificates", "distribution", "mine", "policy", "value"], left.Order());
    }

    [Fact]
    public void AFolderWithoutResultsIsRefusedAndLeftAlone()
    {
        ToolRun.Of("report", report.Root).Refused("There is no folder");
        Directory.CreateDirectory(report.Root);
        ToolRun.Of("report", report.Root).Refused("holds no saved results");
        Assert.Empty(Directory.GetFileSystemEntries(report.Root));
    }

    [Fact]
    public void WithoutAFontThePageKeepsItsNumbersAndSaysWhatToDo()
    {
        report.Run("solve epidemic --goal game --no-report").Succeeded();
        using var tool = new ToolProcess(["report", report.Root], ("MFQL_FONT", Path.Combine(report.Root, "results.json")));
        var run = tool.Finish();
        Assert.Equal(1, run.ExitCode);
        Assert.All([run.Error, report.Words], text => Assert.Contains("which is not a font file", text, StringComparison.Ordinal));
        Assert.DoesNotContain("<img", report.Markup, StringComparison.Ordinal);
        Assert.Equal(2, report.Rows("distribution").Count);
    }
}
