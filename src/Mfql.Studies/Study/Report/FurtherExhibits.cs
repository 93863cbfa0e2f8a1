using static Mfql.Studies.Evidence;
using static Mfql.Studies.Prose;

namespace Mfql.Studies;

/// <summary>What the paper lacks: its three schemes side by side, every learner, and a map of the rates.</summary>
internal sealed class FurtherExhibits(Evidence evidence)
{
    private readonly Study study = evidence.Study;

    public Exhibit Schemes()
    {
        var schemes = Goals.ToDictionary(goal => goal, goal => SchemesAt(goal).Where(scheme => scheme.Results.Count > 0).ToList());
        Panel[] panels =
        [
            .. Beside(goal => new($"{goal}'s rates: the mean", Episode with { Label = "Iteration or episode" }, new("Mean m"),
                [.. Levels(goal, 1, study.Episodes), .. schemes[goal].Select(scheme => Course(scheme.Name, scheme.Look, scheme.Results))])),
            .. SolutionExhibits.AgainstClosedForms("'s rates", goal =>
                schemes[goal].Select(scheme => (scheme.Name, scheme.Look, (IEnumerable<Outcome>)[scheme.Results[^1]])), Mark.LinkedDots),
        ];
        var caption = Join(
        [
            "The deterministic iteration (3.4), the synchronous scheme (3.5) and the episodic Algorithm 1, "
                + $"each for {Count(study.Episodes, "iteration")} or episodes.",
            "They use the paper's decaying rates. The constant ones are 1 for the fast quantity and 0.02 for the slow.",
            .. Goals.Select(goal => $"The last means at the rates for {(goal == Goal.Game ? "the game" : "control")} are "
                + $"{List(schemes[goal].Select(scheme => $"{Number(MeanOf(scheme.Results[^1]))} ({scheme.Name})"))}."),
            "The deterministic and synchronous schemes move μ by one step of the chain times its rate, and its decaying rates add up to",
            $"{Both(goal => Math.Round(StepsOf(LearningRate.OfPaper(goal).Population)))}. With few such steps, "
                + "μ stays near its start or its first samples.",
            evidence.Of(study.Synchronous, Goal.Game) is { Runs: { Length: > 1 } runs }
                ? $"At the game's rates, the means of the {runs.Length} synchronous runs, which are averaged here, lie between "
                    + $"{Number(runs.Min(MeanOf))} and {Number(runs.Max(MeanOf))}."
                : null,
        ]);
        var figure = new Figure("schemes", "The three schemes", caption, panels);
        var exact = schemes[Goal.Control].Where(scheme => scheme.Results[0].Samples is null)
            .Select(scheme => MeanOf(scheme.Results[^1])).ToList();
        return exact.Count == 0 ? new(figure) : new(figure, new Claim(
            "the deterministic iteration heads for control when μ is the faster",
            exact.TrueForAll(IsNearerControl),
            $"Its mean ends at {List(exact.Select(mean => Number(mean)))}, where control has {Number(Form(Goal.Control).Mean)} "
                + $"and the game {Number(Form(Goal.Game).Mean)}. "
                + "Its fixed points are equilibria of the game, whatever the rates."));
    }

    public Exhibit Learners()
    {
        var caption = Join(
        [
            "Each point is learned afresh on its budget, and shows the root mean square over the "
                + "runs of the error of what the learner reports.",
            study.Runs > 1 ? "Whiskers run from the least to the greatest run." : null,
            .. Goals.Select(Best),
            "The synchronous scheme heads for the game whatever its rates, and for the game the priced learner is the two-timescale one.",
        ]);
        return new(new("learners", "Error against samples", caption,
            [.. Errors("control", ControlError).Zip(Goals, WithExact), .. Errors("mean", MeanError)]));

        IEnumerable<Panel> Errors(string subject, Func<Result, double, Point> error) => Beside(goal => new(
            $"{goal}: error of the {subject}", new("Samples of a run", IsLog: true), new($"Error of the {subject}", IsLog: true),
            [.. Ladders(goal).Select(ladder => new Series(
                ladder.Method.Spelled(), Mark.LinkedDots, LookOf(ladder.Method, goal),
                [.. ladder.Results.Select(result => error(result, result.Samples!.Value))]))]));

        Panel WithExact(Panel panel, Goal goal)
        {
            var samples = panel.Series.SelectMany(series => series.Points).Select(point => point.X).ToList();
            var levels = evidence.Of(study.Exact, goal)
                .Select(exact =>
                    Series.Level("exact, on the grid", Look.Grey, samples.Min(), samples.Max(), Form(goal).ControlError(exact)));
            return panel with { Series = [.. panel.Series, .. levels] };
        }
    }

    /// <summary>Null until a cell of the map is known.</summary>
    public Exhibit? RateMap()
    {
        var (across, up, parts) = (Study.QExponents, Study.PopulationExponents, study.RateMap.ToList());
        var results = parts.Select(part => evidence.Of(part, Goal.Game)).Chunk(up.Length).ToList();
        var means = results.Select(column => Array.ConvertAll(column, result => result is null ? double.NaN : MeanOf(result))).ToArray();
        var cells = across.SelectMany(
            (q, column) => up.Select((population, row) => (Q: q, Population: population, Mean: means[column][row])))
            .Where(cell => cell.Q != cell.Population && !double.IsNaN(cell.Mean)).ToList();
        if (cells.Count == 0)
        {
            return null;
        }

        var (q, mu) = (new Axis("Exponent ω of Q's rate"), new Axis("Exponent ω of μ's rate"));
        var map = new Panel("The learned mean", q with { Categories = [.. across.Select(x => $"{x}")] },
            mu with { Categories = [.. up.Select(y => $"{y}")] }, [.. Goals.Select(Ring)])
        {
            Heat = new("Mean m", HeatMap.Places(across.Length), HeatMap.Places(up.Length), means),
        };
        var lines = across.Select((x, column) =>
            new Series($"ω of Q = {x}", Mark.LinkedDots, (Look)column, [.. up.Zip(means[column], (y, mean) => new Point(y, mean))]));
        var budget = parts[0].Experiment.Learn!;
        var turns = across.Select((x, column) =>
            up.Where((_, row) => means[column][row] is var mean and not double.NaN && !IsNearerControl(mean)).ToList() is [var first, ..]
            ? $"{first} for ω^Q = {x}" : $"nowhere for ω^Q = {x}");
        var caption = $"Algorithm 1 with {Count(budget.Runs, "run")} of {Count(budget.Episodes, "episode")} in each cell. "
            + $"The least ω^μ at which the mean is nearer to the game's than to control's is {List(turns)}.";
        var misfits = cells.Count(cell => IsNearerControl(cell.Mean) != cell.Population < cell.Q);
        var between = cells.Count(
            cell => Goals.All(goal => Math.Abs(cell.Mean - Form(goal).Mean) > (Form(Goal.Game).Mean - Form(Goal.Control).Mean) / 4));
        return new(
            new("rate-map", "Where the game turns into control", caption,
                [map, new("The same, by the rate of μ", mu, new("Mean m"), [.. lines, .. Levels(Goal.Game, up[0], up[^1])])]),
            new Claim(
                "which rate is the faster decides the solution",
                misfits == 0 && between == 0,
                $"Of {cells.Count} cells with ω^μ ≠ ω^Q, {misfits} are nearer to the solution that this rule does not give, "
                    + $"and {between} lie in the middle half between the two."));

        Series Ring(Goal goal) => new($"The paper's {goal.Spelled()}", Mark.Rings, goal == Goal.Game ? Look.Vermilion : Look.Sky,
            [new(Array.IndexOf(across, LearningRate.OfPaper(goal).Q.Exponent), Array.IndexOf(up, LearningRate.OfPaper(goal).Population.Exponent))]);
    }

    private static bool IsNearerControl(double mean) => mean < Goals.Average(goal => Form(goal).Mean);

    /// <summary>The sum of a rate over the study's iterations.</summary>
    private double StepsOf(LearningRate rate)
    {
        var sum = 0.0;
        for (var iteration = 1L; iteration <= study.Episodes; iteration++)
        {
            sum += rate.At(iteration);
        }

        return sum;
    }

    /// <summary>A learner has a trace, and a solver a result for each number of iterations.</summary>
    private static Series Course(string name, Look look, List<Result> results) => results[0].Samples is null
        ? new(name, Mark.LinkedDots, look, [.. results.Select(result => new Point(result.Iterations!.Value, MeanOf(result)))])
        : new(name, Mark.Line, look, [.. results[0].ByEpisode(point => point.Means[0]).Select(point => new Point(point.X, point.Y))]);

    private IEnumerable<(string Name, Look Look, List<Result> Results)> SchemesAt(Goal goal) =>
    [
        ("episodic", goal.Look(), [evidence.Paper(goal)]),
        ("synchronous", Look.Sky, evidence.Of([study.Synchronous], goal)),
        ("deterministic", Look.Orange, evidence.Of(study.Deterministic(goal, decays: true), goal)),
        ("deterministic, constant", Look.Purple, evidence.Of(study.Deterministic(goal, decays: false), goal)),
    ];

    private IEnumerable<(LearnMethod Method, List<Result> Results)> Ladders(Goal goal) => Study.Learners
        .Select(method => (Method: method, Results: evidence.Of(study.Ladder(method), goal))).Where(ladder => ladder.Results.Count > 0);

    /// <summary>The least budget on which any learner matches the paper's experiment in both errors.</summary>
    private string Best(Goal goal)
    {
        var paper = evidence.Paper(goal);
        var best = Ladders(goal).SelectMany(ladder => ladder.Results)
            .Where(result => ControlError(result).Y <= ControlError(paper).Y && MeanError(result).Y <= MeanError(paper).Y)
            .MinBy(result => result.Samples)!;
        return best.Samples == paper.Samples
            ? $"{goal}: no smaller budget matches both errors of Algorithm 1 on {Count(paper.Samples!.Value, "sample")}."
            : $"{goal}: the {best.Method} learner matches both errors of Algorithm 1 on {Number(100.0 * best.Samples!.Value / paper.Samples!.Value, 2)}% of its samples.";
    }
}
