using Mfql.Studies;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>The way from one stationary solution to another.</summary>
public class TransitionTests
{
    /// <summary>Nobody chooses anything. The share who are ill follows m′ = m + rate·(1 − m) − 0.2·m, and rests at rate/(rate + 0.2).</summary>
    private const string Illness = """
        discount = 0.5
        cost = "ill"
        parameters = { rate = 0.2, patience = 1, top = 1 }
        states.ill = { from = 0, to = "top", points = 2 }
        actions.wait = [0]
        population.m = "mean(ill)"
        tables.season = [0.1, 0.7, 0.3]
        transitions = [{ when = "ill == 0", to = { ill = "top" }, probability = "rate" }, { when = "ill > 0", to = { ill = 0 }, probability = 0.2 }]
        time_step = "patience"
        """;

    private static readonly ModelSource Households = ModelSource.Open("aiyagari");

    [Theory]
    [InlineData("epidemic", "recovery", Goal.Game)]
    [InlineData("epidemic", "recovery", Goal.Control)]
    [InlineData("aiyagari", "productivity", Goal.Game)]
    [InlineData("huggett", "n", Goal.Game)]
    public void With_no_change_the_population_stays_at_rest(string name, string parameter, Goal goal)
    {
        var result = Solved(Changed(name == "aiyagari" ? Households : SmallGallery.Open(name), 6, parameter, parameter), goal);
        Assert.All(result.Timeline, step => Assert.InRange(step.Distribution.Zip(result.Before!.Distribution, (now, rest) => Math.Abs(now - rest)).Sum(), 0, 1e-6));
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("too short", StringComparison.Ordinal));

        // The value at the horizon completes the cost of an endless time, and the toll is no part of that.
        Assert.Equal(1, result.Certificate!.SocialCost / result.Before!.Certificate!.SocialCost, 1e-6);
    }

    /// <summary>The bound is the second-order error of a grid whose points are 0.1 apart, against a move of 0.27 in the game.</summary>
    [Theory]
    [InlineData(Goal.Game)]
    [InlineData(Goal.Control)]
    public void On_the_benchmark_the_mean_follows_its_closed_form(Goal goal)
    {
        var after = new LinearQuadratic { States = Variable.Grid("x", -0.7, 1.7, 0.1), TimeStep = 0.04 };
        var result = Solved(after.ToModel() with { Horizon = 100, Change = new((after with { C4 = 0.4 }).ToModel(), after.ToModel()) }, goal);
        var form = after.TimeDependentSolution(goal, result.Before!.Statistics["m"], 0.02);
        var moved = Math.Abs(result.After!.Statistics["m"] - result.Before.Statistics["m"]);
        Assert.All(result.Timeline.Index(), step => Assert.Equal(form.Mean(step.Index * after.TimeStep), step.Item.Statistics["m"], Math.Min(0.01, moved / 4)));
    }

    [Theory]
    [InlineData("0.6", new[] { 0.5, 0.7, 0.74 }, 0.75)]
    [InlineData("rate + 0.2 * t", new[] { 0.5, 0.5, 0.6 }, 0.75)]
    [InlineData("season[t]", new[] { 0.5, 0.45, 0.745 }, 0.6)]
    public void The_formula_holds_from_time_0_and_its_last_value_for_ever(string formula, double[] path, double level)
    {
        var result = Solved(Changed(new() { Origin = "illness", Text = Illness }, 2, "rate", formula), Goal.Game);
        Assert.Equal(path, result.Timeline.Select(step => Math.Round(step.Statistics["m"], 10)));
        Assert.Equal(level, result.After!.Statistics["m"], 1e-10);
        Assert.Equal<double>(result.After.Value, result.Timeline[2].Value);
    }

    /// <summary>The distance from the new level is multiplied by 0.7 in each step, so 0.7³ = 34% is left at t = 3.</summary>
    [Fact]
    public void A_horizon_that_is_too_short_is_told_how_far_there_is_to_go()
    {
        var source = new ModelSource { Origin = "illness", Text = Illness };
        Assert.Contains("still has 34% of the way", Assert.Single(Solved(Changed(source, 4, "rate", "0.1"), Goal.Game).Warnings));
        Assert.Empty(Solved(Changed(source, 12, "rate", "0.1"), Goal.Game).Warnings);
    }

    [Fact]
    public void Households_save_more_after_a_rise_in_productivity()
    {
        var result = Solved(Changed(Households, 5, "productivity", "1.05"), Goal.Game);
        Assert.Equal(result.Before!.Statistics["K"], result.Statistics["K"], 1e-12);
        Assert.Equal(1.05 * (result.Before.Statistics["r"] + 0.08) - 0.08, result.Statistics["r"], 1e-12);
        Assert.InRange(result.Timeline[^1].Statistics["K"], result.Statistics["K"] + 1e-6, result.After!.Statistics["K"]);
        Assert.Equal(result.After!.Policy.SelectMany(row => row), result.Timeline[^1].Policy.SelectMany(row => row));
    }

    [Fact]
    public void A_transition_is_saved_with_its_ends_and_reported_between_them()
    {
        using var folder = new TemporaryFolder();
        const string Line = "solve epidemic --goal game --horizon 40 --json --out";
        var result = ToolRun.Of(Line, folder.PathOf("run"), "--change", "contagion=0.5").Succeeded().Json.GetProperty("results")[0];
        var level = ToolRun.Of("solve epidemic --goal game --set contagion=0.5 --json").Json.GetProperty("results")[0].GetProperty("statistics").GetProperty("prevalence");
        Assert.Equal(level.GetDouble(), result.GetProperty("after").GetProperty("statistics").GetProperty("prevalence").GetDouble(), 1e-8);

        var resumed = ToolRun.Of(Line, folder.PathOf("run"), "--change", "contagion=0.5", "--resume").Succeeded().Json.GetProperty("results")[0];
        Assert.Equal(result.GetProperty("before").GetRawText(), resumed.GetProperty("before").GetRawText());
        ToolRun.Of(Line, folder.PathOf("run"), "--change", "contagion=0.6", "--resume").Refused("other settings", "contagion");

        var figure = File.ReadAllText(Directory.GetFiles(folder.PathOf("run"), "means.csv", SearchOption.AllDirectories).Single());
        Assert.Contains("at rest before", figure);
        Assert.Contains("at rest after", figure);
    }

    [Theory]
    [InlineData("solve --change rate=0.3", "--horizon")]
    [InlineData("solve --horizon 0 --change rate=0.3", "at least 1")]
    [InlineData("solve --horizon 3 --change rte=0.3", "no parameter 'rte'")]
    [InlineData("solve --horizon 3 --change rate", "NAME=FORMULA")]
    [InlineData("solve --horizon 3 --change rate=m", "no name 'm'")]
    [InlineData("solve --horizon 3 --change rate=0.1/(2-t)", "at t = 2")]
    [InlineData("solve --horizon 3 --change rate=0.1 --change rate=0.3", "--change")]
    [InlineData("solve --horizon 3 --change top=2", "state variable ill")]
    [InlineData("solve --horizon 3 --change patience=1+t", "must stay the same over time")]
    [InlineData("learn --horizon 3 --change rate=0.3", "not learned")]
    public void A_change_that_cannot_be_followed_is_refused(string line, string cause)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder.PathOf("illness.toml"), Illness);
        ToolRun.Of(line, folder.PathOf("illness.toml")).Refused(cause);
    }

    [Theory]
    [InlineData("cost = \"ill\"", "cost = \"ill * t\"", "cannot read the time")]
    [InlineData("cost = \"ill\"", "cost = \"ill\"\nterminal_cost = 1", "no 'terminal_cost'")]
    [InlineData("discount = 0.5", "", "discount below 1")]
    public void A_model_without_a_stationary_solution_has_no_transition(string line, string other, string cause) => Assert.Contains(
        cause,
        Assert.Throws<ModelFileException>(() => Changed(new() { Origin = "illness", Text = Illness.Replace(line, other, StringComparison.Ordinal) }, 3, "rate", "0.3")).Message);

    private static Model Changed(ModelSource source, int horizon, string parameter, string formula) =>
        (source with { Horizon = horizon, Changes = new Dictionary<string, string> { [parameter] = formula } }).Build();
}
