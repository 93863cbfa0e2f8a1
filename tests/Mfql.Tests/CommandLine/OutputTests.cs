using System.Globalization;
using System.Text.Json;
using Mfql.Cli;
using Mfql.Studies;

namespace Mfql.Tests;

public sealed class OutputTests
{
    private const string Brief = "--episodes 40 --episode-length 200 --runs 3 --threads 1";

    [Fact]
    public void Json_of_a_learner_has_the_promised_fields_and_the_librarys_numbers()
    {
        var json = ToolRun.Of($"learn {Brief} --seed 7 --json").Succeeded().Json;
        var options = new LearnOptions { Episodes = 40, EpisodeLength = 200, Runs = 3, Seed = 7 };
        var expected = Learner.Learn(new LinearQuadratic().ToModel(), Goal.Game, options);

        var game = json.GetProperty("results")[0];
        Assert.Equal(
            ["game", "control"], json.GetProperty("results").EnumerateArray().Select(result => result.GetProperty("goal").GetString()));
        Assert.Equal(
            (41, 21),
            (json.GetProperty("states").GetProperty("x").GetArrayLength(), json.GetProperty("actions").GetProperty("a").GetArrayLength()));
        Assert.Equal(("two-timescale", "budget"), (game.GetProperty("method").GetString(), game.GetProperty("stopReason").GetString()));
        Assert.Equal(8000, game.GetProperty("samples").GetInt64());
        Assert.Equal(expected.Distribution, Values(game.GetProperty("distribution")));
        Assert.Equal(expected.Policy[20], Values(game.GetProperty("policy")[20]));
        Assert.Equal(expected.Value, Values(game.GetProperty("value")));
        Assert.Equal(expected.Statistics["m"], game.GetProperty("statistics").GetProperty("m").GetDouble());
        Assert.Equal([expected.Intervals["m"].Low, expected.Intervals["m"].High], Values(game.GetProperty("intervals").GetProperty("m")));
        Assert.Equal(expected.Certificate!.Exploitability, game.GetProperty("exploitability").GetDouble());
        Assert.Equal([7, 8, 9], game.GetProperty("runs").EnumerateArray().Select(run => run.GetProperty("seed").GetInt32()));

        // c3·c4 / (c1 + c3 − c1·c2) = 0.3 / 0.375
        Assert.Equal(0.8, game.GetProperty("closedForm").GetProperty("mean").GetDouble(), 1e-12);
    }

    [Fact]
    public void Json_of_both_goals_has_labels_the_toll_and_the_price_of_anarchy()
    {
        var json = ToolRun.Of("solve epidemic --json").Succeeded().Json;

        var costs = json.GetProperty("results").EnumerateArray().Select(result => result.GetProperty("socialCost").GetDouble()).ToList();
        Assert.Equal("infected", json.GetProperty("states").GetProperty("health")[1].GetString());
        Assert.Equal(costs[0] / costs[1], json.GetProperty("priceOfAnarchy").GetDouble());
        var toll = Values(json.GetProperty("results")[1].GetProperty("toll"));
        Assert.True(toll[1] > toll[0], "The infected impose a cost on others.");
    }

    [Fact]
    public void With_a_horizon_every_field_gains_a_time_axis()
    {
        var result = ToolRun.Of("solve epidemic --horizon 3 --goal game --json").Succeeded().Json.GetProperty("results")[0];

        var prevalence = Values(result.GetProperty("statistics").GetProperty("prevalence"));
        Assert.Equal(4, prevalence.Length);
        Assert.Equal(prevalence, result.GetProperty("distribution").EnumerateArray().Select(masses => masses[1].GetDouble()));
        Assert.Equal((2, 2), (result.GetProperty("policy")[3][1].GetArrayLength(), result.GetProperty("value")[3].GetArrayLength()));
    }

    [Fact]
    public void A_learners_table_has_the_closed_form_plots_and_a_pointer_to_the_better_learners()
    {
        var run = ToolRun.Of($"learn {Brief}").Succeeded();

        Assert.Matches(@"Mean of x \(m\) +\S+ +\S+ to \S+ +\S+ to \S+ +0\.800", run.Output);
        Assert.Matches(@"(?s)Distribution.*█.*The mean is \S+ below the closed form's 0\.800.*Control.*price of anarchy", run.Output);
        Assert.DoesNotContain('\e', run.Output);
        Assert.Contains("--method priced or --method empirical", run.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_mixed_policy_shows_its_probabilities() =>
        Assert.Matches(
            @"susceptible +57\.7%.*go_out \(62\.4%\); stay_home \(37\.6%\)", ToolRun.Of("solve epidemic --goal game").Succeeded().Output);

    [Theory]
    [InlineData("learn --set c2=3 --goal game --episodes 1 --runs 1", "no closed form")]
    [InlineData("learn crowd --goal game --episodes 5 --runs 1", "upwards")]
    [InlineData("solve trading --goal game --method mirror-descent --iterations 3 --tolerance 0", "Distribution over time")]
    public void Other_shapes_of_model_get_their_own_views(string line, string part) =>
        Assert.Contains(part, ToolRun.Of(line).Succeeded().Output, StringComparison.Ordinal);

    [Theory]
    [InlineData("", 1)]
    [InlineData("--tolerance 0", 0)]
    public void A_solver_that_misses_its_tolerance_prints_its_result_and_exits_1(string tolerance, int exitCode)
    {
        var run = ToolRun.Of($"solve epidemic --goal game --method two-timescale --iterations 5 --json {tolerance}");

        Assert.Equal(exitCode, run.ExitCode);
        Assert.Equal(5, run.Json.GetProperty("results")[0].GetProperty("iterations").GetInt32());
        Assert.Equal(exitCode == 1, run.Error.Contains("not a solution", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("--samples 1.6e3 --episode-length 100", 1600)]
    [InlineData("--method synchronous --iterations 10 --tolerance 0", 10 * (2 * 2 + 1))]
    public void A_budget_can_be_given_in_samples_or_iterations(string budget, int samples) => Assert.Equal(
        samples,
        ToolRun.Of($"learn epidemic --goal game --runs 1 --json {budget}")
            .Succeeded().Json.GetProperty("results")[0].GetProperty("samples")
            .GetInt32());

    [Fact]
    public void Names_from_a_model_stay_harmless_text()
    {
        var model = new Model
        {
            Name = "[red]\e]0;title\a",
            States = Variable.OfLabels("[s", "[/]", "\e[2J"),
            Actions = Variable.OfLabels("a]", "[bold", "{0}"),
            Means = [new("\e[m]", state => state)],
            Discount = 0.5,
            Cost = (_, action, _) => action,
        };
        var saved = new ExperimentResults(new() { Source = ModelSource.Open("epidemic"), Solve = new() }, [Solver.Solve(model, Goal.Game)]);
        using var text = new StringWriter();

        ResultView.Show(new Terminal(text, TextWriter.Null, CancellationToken.None).Screen, model, saved);

        var output = text.ToString();
        Assert.All(
            [@"[red]\u001B]0;title\u0007", "[/]", @"\u001B[2J", "[bold"], name => Assert.Contains(name, output, StringComparison.Ordinal));
        Assert.DoesNotContain('\e', output);
    }

    [Fact]
    public void Numbers_are_read_and_printed_the_same_in_every_locale()
    {
        var comma = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (comma.NumberFormat.NumberDecimalSeparator, comma.NumberFormat.NumberGroupSeparator) = (",", ".");
        CultureInfo.CurrentCulture = comma;
        try
        {
            Assert.Contains(
                "recovery = 0.25",
                ToolRun.Of("solve epidemic --goal game --set recovery=0.25").Succeeded().Output,
                StringComparison.Ordinal);
        }
        finally
        {
            CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        }
    }

    [Theory]
    [InlineData(0.72649, "0.726")]
    [InlineData(-0.053932, "-0.0539")]
    [InlineData(0.99996, "1.00")]
    [InlineData(12345.6, "12346")]
    [InlineData(3.64e-13, "3.6e-13")]
    [InlineData(1.234e9, "1.23e9")]
    [InlineData(-0.0, "0")]
    public void Numbers_are_shown_to_three_digits(double value, string text) => Assert.Equal(text, Numbers.Short(value));

    [Theory]
    [InlineData("")]
    [InlineData("learn --help")]
    [InlineData("solve -h")]
    [InlineData("sweep --help")]
    public void Help_has_examples(string line) => Assert.Matches(@"Examples:\s+mfql ", ToolRun.Of(line).Succeeded().Output);

    private static double[] Values(JsonElement array) => [.. array.EnumerateArray().Select(item => item.GetDouble())];
}
