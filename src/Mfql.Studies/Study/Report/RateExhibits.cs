using static Mfql.Studies.Evidence;
using static Mfql.Studies.Prose;

namespace Mfql.Studies;

/// <summary>The paper's 5.2.1: the learning rates, and whether they keep their order.</summary>
internal sealed class RateExhibits(Evidence evidence)
{
    private const int FirstEpisodes = 500;
    private const int Border = 0;

    private static readonly Variable Actions = Study.Benchmark.Actions;

    private readonly long episodes = evidence.Study.Episodes;

    public Exhibit Rates()
    {
        var caption = "The rates 1/(1 + k)^ω, if a state and action were visited once in each episode k. At the last episode, ρ^Q/ρ^μ is "
            + $"{Both(goal => LearningRate.OfPaper(goal).Q.At(episodes) / LearningRate.OfPaper(goal).Population.At(episodes))}. "
            + $"Control's μ then remembers only about {Number(1 / LearningRate.OfPaper(Goal.Control).Population.At(episodes), 2)} episodes, "
            + "which is why it is noisy.";
        var first = Math.Min(FirstEpisodes, episodes);
        return new(new("rates", "Learning rates", caption,
        [
            .. Beside(goal => Schedules(goal, $"{goal}: the first {Count(first, "episode")}", first, isLog: false)),
            .. Beside(goal => Schedules(goal, $"{goal}: all {Count(episodes, "episode")}", episodes, isLog: true)),
        ]));
    }

    public Exhibit Timescales()
    {
        var counts = Goals.Select(goal => (Goal: goal, Border: Ordered(goal, Border), Mean: Ordered(goal, Centre(goal)))).ToList();
        var found = counts.Select(count =>
            $"{count.Goal}: the order holds in every run for {count.Border} of {Actions.Count} actions at the border, "
                + $"and for {count.Mean} at the mean.");
        var caption = Join("The rates after the last episode. ρ^Q follows each action's own count of visits. "
            + "The game needs ρ^Q above ρ^μ, and control below.", evidence.Bands);
        return new(
            new("timescales", "The two timescales", caption,
                [.. Beside(goal => RatesAt(goal, Border, "border")), .. Beside(goal => RatesAt(goal, Centre(goal), "mean"))]),
            new Claim("the two rates keep their order at the border and at the mean",
                counts.All(count => Math.Min(count.Border, count.Mean) == Actions.Count), Join(found)));
    }

    public Exhibit Visits()
    {
        var border = Goals.ToDictionary(goal => goal, goal => VisitsAt(goal, Border));
        var mean = Goals.ToDictionary(goal => goal, goal => VisitsAt(goal, Centre(goal)));
        var panels = Beside(goal => new($"{goal}", new("Action a"), new("Visits in a run", IsLog: true),
            new Series($"Mean, x = {Grid.Text(Centre(goal))}", Mark.LinkedDots, Look.Green, mean[goal]),
            new Series($"Border, x = {Grid.Text(Border)}", Mark.LinkedDots, Look.Purple, border[goal])));
        var claim = new Claim(
            "visits range from the order of 100 at the border to the order of 10 million at the mean",
            IsOfOrder(Goals.Min(Least), 2) && IsOfOrder(Goals.Max(Most), 7),
            $"The least visited action at the border has {Both(Least)}, and the most visited at the mean {Both(Most)}.");
        return new(new("visits", "Visits to each action", Join("The counts behind the rates above.", evidence.Bands), [.. panels]), claim);

        double Least(Goal goal) => border[goal].Min(point => point.Y);
        double Most(Goal goal) => mean[goal].Max(point => point.Y);
        static bool IsOfOrder(double count, int power) => Math.Abs(Math.Log10(count) - power) < 1;
    }

    /// <summary>The state nearest to the closed form's mean.</summary>
    private static int Centre(Goal goal) => Grid.Values.Index().MinBy(point => Math.Abs(point.Item - Form(goal).Mean)).Index;

    private static Panel Schedules(Goal goal, string title, long last, bool isLog)
    {
        var counts = Enumerable.Range(0, 201).Select(step => 1 + (long)((last - 1) * Math.Pow(step / 200.0, 2))).Distinct().ToList();
        return new(title, Episode with { IsLog = false }, new("Learning rate", isLog),
            Curve("Q", Look.Green, LearningRate.OfPaper(goal).Q), Curve("μ", Look.Purple, LearningRate.OfPaper(goal).Population));

        Series Curve(string name, Look look, LearningRate rate) =>
            new($"Rate of {name}, ω = {rate.Exponent}", Mark.Line, look, [.. counts.Select(count => new Point(count, rate.At(count)))]);
    }

    private Point[] ByAction(Goal goal, int state, Func<long, double> ofVisits) =>
        [.. Actions.Values.Select(
            (a, action) => Point.Spanning(a, evidence.Paper(goal).Runs.Select(run => ofVisits(run.Visits[state][action]))))];

    private Point[] VisitsAt(Goal goal, int state) => ByAction(goal, state, visits => visits);

    private Panel RatesAt(Goal goal, int state, string place) => new(
        $"{goal}: at the {place}, x = {Grid.Text(state)}",
        new("Action a"),
        new("Learning rate", IsLog: true),
        new Series("Rate of Q", Mark.Dots, Look.Green, ByAction(goal, state, LearningRate.OfPaper(goal).Q.At)),
        Series.Level("Rate of μ", Look.Purple, Actions.Values[0], Actions.Values[^1], LearningRate.OfPaper(goal).Population.At(episodes)));

    /// <summary>The number of actions at a state whose rate is on the right side of the population's in every run.</summary>
    private int Ordered(Goal goal, int state)
    {
        var (q, population) = LearningRate.OfPaper(goal);
        return Enumerable.Range(0, Actions.Count).Count(action =>
            evidence.Paper(goal).Runs.All(run => q.At(run.Visits[state][action]) > population.At(episodes) == (goal == Goal.Game)));
    }
}
