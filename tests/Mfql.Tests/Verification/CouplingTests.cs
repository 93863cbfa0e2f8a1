using Mfql.Studies;
using static Mfql.Tests.ModelProbe;

namespace Mfql.Tests;

/// <summary>Verifying models with means of actions, indexed means, budgets and unknowns.</summary>
public class CouplingTests
{
    private static readonly VerifyOptions Few = new() { Cases = 30 };

    [Fact]
    public void No_built_in_model_is_broken() => Assert.All(SmallGallery.All, source =>
        Assert.False(Verifier.Verify(source.Build() with { Diffusions = [] }, new() { Cases = 4 }).IsBroken));

    [Fact]
    public void A_mean_of_actions_has_its_constant_and_is_monotone_by_its_sign()
    {
        // a·trade is steepest at |a| = 0.1, between the two extreme actions: 0.1·0.2 over a distance of 2. Its sum is ±(trade − trade′)².
        var (crowding, herding) = (Verify("cost = 'a * trade'", "trade = 'mean(a)'"), Verify("cost = '-a * trade'", "trade = 'mean(a)'"));
        Assert.Equal(0.01, crowding.CostLipschitz!.Value, 1e-9);
        Assert.All(crowding.Findings, finding => Assert.Equal(Verdict.Passed, finding.Verdict));
        Assert.Contains("taking a = ", Found(herding, "Monotone cost", Verdict.Remark).Counterexample!.Description);
    }

    [Theory]
    [InlineData("cost = 'log(trade + 0.1)'", "trade = 'mean(a)'", "taking a = -0.1")]
    [InlineData("cost = '1 / (1 - use[a])'", "use = { mean = '1', by = ['a'] }", "taking a = ")]
    [InlineData("cost = '1 / p'", "[unknowns]\np = { between = [0, 1], zero = 'm' }", "with p = 0")]
    [InlineData("cost = 'p'", "[unknowns]\np = { between = [0, 1], zero = 'log(1 - p)' }", "with p = 1")]
    [InlineData("cost = 'a'\nallowed = 'a >= m - 0.8'", "", "x = 1")]
    public void A_fault_at_some_policies_or_prices_is_found(string top, string tables, string witness) =>
        Assert.Contains(witness, Found(Verify(top, tables), "Valid costs and transitions", Verdict.Failed).Counterexample!.Description);

    [Fact]
    public void An_action_outside_the_budget_is_never_evaluated()
    {
        var report = Verify(
            "cost = '-log(m / 10 - a)'\nallowed = 'a < m / 10'", "[[transitions]]\nto = { x = 'if(a < m / 10, 0, 7)' }\nprobability = 1");
        Assert.False(report.IsBroken);
        Assert.Contains("which actions are allowed", Found(report, "Lipschitz cost", Verdict.Remark).Detail);
        Found(report, "Bellman map in Q", Verdict.Passed);
    }

    [Fact]
    public void Actions_that_only_the_time_forbids_leave_every_check() => Assert.All(
        Verify("cost = 'x * m + log(t + 10 * a)'\nallowed = 't + 10 * a > 0'\nhorizon = 3", "").Findings,
        finding => Assert.Equal(Verdict.Passed, finding.Verdict));

    [Fact]
    public void Formulas_tell_what_no_case_shows()
    {
        Assert.Contains("may jump", Found(Verify("cost = 'm == 0.123'", ""), "Lipschitz cost", Verdict.Passed).Detail);
        var hidden = ModelFile.Parse(Small("discount = 0.9\ncost = 'if(m == 0.123, density, 0)'")) with { Sight = Sight.Means };
        Found(Verifier.Verify(hidden, Few), "Declared dependence", Verdict.Failed);
    }

    [Fact]
    public void Interpolation_past_an_end_is_remarked_on() => Assert.Contains(
        "cuts off x",
        Found(Verify("cost = 'x'", "[[transitions]]\nto = { x = 'x + 0.25' }\nprobability = 1\ninterpolate = true"), "Grids and time step", Verdict.Remark).Detail);

    private static VerifyReport Verify(string top, string tables) => Verifier.Verify(ModelFile.Parse(Small($"discount = 0.9\n{top}", tables)), Few);

    private static Finding Found(VerifyReport report, string check, Verdict verdict)
    {
        var finding = Assert.Single(report.Findings, finding => finding.Check == check);
        Assert.Equal(verdict, finding.Verdict);
        return finding;
    }
}
