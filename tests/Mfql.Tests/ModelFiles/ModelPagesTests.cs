using System.Text.RegularExpressions;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Holds the tutorial, the reference and the gallery's page to the product.</summary>
public class ModelPagesTests
{
    private static readonly string Tutorial = Page("tutorial");
    private static readonly string Commute = Regex.Match(Tutorial, "(?s)```toml\n(.*?)```").Groups[1].Value;

    /// <summary>The game has 20 + 40m = 44. The planner minimises m(20 + 40m) + 44(1 − m), which is 40.4 at m = 0.3.</summary>
    [Theory]
    [InlineData(Goal.Game, 0.6, 440)]
    [InlineData(Goal.Control, 0.3, 404)]
    public void The_tutorial_model_has_the_answers_that_the_page_derives(Goal goal, double traffic, double socialCost)
    {
        var result = Solver.Solve(ModelFile.Parse(Commute), goal);
        Assert.Equal(traffic, result.Statistics["traffic"], 1e-7);
        Assert.Equal(socialCost, result.Certificate!.SocialCost, 1e-5);
    }

    /// <summary>A day's switches can move the traffic from an even split to its long-run level, which is then the best to keep.</summary>
    [Theory]
    [InlineData(Goal.Game, 0.6)]
    [InlineData(Goal.Control, 0.3)]
    public void The_tutorial_model_has_the_same_traffic_from_its_second_day(Goal goal, double traffic)
    {
        var result = KnownModels.Solved(ModelFile.Parse(Commute) with { Horizon = 20 }, goal);
        Assert.All(result.Timeline.Skip(1), day => Assert.Equal(traffic, day.Statistics["traffic"], 1e-7));
    }

    [Fact]
    public void The_tutorial_quotes_its_error_as_it_is_given()
    {
        var source = new ModelSource { Origin = "commute.toml", Text = Commute.Replace("jam * traffic", "jam * trafic") };
        Assert.Contains($"error: {Assert.Throws<ModelFileException>(source.Build).Message}\n", Tutorial);
    }

    [Fact]
    public void The_reference_has_every_key_and_function()
    {
        var page = Page("model-files");
        Assert.All(FileLayout.TopKeys, key => Assert.Contains($"| `{key}` |", page));
        Assert.All(FileLayout.Tables, table => Assert.Matches($@"### .*\[{table}\b", page));
        Assert.All(Core.PrimitiveModule.functions.Keys, function => Assert.Contains($"`{function}(", page));
    }

    [Fact]
    public void The_gallery_page_has_every_model_with_its_size() => Assert.All(Gallery.Names, name =>
    {
        var model = ModelFile.Load(name);
        Assert.Contains($"| `{name}` | {model.States.Count} × {model.Actions.Count} |", Page("gallery"));
    });

    [Theory]
    [InlineData("epidemic", "prevalence", Goal.Game)]
    [InlineData("crowd", "distance", Goal.Control)]
    [InlineData("cyber-security", "coverage", Goal.Control)]
    [InlineData("fishery", "fleet", Goal.Game)]
    [InlineData("saving", "capital", Goal.Game)]
    [InlineData("trading", "overhang", Goal.Game)]
    public void A_model_shows_what_the_gallery_says(string name, string mean, Goal higher)
    {
        var model = ModelFile.Load(name);
        Assert.True(Statistic(higher) > Statistic(higher == Goal.Game ? Goal.Control : Goal.Game) + 0.1);

        double Statistic(Goal goal)
        {
            var result = Solver.Solve(model, goal, new() { Starts = 1 });
            Assert.Equal(StopReason.Converged, result.StopReason);
            return (model.Horizon is { } horizon ? result.Timeline[horizon / 2] : result).Statistics[mean];
        }
    }

    /// <summary>The short cut's route takes 40 + 40 at worst, and either other 45 + 40. Without it, each takes 45 + 40/2.</summary>
    [Theory]
    [InlineData(-1, 80)]
    [InlineData(2, 65)]
    public void Closing_the_short_cut_speeds_every_trip(double closed, double minutes)
    {
        var model = (ModelSource.Open("routing") with { Parameters = new Dictionary<string, double> { ["closed"] = closed } }).Build();
        Assert.Equal(minutes, KnownModels.Solved(model, Goal.Game).Certificate!.SocialCost, 1e-5);
    }

    [Fact]
    public void As_many_firms_enter_as_leave()
    {
        var statistics = KnownModels.Solved(ModelFile.Load("industry"), Goal.Game).Statistics;
        Assert.InRange(statistics["entering"], 1e-3, 1);
        Assert.Equal(statistics["entering"], statistics["leaving"], 1e-8);
    }

    [Theory]
    [InlineData("neighbours", "group = students|group = families|group = elders")]
    [InlineData("age-groups", "age = child|age = young|age = middle|age = old")]
    [InlineData("industry", "")]
    [InlineData("control-game", "")]
    public void Types_are_the_variables_that_nothing_changes(string name, string types) =>
        Assert.Equal(types, string.Join('|', AgentType.Of(ModelFile.Load(name)).Select(type => type.Name)));

    [Fact]
    public void Synchrony_has_several_equilibria() => Assert.NotEmpty(Solver.Solve(ModelFile.Load("synchrony"), Goal.Game).Alternatives);

    private static string Page(string name) => new Manual.Page($"docs/{name}.md").Text;
}
