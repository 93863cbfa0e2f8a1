using MathNet.Numerics.Statistics;
using static Mfql.Studies.Evidence;
using static Mfql.Studies.Prose;

namespace Mfql.Studies;

/// <summary>The paper's 5.2.2: what was learned, against the closed forms.</summary>
internal sealed class SolutionExhibits(Evidence evidence)
{
    public static readonly Axis State = new("State x");

    /// <summary>The closed forms leave the range of the actions, but only where nobody is.</summary>
    private static readonly Axis Action =
        new("Action a") { Range = new(Study.Benchmark.Actions.Values[0], Study.Benchmark.Actions.Values[^1]) };

    private static readonly Field Mass = Field.Mass(Grid), Control = Field.MeanAction(Study.Benchmark.Actions, 0);

    /// <summary>The population and the control of some learners beside the closed forms: a row for each, and a column for each goal.</summary>
    public static IEnumerable<Panel> AgainstClosedForms(
        string subject, Func<Goal, IEnumerable<(string Name, Look Look, IEnumerable<Outcome> Outcomes)>> learned, Mark mark) =>
        from view in new[] { (Field: Mass, Name: "distribution", Y: Mass.Axis), (Field: Control, Name: "policy", Y: Action) }
        from goal in Goals
        select new Panel($"{goal}{subject}: {view.Name}", State, view.Y,
        [
            .. ClosedForms(goal, (name, look, form) => Graph(name, look, x => view.Field.Exact!(form, x))),
            .. learned(goal).Select(one => new Series(one.Name, mark, one.Look, OnGrid(one.Outcomes, view.Field.Of))),
        ]);

    /// <summary>Game beside control, for the paper's learner and the two that improve on it, over the states where anyone is.</summary>
    public Exhibit Overview()
    {
        var reach = 3.5 * Form(Goal.Game).StandardDeviation;
        var panels = AgainstClosedForms(
                "", goal => Learned(goal).Select(one => (one.Name, one.Look, (IEnumerable<Outcome>)[one.Result])), Mark.Dots)
            .Select(panel => panel with { X = State with { Range = new(Form(Goal.Control).Mean - reach, Form(Goal.Game).Mean + reach) } });
        var means = Goals.Select(goal => $"{goal}: the closed form's mean is {Number(Form(goal).Mean)}, and the learners reach "
            + $"{List(Learned(goal).Select(one => $"{Number(MeanOf(one.Result))} ({one.Result.Method}, on {Number(one.Result.Samples!.Value)} samples)"))}.");
        var caption = Join(
        [
            "The two-timescale learner is the paper's Algorithm 1. The priced one adds an estimated toll to each cost,",
            $"and the empirical one plans on counted transitions. Each is averaged over {Count(evidence.Study.Runs, "run")}.",
            .. means,
        ]);
        return new(new("overview", "The game beside control", caption, [.. panels]));

        IEnumerable<(string Name, Look Look, Result Result)> Learned(Goal goal) =>
            from method in new[] { LearnMethod.TwoTimescale, LearnMethod.Priced, LearnMethod.Empirical }
            let result = evidence.Fullest(method, goal)
            where result is not null
            select (method == LearnMethod.TwoTimescale ? "two-timescale (the paper's)" : method.Spelled(), LookOf(method, goal), result);
    }

    public Exhibit LastEpisode()
    {
        var caption = Join(
            $"The greedy policy and μ after the last episode, averaged over {Count(evidence.Study.Runs, "run")}.",
            evidence.Bands,
            $"The mean is {Both(goal => Last(goal).Average(MeanOf))}.",
            $"One run's control error is {Both(goal => Last(goal).Select(Form(goal).ControlError).RootMeanSquare())}.",
            "Far from the mean, states are seldom visited and the policy is noise.");
        return new(new("last-episode", "After the last episode", caption,
            [.. AgainstClosedForms("", goal => [("Algorithm 1", goal.Look(), Last(goal))], Mark.Dots)]));

        IEnumerable<Outcome> Last(Goal goal) => evidence.Paper(goal).Runs.Select(run => run.Last!);
    }

    public Exhibit Window()
    {
        var caption = Join(
            "The same, averaged over the last eighth of the episodes too. One run's control error "
                + $"is {Both(goal => ControlError(evidence.Paper(goal)).Y)}.",
            $"The standard deviation is {Both(goal => evidence.Paper(goal).StandardDeviationOf(Grid))}, "
                + $"where the closed forms have {Number(Form(Goal.Game).StandardDeviation)}.");
        var panels = AgainstClosedForms("", goal => [("Algorithm 1", goal.Look(), evidence.Paper(goal).Runs)], Mark.Dots);
        var separates = new Claim(
            "its two pairs of rates lead one algorithm towards the two solutions",
            Goals.All(goal => Goals.MinBy(solution => Gap(goal, solution)) == goal),
            $"The learned mean is {Both(goal => MeanOf(evidence.Paper(goal)))}, and the closed forms "
                + $"have {Both(goal => Form(goal).Mean)}.");
        return new(new("final-window", "Averaged over the final window", caption, [.. panels]), [separates, .. Goals.Select(Reaches)]);
    }

    public Exhibit Values()
    {
        var (game, control, y) = (Form(Goal.Game), Form(Goal.Control), new Axis("Cost-to-go"));
        var (exactGame, exactControl) = (evidence.Of(evidence.Study.Exact, Goal.Game), evidence.Of(evidence.Study.Exact, Goal.Control));
        List<Series> tolled =
            [Graph("Closed form", Look.Black, x => control.ValueWithToll(x) - control.Toll(control.Mean) / Study.Benchmark.Beta)];
        tolled.AddRange(exactControl.Select(exact => new Series("Exact on the grid", Mark.Line, Look.Orange, Tolled(exact))));
        tolled.AddRange([.. Better(LearnMethod.Priced, Goal.Control, Tolled), .. Better(LearnMethod.Empirical, Goal.Control, Tolled)]);
        Panel[] panels =
        [
            new("Game", State, y with { Label = "Cost-to-go in the game" },
            [
                Graph("Closed form", Look.Black, game.Value),
                .. exactGame.Select(exact => new Series("Exact on the grid", Mark.Line, Look.Orange, Untolled(exact))),
                Learned(Goal.Game),
                .. Better(LearnMethod.Empirical, Goal.Game, Untolled),
            ]),
            new("Control: an agent's own costs", State, y,
                Graph("Closed form", Look.Black, control.Value),
                Graph("The paper's V, with the toll", Look.Grey, control.ValueWithToll), Learned(Goal.Control)),
            new("Control: with the toll, whose mean is 0", State, y, tolled),
        ];
        var shift = Study.Benchmark.C5 * (Math.Pow(MeanOf(evidence.Paper(Goal.Game)), 2) - Math.Pow(game.Mean, 2)) / Study.Benchmark.Beta;
        var caption = "The least Q in each state. Algorithm 1 adds up the costs that an agent sees, "
            + "so it is held to an agent's cost-to-go. The V of the paper's A.5 also has the toll, "
            + "the cost that an agent puts on the others, so it is held to the methods that charge one. "
            + $"In the game, the learned mean alone moves every value by {Number(shift, 2)}, through the cost c5·m².";
        var claim = new Claim(
            "the least Q recovers the value function",
            Goals.All(goal => Distance(goal, Form(goal).ValueWithToll) <= 0.1 * Form(goal).ValueWithToll(Form(goal).Mean)),
            $"Weighted by the closed form's population, its distance from the paper's V is {Both(goal => Distance(goal, Form(goal).ValueWithToll))}, "
                + $"where V at the mean is {Both(goal => Form(goal).ValueWithToll(Form(goal).Mean))}; "
                + "a tenth of that would count as agreement. "
                + $"From an agent's own cost-to-go, control's is {Number(Distance(Goal.Control, control.Value))}.");
        return new(new("values", "Value functions", caption, panels), claim);

        Series Learned(Goal goal) => new("Algorithm 1", Mark.Dots, goal.Look(), OnGrid(evidence.Paper(goal).Runs, Field.Value.Of));

        Series[] Better(LearnMethod method, Goal goal, Func<Result, Point[]> points) =>
            evidence.Fullest(method, goal) is { } result ? [new(method.Spelled(), Mark.Dots, LookOf(method, goal), points(result))] : [];
    }

    private static Point[] Untolled(Result result) => OnGrid(state => result.Value[state]);

    /// <summary>A toll is defined up to a constant, so the value is moved to where the toll's mean is 0.</summary>
    private static Point[] Tolled(Result result)
    {
        var level = result.Distribution.Zip(result.Toll[0], (mass, toll) => mass * toll).Sum() / (1 - Study.Benchmark.ToModel().Discount);
        return OnGrid(state => result.Value[state] - level);
    }

    private double Distance(Goal goal, Func<double, double> exact) => Math.Sqrt(Grid.Values.Zip(evidence.Paper(goal).Value,
        (x, value) => Mass.Exact!(Form(goal), x) * Math.Pow(value - exact(x), 2)).Sum());

    private double Gap(Goal learned, Goal solution) => Math.Abs(MeanOf(evidence.Paper(learned)) - Form(solution).Mean);

    /// <summary>A mean counts as reached within half a step of the grid.</summary>
    private Claim Reaches(Goal goal)
    {
        var (result, reach) = (evidence.Paper(goal), Grid.Spacing!.Value / 2);
        var exact = Form(goal).Mean;
        var chance = result.Intervals.Values.ToList() is [var interval]
            ? $"Its 95% interval, {Number(interval.Low)} to {Number(interval.High)}, "
                + $"{(interval.Low <= exact && exact <= interval.High ? "holds" : "leaves out")} {Number(exact)}."
            : "One run cannot tell chance from bias.";
        return new(
            goal == Goal.Game
                ? "the game's rates reach the equilibrium within the budget"
                : "control's rates reach the planner's optimum within the budget",
            Gap(goal, goal) <= reach,
            $"The mean is off by {Number(Gap(goal, goal), 2)}, where half a step of the grid is {Number(reach)}. {chance}");
    }
}
