using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Models whose long run a stationary method cannot be trusted to find.</summary>
public class DoubtTests
{
    /// <summary>Adopting pays until half have adopted. Any greater share is at rest too, as nobody can go back.</summary>
    private const string Adoption = """
        discount = 0.9
        cost = "if(s == old, 1, 2 * m)"
        initial = "s == old"
        parameters.lapse = 0
        states.s = ["old", "new"]
        actions.a = ["wait", "adopt"]
        population.m = "mean(s == new)"
        transitions = [
          { when = "a == adopt", to = { s = "new" }, probability = 0.5 },
          { to = { s = "old" }, probability = "lapse" },
        ]
        """;

    private const string Types = """
        discount = 0.9
        cost = "(kind == rich) + a * m"
        initial = "if(kind == rich, 0.2, 0.8)"
        states.kind = ["rich", "poor"]
        actions.a = [0, 1]
        population.m = "mean(kind == rich)"
        """;

    [Theory]
    [InlineData(0, true)]
    [InlineData(0.1, false)]
    public void A_move_that_cannot_be_undone_earns_a_warning(double lapse, bool warns)
    {
        var model = new ModelSource { Origin = "adoption", Text = Adoption, Parameters = new Dictionary<string, double> { ["lapse"] = lapse } }.Build();
        Assert.Equal(warns, Solver.Solve(model, Goal.Control).Warnings.Any(warning => warning.Contains("never be undone")));
    }

    [Fact]
    public void A_state_that_all_leave_for_good_earns_none() =>
        Assert.Empty(Solver.Solve(ModelFile.Parse(Adoption.Replace("2 * m", "m / 2")), Goal.Game, new() { Starts = 1 }).Warnings);

    [Fact]
    public void Fixed_types_keep_their_shares_and_earn_no_warning()
    {
        var (model, options) = (ModelFile.Parse(Types), new LearnOptions { Samples = 20_000, Runs = 1 });
        Assert.All([Solver.Solve(model, Goal.Game), Learner.Learn(model, Goal.Game, options with { Method = LearnMethod.Empirical })], result =>
        {
            Assert.Empty(result.Warnings);
            Assert.Equal(0.2, result.Statistics["m"], 1e-9);
        });
    }

    [Fact]
    public void Social_costs_that_are_only_rounding_have_no_ratio()
    {
        var (game, control) = (Solver.Solve(KnownModels.Pigou(), Goal.Game), Solver.Solve(KnownModels.Pigou(), Goal.Control));
        Assert.Null(Certifier.PriceOfAnarchy(game, control with { Certificate = control.Certificate! with { SocialCost = 1e-20 } }));
    }
}
