using Mfql.Studies;

namespace Mfql.Tests;

public class GalleryTests
{
    private static readonly LearnOptions Brief = new() { Episodes = 20, EpisodeLength = 200, Runs = 1 };

    public static TheoryData<string> Names => [.. Gallery.Names];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_built_in_model_is_listed_and_its_written_file_states_the_same_model(string name)
    {
        using var folder = new TemporaryFolder();
        ToolRun.Of($"models {name} --out", folder.PathOf("copy.toml")).Succeeded();
        Assert.Equal(ToolRun.Of($"models {name}").Output, File.ReadAllText(folder.PathOf("copy.toml")));
        Assert.Equal(Tables(name), Tables(folder.PathOf("copy.toml")));
        Assert.Matches($@"(?m)^{name} +[A-Z].{{20,100}}\.\r?$", ToolRun.Of("models").Output);
    }

    [Theory]
    [InlineData("linear-quadratic")]
    [InlineData("epidemic")]
    [InlineData("beach-bar")]
    public void An_example_file_agrees_with_the_built_in_model(string name) =>
        Assert.Equal(ModelFile.Load(name).Numbers(), ModelFile.Load(Repository.PathOf($"examples/models/{name}.toml")).Numbers(), Close);

    [Fact]
    public void The_benchmark_file_learns_what_the_built_in_model_learns()
    {
        var builtIn = Learner.Learn(ModelFile.Load("linear-quadratic"), Goal.Game, Brief);
        var file = Learner.Learn(ModelFile.Load(Repository.PathOf("examples/models/linear-quadratic.toml")), Goal.Game, Brief);
        Assert.Equal(builtIn.Distribution, file.Distribution, Close);
    }

    [Fact]
    public void Every_parameter_reaches_the_benchmark_as_it_reaches_the_formulas()
    {
        var source = ModelSource.Open("linear-quadratic");
        string[] names = ["c1", "c2", "c3", "c4", "c5", "beta", "sigma", "dt", "x_min", "x_max", "dx", "a_min", "a_max", "da"];
        var changes = names.Zip([0.3, 1.1, 0.7, 0.2, 3, 0.9, 0.4, 0.05, -1, 2, 0.25, -2, 1.5, 0.5]).ToDictionary();
        Assert.Equal(source.ParameterValues().Keys, changes.Keys);

        var library = new LinearQuadratic
        {
            C1 = 0.3,
            C2 = 1.1,
            C3 = 0.7,
            C4 = 0.2,
            C5 = 3,
            Beta = 0.9,
            Sigma = 0.4,
            TimeStep = 0.05,
            States = Variable.Grid("x", -1, 2, 0.25),
            Actions = Variable.Grid("a", -2, 1.5, 0.5),
        };
        var formulas = (source with { Parameters = changes, Text = source.Text + "# edited" }).Build();
        Assert.Equal(library, formulas.Benchmark! with { States = library.States, Actions = library.Actions });
        Assert.Equal(library.ToModel().Numbers(), formulas.Numbers(), Close);
    }

    /// <summary>The first two multiply out the paper's cost, whose game has the mean 0.8. With c4 = 0 that mean is 0.</summary>
    [Theory]
    [InlineData("0.5 * u * u + 0.75 * y^2 - 0.75 * y * avg + 5.5625 * avg^2 - 0.6 * y + 0.18", "u", 0.8)]
    [InlineData("u^2 / 2 + (y - 1.5 * avg)^2 / 4 + (0.6 - y)^2 / 2 + 5 * avg * avg", "2 * u - u", 0.8)]
    [InlineData("u^2 / 2 + (y - 1.5 * avg)^2 / 4 + y^2 / 2", "u", 0.0)]
    [InlineData("u^2 + (y - avg)^2 + (y - 0.6)^2", "u", null)]
    [InlineData("u^2 / 2 + (y - avg)^2 + (y - 0.6)^2", "u - y", null)]
    [InlineData("u^2 / 2 + (y - avg)^2 + (y - 0.6)^4", "u", null)]
    [InlineData("u^2 / 2 + (y - spread)^2 + (y - 0.6)^2", "u", null)]
    public void The_benchmark_is_known_by_its_meaning(string cost, string drift, double? mean)
    {
        var model = ModelFile.Parse($$"""
            cost = "{{cost}}"
            time_step = 0.01
            discount_rate = 1
            states.y = { from = -1, to = 2, points = 16 }
            actions.u = [-1, 0, 1]
            population = { spread = "mean(y^2)", avg = "mean(y)" }
            diffusion.y = { drift = "{{drift}}", volatility = 0.3 }
            """);
        Assert.Equal(mean, model.Benchmark is { } benchmark ? Math.Round(benchmark.Solution(Goal.Game).Mean, 9) : null);
    }

    [Fact]
    public void Writing_a_model_never_replaces_a_file()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder.PathOf("mine.toml"), "my work");
        ToolRun.Of("models epidemic --out", folder.PathOf("mine.toml")).Refused("already exists");
        Assert.Equal("my work", File.ReadAllText(folder.PathOf("mine.toml")));
    }

    [Fact]
    public void The_list_is_also_given_as_JSON() => Assert.Equal(
        Gallery.Names,
        ToolRun.Of("models --json").Json.GetProperty("models").EnumerateArray().Select(model => model.GetProperty("name").GetString()!));

    [Theory]
    [InlineData("models epidemik", "Did you mean 'epidemic'?")]
    [InlineData("models --out x.toml", "needs a model")]
    [InlineData("solve beachbar", "Did you mean 'beach-bar'?")]
    [InlineData("solve .", "is a folder")]
    [InlineData("solve epidemic --set contagon=1", "Did you mean 'contagion'?")]
    [InlineData("solve epidemic --set discount=1", "neither a discount below 1 nor a horizon")]
    [InlineData("learn huggett --set n=31", "cannot handle unknowns")]
    [InlineData("solve epidemic --method mirror-descent --goal game", "needs a horizon")]
    public void A_command_that_does_not_fit_says_what_to_do(string line, string advice) => ToolRun.Of(line).Refused(advice);

    private static List<double> Tables(string model) => [.. ModelSource.Open(model).Tables.Values.SelectMany(table => table.Numbers)];

    private static bool Close(double expected, double actual) => Math.Abs(expected - actual) <= 1e-12;
}
