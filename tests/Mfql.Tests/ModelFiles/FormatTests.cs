using Mfql.Studies;
using static Mfql.Tests.ModelProbe;

namespace Mfql.Tests;

/// <summary>What each key of a model file means.</summary>
public class FormatTests
{
    [Fact]
    public void Matching_rules_add_up_and_the_rest_stays_put()
    {
        var model = ModelFile.Parse("""
            cost = 0
            states = { n = [5, 1, 2], mood = ["calm", "angry"] }
            actions = { push = [0, 1], tone = ["soft", "loud"] }
            transitions = [
              { when = "tone == loud", to = { mood = "angry" }, probability = 0.25 },
              { when = "n == 1", to = { n = "n + push", mood = "angry" }, probability = 0.5 },
              { to = { n = 5 }, probability = 0.125 },
            ]
            """);

        // The last variable varies fastest, so state 2 is n = 1, calm, and action 3 is push = 1, loud.
        Assert.Equal([0.125, 0, 0.125, 0.25, 0, 0.5], model.Row(2, 3, model.Seen()(2)));
        Assert.Equal([0.125, 0, 0.125, 0.75, 0, 0], model.Row(2, 1, model.Seen()(2)));
        Assert.Equal([0, 0.125, 0, 0, 0, 0.875], model.Row(5, 0, model.Seen()(5)));
    }

    /// <summary>With x = 0 or 1 equally likely, m = density = 1/2. The uniform policy then pays 3/2 − 1/4 − (1/2 − 2) a step.</summary>
    [Theory]
    [InlineData("a - x * m - (density - 4 * x)")]
    [InlineData("a * 2 * density - x * m - (density - 4 * x)")]
    public void Solvers_pay_the_cost_as_written_whether_or_not_the_actions_share_a_part(string cost)
    {
        var model = ModelFile.Parse($$"""
            cost = "{{cost}}"
            discount = 0.5
            states.x = [0, 1]
            actions.a = [1, 2]
            population.m = "mean(x)"
            """);
        double[][] uniform = [[0.5, 0.5], [0.5, 0.5]];
        Assert.Equal(2 * 2.75, Certifier.Certify(model, uniform).SocialCost, 1e-12);
        Assert.Equal(2 * 7, Certifier.Certify(model with { Cost = (_, _, _) => 7 }, uniform).SocialCost, 1e-12);
    }

    [Fact]
    public void What_was_worked_out_of_a_cost_is_not_claimed_of_another()
    {
        Model[] models = [ModelFile.Load("linear-quadratic"), ModelFile.Load(Repository.PathOf("examples/models/linear-quadratic.toml"))];
        Assert.All(models, model =>
        {
            var changed = model with { Cost = (_, _, population) => Math.Exp(population.Mean()) };
            Assert.Equal((true, false), (model.CostIsQuadraticInMean, changed.CostIsQuadraticInMean));
            Assert.Null(changed.Benchmark);
        });
        Assert.NotNull((models[0] with { Scheme = DiffusionScheme.Rounded }).Benchmark);
    }

    [Theory]
    [InlineData("initial = 'ill'")]
    [InlineData("population.m = 'mean(ill)'")]
    [InlineData("allowed = 'health == well or ill'")]
    [InlineData("transitions = [{ when = 'ill', to = { health = 'well' }, probability = 1 }]")]
    [InlineData("transitions = [{ to = { health = 'if(ill, well, ill)' }, probability = 1 }]")]
    [InlineData("transitions = [{ to = { health = 'well' }, probability = '0.1 * ill' }]")]
    public void A_label_alone_is_no_condition(string line) => Assert.Contains("health == ill", Assert.Throws<ModelFileException>(
        () => ModelFile.Parse($"cost = 0\nstates.health = ['well', 'ill']\nactions.a = [0]\n{line}")).Message);

    [Fact]
    public void Setting_a_parameter_that_nothing_uses_is_an_error()
    {
        var source = new ModelSource { Origin = "idle", Text = Small("cost = 'x'", "[parameters]\nrate = 1") };
        var changed = source with { Parameters = new Dictionary<string, double> { ["rate"] = 2 } };
        source.Build();
        Assert.Contains("No formula uses the parameter 'rate'", Assert.Throws<ModelFileException>(changed.Build).Message);
    }

    [Fact]
    public void Diffusions_in_two_variables_are_independent()
    {
        var model = ModelFile.Parse("""
            cost = 0
            time_step = 0.25
            states = { x = [0, 1, 2], y = [0, 2, 4] }
            actions.a = [1]
            diffusion.x = { drift = "a", volatility = 1 }
            diffusion.y = { drift = 0, volatility = "y" }
            """);

        // x has d = 1/4 and v = 1/4 + 1/16; y has d = 0 and v = 1/4. Up is (v + d)/2 and down is (v − d)/2.
        double[] alongX = [1 / 32.0, 22 / 32.0, 9 / 32.0], alongY = [0.125, 0.75, 0.125];
        Assert.Equal(from x in alongX from y in alongY select x * y, model.Row(4, 0, model.Seen()(4)));
    }

    [Fact]
    public void Continuous_time_scales_the_cost_and_sets_the_discount()
    {
        var model = ModelFile.Parse(Small("cost = 3\ntime_step = 0.5\ndiscount_rate = '2 * log(2)'"));
        Assert.Equal(0.5, model.Discount, 1e-15);
        Assert.Equal(1.5, model.StepCost(0, 0, model.Seen()(0)));
    }

    [Fact]
    public void The_terminal_cost_replaces_the_cost_at_the_horizon()
    {
        var source = new ModelSource { Origin = "model", Text = Small("horizon = '1 + 1'\ncost = '10 + t'\nterminal_cost = '-t'") };
        Assert.Equal([10, 11, -2], Costs(source.Build()));
        Assert.Equal([10, 11, 12, -3], Costs((source with { Horizon = 3 }).Build()));
        Assert.Equal(1, source.Build().Discount);

        static IEnumerable<double> Costs(Model model) =>
            Enumerable.Range(0, model.Horizon!.Value + 1).Select(time => model.StepCost(0, 0, model.Seen(time: time)(0)));
    }

    [Fact]
    public void Initial_weights_are_normalised()
    {
        var model = ModelFile.Parse(Small("cost = 'm'\ninitial = '3 * (x == 0) + (x == 1)'"));
        Assert.Equal(0.25, model.Cost(0, 0, model.Seen()(0)));
    }

    [Fact]
    public void A_changed_parameter_reaches_grids_and_lists()
    {
        var source = new ModelSource
        {
            Origin = "model",
            Text = "cost = 0\nparameters = { n = 2, top = 1 }\nstates.x = { from = 0, to = 'n', step = 1 }\nactions.a = ['-top', 0, 'top']",
            Parameters = new Dictionary<string, double> { ["top"] = 3, ["n"] = 4 },
        };
        Assert.Equal(5, source.Build().States.Count);
        Assert.Equal<double>([-3, 0, 3], source.Build().Actions.Variables[0].Values);
        Assert.Equal([new("n", 4), new("top", 3)], source.ParameterValues().ToList());
    }

    [Fact]
    public void Variables_may_share_a_list_of_labels()
    {
        var model = ModelFile.Parse("""
            cost = "here == south"
            states.here = ["north", "south"]
            actions.there = ["north", "south"]
            transitions = [{ to.here = "there", probability = 1 }]
            """);
        Assert.Equal([0, 1], model.Row(0, 1, model.Seen()(0)));
    }

    [Theory]
    [InlineData("0.5", true)]
    [InlineData("m", false)]
    [InlineData("density", false)]
    public void The_kernel_is_tabulated_unless_it_reads_the_population(string probability, bool isFixed)
    {
        var text = Small("cost = 'm'", $"[[transitions]]\nto.x = 0\nprobability = '{probability}'");
        Assert.Equal(isFixed, ModelFile.Parse(text).Prepare().HasFixedDynamics);
    }

    [Fact]
    public void A_target_may_depend_on_the_population()
    {
        var model = ModelFile.Parse(Small("cost = 0", "[[transitions]]\nto.x = 'round(10 * m) / 10'\nprobability = 1"));
        Assert.Equal(1, model.Row(0, 0, model.Seen()(0))[5]);
    }

    [Fact]
    public void Ten_thousand_states_keep_a_sparse_kernel()
    {
        var model = (ModelSource.Open("crowd") with { Parameters = new Dictionary<string, double> { ["width"] = 100, ["depth"] = 100 } }).Build();
        var kernel = Assert.IsType<Core.Dynamics.Fixed>(model.Prepare().Model.Dynamics).Item;

        // Five rules for each of five moves, less the 400 moves into a wall.
        Assert.Equal(5 * (5 * 10_000 - 400), kernel.EntryCount);
    }
}
