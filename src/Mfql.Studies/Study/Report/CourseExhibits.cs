using MathNet.Numerics.Statistics;
using static Mfql.Studies.Evidence;
using static Mfql.Studies.Prose;

namespace Mfql.Studies;

/// <summary>The paper's 5.2.3 and 5.2.4: the errors and the increments, by episode.</summary>
internal sealed class CourseExhibits(Evidence evidence)
{
    /// <summary>The first episode of the early stretch, which comes after the uniform start is forgotten.</summary>
    private long Start => Math.Max(1, evidence.Study.Episodes / 16);

    public Exhibit ControlErrors()
    {
        var caption = Join(
            "The root mean square distance of the greedy action from the closed form, over the states "
                + "that hold 99% of its population and over the runs.",
            evidence.Bands,
            $"Over the last eighth of the episodes it is {Both(goal => Late(Errors(goal)))}.",
            $"From episode {Number(Start)} to {Number(2 * Start)} it was {Both(goal => Early(Errors(goal)))}.",
            $"The nearest actions of the grid have {Both(Floor)}.");
        var panels = Beside(goal => new($"{goal}", Episode, new("Control error", IsLog: true),
            new Series("Algorithm 1", Mark.Line, goal.Look(), Errors(goal)),
            Series.Level("Nearest actions of the grid", Look.Black, 1, evidence.Study.Episodes, Floor(goal))));
        return new(new("control-error", "Error of the control", caption, [.. panels]));

        Point[] Errors(Goal goal) => ErrorsOf(goal, point => Form(goal).ControlError(point.Actions));

        static double Floor(Goal goal) => Form(goal).ControlError(
            [.. Grid.Values.Select(x => Study.Benchmark.Actions.Values.Index()
                .MinBy(action => Math.Abs(action.Item - Form(goal).Control(x))).Index)]);
    }

    public Exhibit MeanErrors()
    {
        // The first episodes swing over the whole grid, which would flatten the rest.
        var first = Math.Max(1, Start / 50);
        Panel[] panels =
        [
            .. Beside(goal => new($"{goal}: the learned mean", Episode, new("Mean m"),
                [new("Algorithm 1", Mark.Line, goal.Look(), [.. Means(goal).Where(point => point.X >= first)]),
                    .. Levels(goal, first, evidence.Study.Episodes)])),
            .. Beside(goal => new($"{goal}: its error", Episode, new("Error of the mean", IsLog: true),
                new Series("Algorithm 1", Mark.Line, goal.Look(), Errors(goal)))),
        ];
        var (game, spread) = (Errors(Goal.Game), evidence.Paper(Goal.Game).Moments()
            .Select(moment => new Point(moment.Key, moment.Select(point => point.Means[0]).PopulationStandardDeviation())).ToArray());
        var shrinks = new Claim(
            "the error of the game's mean and its spread over runs both fall",
            Late(game) < Early(game) && Late(spread) <= Early(spread),
            $"From early to late, the error goes from {Change(game)}, and the standard deviation over runs from {Change(spread)}.");
        var control = Means(Goal.Control);
        var (early, late) = (Early(control) - Form(Goal.Control).Mean, Late(control) - Form(Goal.Control).Mean);
        var settles = new Claim(
            "control's mean converges too, more slowly and with oscillation",
            Math.Abs(late) < Math.Max(Math.Abs(early), Grid.Spacing!.Value / 4),
            $"With the oscillation averaged out, its distance from the optimum is {Number(Math.Abs(early), 2)} "
                + $"early and {Number(Math.Abs(late), 2)} late.");
        var caption = Join(
            "The mean of μ, and the root mean square over the runs of its distance from the closed form.", evidence.Bands, Stretches());
        return new(new("mean-error", "Error of the mean", caption, panels), shrinks, settles);

        Point[] Means(Goal goal) => evidence.Paper(goal).ByEpisode(point => point.Means[0]);
        Point[] Errors(Goal goal) => ErrorsOf(goal, point => point.Means[0] - Form(goal).Mean);
    }

    public Exhibit Increments()
    {
        Panel[] panels =
        [
            .. Beside(goal => new($"{goal}: increment of μ", Episode, new("Change of μ", IsLog: true),
                new Series("Algorithm 1", Mark.Line, goal.Look(), OfPopulation(goal)),
                new Series("Its bound, twice the rate of μ", Mark.Line, Look.Grey,
                    [.. OfPopulation(goal).Select(point => new Point(point.X, Bound(goal, (long)point.X)))]))),
            .. Beside(goal => new($"{goal}: increment of Q", Episode, new("Change of Q", IsLog: true),
                new Series("Algorithm 1", Mark.Line, goal.Look(), OfQ(goal)))),
        ];
        var caption = Join(
            "What one episode changes, summed over the entries of μ and of Q.",
            evidence.Bands,
            "The increment of μ is at most 2ρ^μ whatever was learned, and late in these runs its share of that bound is",
            $"{Both(goal => Late(evidence.Paper(goal).ByEpisode(point => point.PopulationIncrement / Bound(goal, point.Episode))))}.",
            "So a small increment measures the rate, and does not show convergence.",
            Stretches());
        var claim = new Claim(
            "the increments of μ and of Q fall as the episodes go on",
            Goals.All(goal => Late(OfPopulation(goal)) < Early(OfPopulation(goal)) && Late(OfQ(goal)) < Early(OfQ(goal))),
            Join(Goals.Select(goal =>
                $"{goal}: from early to late, that of μ goes from {Change(OfPopulation(goal))}, and that of Q from {Change(OfQ(goal))}.")));
        return new(new("increments", "The stopping rule's increments", caption, panels), claim);

        Point[] OfPopulation(Goal goal) => evidence.Paper(goal).ByEpisode(point => point.PopulationIncrement);
        Point[] OfQ(Goal goal) => evidence.Paper(goal).ByEpisode(point => point.QIncrement);
        static double Bound(Goal goal, long episode) => 2 * LearningRate.OfPaper(goal).Population.At(episode);
    }

    private string Stretches() => $"Early means episodes {Number(Start)} to {Number(2 * Start)}, and late the last eighth.";

    private Point[] ErrorsOf(Goal goal, Func<TracePoint, double> error) =>
        [.. evidence.Paper(goal).Moments().Select(moment => Point.OfErrors(moment.Key, moment.Select(error)))];

    private double Early(Point[] course) => course.Where(point => point.X >= Start && point.X <= 2 * Start).Select(point => point.Y).Mean();

    private double Late(Point[] course) => course.Where(point => point.X > 0.875 * evidence.Study.Episodes).Select(point => point.Y).Mean();

    private string Change(Point[] course) => $"{Number(Early(course), 2)} to {Number(Late(course), 2)}";
}
