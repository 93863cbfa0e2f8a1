namespace Mfql.Studies;

/// <summary>What a study has found so far, and the closed forms to hold it to.</summary>
internal sealed class Evidence
{
    public static readonly Goal[] Goals = [Goal.Game, Goal.Control];
    public static readonly Variable Grid = Study.Benchmark.States;
    public static readonly Axis Episode = new("Episode", IsLog: true) { IsWhole = true };

    private readonly Dictionary<string, IReadOnlyList<Result>> results;

    public Evidence(StudyFolder folder)
    {
        Study = folder.Study;
        var parts = Study.Stages.SelectMany(stage => stage.Parts).ToList();
        results = parts.ToDictionary(part => part.Name, folder.ResultsOf);
        Missing = parts.Count(part => results[part.Name].Count < part.Experiment.Goals.Length);
    }

    public Study Study { get; }

    /// <summary>How many parts are not finished.</summary>
    public int Missing { get; }

    public bool HasPaper => Goals.All(goal => Of(Study.Paper, goal) is not null);

    /// <summary>How bands are to be read, where there are any.</summary>
    public string? Bands => Study.Runs > 1 ? "Bands run from the least to the greatest run." : null;

    public static ClosedForm Form(Goal goal) => Study.Benchmark.Solution(goal);

    public static double MeanOf(Outcome outcome) => outcome.MeanOf(Grid);

    /// <summary>The control error of a typical run: the root mean square of the runs' own.</summary>
    public static Point ControlError(Result result, double x = 0) => Point.OfErrors(x, result.Runs.Select(Form(result.Goal).ControlError));

    public static Point MeanError(Result result, double x = 0) =>
        Point.OfErrors(x, result.Runs.Select(run => MeanOf(run) - Form(result.Goal).Mean));

    /// <summary>A function of the state at each point of the grid.</summary>
    public static Point[] OnGrid(Func<int, double> value) => [.. Grid.Values.Select((x, state) => new Point(x, value(state)))];

    /// <summary>The same as the mean of some outcomes, with their range.</summary>
    public static Point[] OnGrid(IEnumerable<Outcome> outcomes, Func<Outcome, int, double> value) =>
        [.. Grid.Values.Select((x, state) => Point.Spanning(x, outcomes.Select(outcome => value(outcome, state))))];

    public static Series Graph(string name, Look look, Func<double, double> function) =>
        Series.Graph(name, look, Grid.Values[0], Grid.Values[^1], function);

    /// <summary>Both closed forms' means, as levels across a range.</summary>
    public static IEnumerable<Series> Levels(Goal sought, double from, double to) =>
        ClosedForms(sought, (name, look, form) => Series.Level(name, look, from, to, form.Mean));

    /// <summary>A series for each closed form: black for the one that is sought, and grey for the other.</summary>
    public static IEnumerable<Series> ClosedForms(Goal sought, Func<string, Look, ClosedForm, Series> series) =>
        Goals.OrderBy(goal => goal != sought)
            .Select(goal => series($"{goal}, closed form", goal == sought ? Look.Black : Look.Grey, Form(goal)));

    public static Look LookOf(LearnMethod method, Goal goal) => method switch
    {
        LearnMethod.TwoTimescale => goal.Look(),
        LearnMethod.Synchronous => Look.Sky,
        LearnMethod.Priced => Look.Green,
        _ => Look.Purple,
    };

    /// <summary>A panel for each goal.</summary>
    public static IEnumerable<Panel> Beside(Func<Goal, Panel> panel) => Goals.Select(panel);

    /// <summary>"0.7 for the game and 0.1 for control".</summary>
    public static string Both(Func<Goal, double> value) =>
        $"{Prose.Number(value(Goal.Game))} for the game and {Prose.Number(value(Goal.Control))} for control";

    public Result Paper(Goal goal) => Of(Study.Paper, goal)!;

    public Result? Of(Part part, Goal goal) => results[part.Name].FirstOrDefault(result => result.Goal == goal);

    /// <summary>The results that some parts have for a goal, in their order.</summary>
    public List<Result> Of(IEnumerable<Part> parts, Goal goal) => [.. parts.Select(part => Of(part, goal)).OfType<Result>()];

    /// <summary>A learner's result on its largest budget.</summary>
    public Result? Fullest(LearnMethod method, Goal goal) => Of(Study.Ladder(method).Last(), goal);
}
