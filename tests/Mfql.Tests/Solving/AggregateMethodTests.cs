using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Stationary models whose agents read a few aggregates, and which are too large for the homotopy to go first.</summary>
public class AggregateMethodTests
{
    /// <summary>The homotopy takes 40 steps or more for each start, so fewer show that the cheap method did the work.</summary>
    private const int FewSteps = 30;

    /// <summary>The reference is tests/Mfql.Benchmarks/nested.py, whose pure policies leave it within 2e-4.</summary>
    [Theory]
    [InlineData(60, 3, 7.4698)]
    [InlineData(200, 7, 6.7007)]
    public void Households_save_the_capital_that_sets_their_prices(int points, int incomes, double capital)
    {
        var result = Solve(Built("aiyagari", ("n", points), ("incomes", incomes)), Goal.Game);
        Assert.Equal(capital, result.Statistics["K"], 2e-4);
        Assert.Single(result.Policy, row => row.Max() < 1);
    }

    /// <summary>The reference is policy iteration inside bisection on the price.</summary>
    [Theory]
    [InlineData(-2, 1.012816)]
    [InlineData(-4, 0.998014)]
    public void The_price_of_bonds_clears_their_market(double limit, double price)
    {
        var result = Solve(Built("huggett", ("limit", limit)), Goal.Game);
        Assert.Equal(price, result.Statistics["price"], 1e-5);
        Assert.Equal(0, result.Statistics["lent"], 1e-9);
        Assert.Single(result.Policy, row => row.Max() < 1);
    }

    private static Model Built(string model, params (string Name, double Value)[] parameters) =>
        (ModelSource.Open(model) with { Parameters = parameters.ToDictionary() }).Build();

    private static Result Solve(Model model, Goal goal, Formulation formulation = Formulation.Asymptotic)
    {
        var result = Solver.Solve(model, goal, new() { Starts = 1, Formulation = formulation });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.InRange(result.Iterations!.Value, 1, FewSteps);
        return result;
    }
}
