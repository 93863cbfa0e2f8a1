using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>A tiny study, which the tests share.</summary>
public sealed class TinyStudy : IDisposable
{
    public const string Line = "study --episodes 8 --runs 2";

    public TinyStudy() => Report.Run(Line).Succeeded();

    internal ReportFolder Report { get; } = new();

    public void Dispose() => Report.Dispose();
}

public sealed class StudyTests(TinyStudy study) : IClassFixture<TinyStudy>
{
    private readonly ReportFolder report = study.Report;

    [Fact]
    public void ItDrawsEveryFigure() => Assert.Equal(
        ["overview", "rates", "timescales", "visits", "last-episode", "final-window", "values", "control-error", "mean-error", "increments", "schemes", "learners", "rate-map"],
        report.Figures.Where(figure => report.Rows(figure).Count > 0));

    [Fact]
    public void ItsRatesAreThoseThatTheLearnerUses()
    {
        foreach (var goal in new[] { Goal.Game, Goal.Control })
        {
            var (q, population) = LearningRate.OfPaper(goal);
            Assert.Equal(Learned(goal).Value, Learned(goal, new() { QRate = q, PopulationRate = population }).Value, EqualityComparer<double>.Default);
        }

        var game = report.Rows("rates").Where(row => row.Panel == "Game: all 8 episodes" && row.X == 8).Select(row => row.Y);
        Assert.Equal([Math.Pow(9, -0.55), Math.Pow(9, -0.85)], game, (expected, actual) => Math.Abs(expected - actual) < 1e-12);
    }

    [Fact]
    public void ItsFiguresShowWhatTheLearnerGives()
    {
        var control = Learned(Goal.Control);
        var drawn = report.Rows("final-window").Where(row => row is { Panel: "Control: distribution", Series: "Algorithm 1" }).Select(row => row.Y);
        Assert.Equal(control.Distribution, drawn, (expected, actual) => Math.Abs(expected - actual) < 1e-12);

        var error = Math.Sqrt(control.Runs.Average(run => Math.Pow(run.Last!.Statistics["m"] - 0.3 / 5.5625, 2)));
        Assert.Equal(error, report.Rows("mean-error").Last(row => row.Panel == "Control: its error").Y, 1e-9);

        // The map has the paper's control at (0.65, 0.15), on a quarter of the episodes.
        var cell = report.Rows("rate-map").Single(row => row is { Series: "Mean m", Across: "0.65", Up: "0.15" });
        Assert.Equal(Learned(Goal.Control, episodes: 2).Statistics["m"], cell.Value, 1e-12);
    }

    [Fact]
    public void ItComparesTheLearners() => Assert.Equal(
        ["two-timescale", "synchronous", "priced", "empirical"], report.Rows("learners").Where(row => row.Panel == "Control: error of the mean").Select(row => row.Series).Distinct());

    [Fact]
    public void TheExactValueWithTheTollMeetsItsClosedForm()
    {
        // A toll's constant, if it were not matched, would shift the whole curve by far more than the grid does.
        var near = report.Rows("values").Where(row => row.Panel.Contains("whose mean is 0", StringComparison.Ordinal) && Math.Abs(row.X - 0.1) < 1e-9).ToDictionary(row => row.Series);
        Assert.Equal(near["Closed form"].Y, near["Exact on the grid"].Y, 0.01);
    }

    [Fact]
    public void VerdictsFollowTheResults()
    {
        // 16,000 steps cannot make 10 million visits.
        Assert.Contains("10 million at the mean. These results differ.", report.Words, StringComparison.Ordinal);
        Assert.Contains("This study is smaller than the paper's", report.Words, StringComparison.Ordinal);
        Assert.DoesNotMatch(@"NaN|Infinity| – ", report.Words);
    }

    [Fact]
    public void ItsFolderIsKeptFromOtherWork()
    {
        report.Run(TinyStudy.Line).Refused("already holds a study", "--resume");
        report.Run("study --episodes 9 --runs 2 --resume").Refused("episodes was 8 and is now 9");
        report.Run("solve epidemic").Refused("already holds other results");
    }

    [Theory]
    [InlineData("--episodes 0", "episodes")]
    [InlineData("--runs 5000", "runs")]
    [InlineData("--threads 0", "threads")]
    public void BadSettingsLeaveNoFolder(string option, string cause)
    {
        using var unused = new ReportFolder();
        unused.Run($"study {option}").Refused(cause);
        Assert.False(Directory.Exists(unused.Root));
    }

    [Fact]
    public void AnInterruptedStudyResumesToTheSameFigures()
    {
        using var resumed = new ReportFolder();
        Assert.Equal(130, ToolRun.Of(ToolRun.Arguments(TinyStudy.Line, "--out", resumed.Root), new CancellationToken(canceled: true)).ExitCode);
        ToolRun.Of("report", resumed.Root).Refused("nothing to draw yet");

        // The paper's experiment is stopped as soon as it has begun, and the solver's result is borrowed, as it takes the longest.
        var folder = StudyFolder.Open(resumed.Root);
        using var stop = new CancellationTokenSource();
        folder.Run([folder.Study.Paper], threads: 1, _ => stop.Cancel(), stop.Token);
        Assert.InRange(folder.ResultsOf(folder.Study.Paper).Count, 0, 1);
        ResultFolder.Save(Path.Combine(resumed.Root, "parts", "exact"), ResultFolder.Load(Path.Combine(report.Root, "parts", "exact")));

        resumed.Run($"{TinyStudy.Line} --resume --threads 3").Succeeded();
        Assert.Equal(report.Words, resumed.Words);
        Assert.All(report.Figures, figure => Assert.Equal(File.ReadAllText(report.FileOf(figure, "csv")), File.ReadAllText(resumed.FileOf(figure, "csv"))));
    }

    private static Result Learned(Goal goal, LearnOptions? options = null, int episodes = 8) =>
        Learner.Learn(new LinearQuadratic().ToModel(), goal, (options ?? new()) with { Episodes = episodes, Runs = 2 });
}
