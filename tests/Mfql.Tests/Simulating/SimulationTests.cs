using MathNet.Numerics.Distributions;
using Mfql.Studies;

namespace Mfql.Tests;

public class SimulationTests
{
    /// <summary>Every agent tosses a coin at each step, and pays the share of those who show the same side, itself included.</summary>
    private static readonly Model Coins = ModelFile.Parse("""
        discount = 0.5
        cost = "density"
        states.x = [0, 1]
        actions.a = [0]
        population.heads = "mean(x)"
        transitions = [{ to.x = "1 - x", probability = 0.5 }]
        """);

    /// <summary>The share of heads has the deviation 1/(2√N). An agent's own side holds itself and half of the other N − 1.</summary>
    [Theory]
    [InlineData(4)]
    [InlineData(400)]
    [InlineData(4_000_000)]
    public void The_error_falls_as_one_over_the_root_of_the_agents(int agents)
    {
        var result = Simulation.Run(Coins, Solver.Solve(Coins, Goal.Game), new() { Agents = agents, Steps = 2_000, Runs = 10 });

        // 10,000 independent steps fix a deviation to about 0.7%.
        Assert.Equal(0.5, result.Statistics["heads"][0].Error * Math.Sqrt(agents), 0.015);
        Assert.Equal(1, result.SocialCost.MeanField, 1e-12);
        Assert.Equal(1, (result.SocialCost.Mean - 1) * agents, 0.06);
    }

    /// <summary>The expected values come from the chain on the number of the infected, which has four states.</summary>
    [Fact]
    public void Three_agents_match_the_enumeration_of_their_chain()
    {
        var model = ModelFile.Parse("""
            horizon = 3
            discount = 0.9
            cost = "x + ill^2"
            states.x = [0, 1]
            actions.a = [0]
            population.ill = "mean(x)"
            transitions = [{ to.x = "1 - x", probability = "if(x, 0.2, 0.9 * ill)" }]
            """);
        int[] counts = [0, 1, 2, 3];
        double[] law = [.. counts.Select(ill => Binomial.PMF(0.5, 3, ill))];
        var (cost, last) = (0.0, 0.0);
        for (var time = 0; time <= 3; time++)
        {
            cost += Math.Pow(0.9, time) * counts.Sum(ill => law[ill] * (ill / 3.0 + ill * ill / 9.0));
            last = counts.Sum(ill => law[ill] * ill / 3);
            law = [.. counts.Select(next => counts.Sum(ill => law[ill] * counts.Take(next + 1).Sum(
                still => Binomial.PMF(0.8, ill, still) * Binomial.PMF(0.3 * ill, 3 - ill, next - still))))];
        }

        var result = Simulation.Run(model, Solver.Solve(model, Goal.Game), new() { Agents = 3, Runs = 10_000 });
        foreach (var (exact, estimate) in new[] { (cost, result.SocialCost), (last, result.Statistics["ill"][3]) })
        {
            // The interval is about four standard errors wide.
            var width = estimate.Interval!.Value.High - estimate.Interval.Value.Low;
            Assert.Equal(exact, estimate.Mean, width);
        }

        Assert.True(result.Statistics["ill"][3].MeanField - last > 0.1, "So few agents are far from the limit.");
    }

    [Theory]
    [InlineData(12, 0.3)]
    [InlineData(60, 0.8)]
    [InlineData(5_000, 0.01)]
    [InlineData(5_000, 0.5)]
    public void A_binomial_draw_has_the_binomial_law(int count, double chance)
    {
        const int Draws = 40_000;
        var source = new Core.Multinomial(Core.RngModule.ofSeed(1));
        var drawn = Enumerable.Range(0, Draws).Select(_ => source.Binomial(count, chance)).ToList();

        // By the Dvoretzky–Kiefer–Wolfowitz inequality, a true sampler is further off with a probability below 10⁻⁵.
        Assert.All(drawn.Distinct(), value => Assert.Equal(Binomial.CDF(chance, count, value), (double)drawn.Count(other => other <= value) / Draws, 0.0125));
    }

    [Fact]
    public void The_threads_do_not_change_a_simulation()
    {
        var model = ModelFile.Load("epidemic");
        var (solved, options) = (Solver.Solve(model, Goal.Game), new SimulateOptions { Agents = 50, Steps = 40, Runs = 5, Threads = 1 });
        Assert.Equal(Simulation.Run(model, solved, options).SocialCost, Simulation.Run(model, solved, options with { Threads = 3 }).SocialCost);
    }

    /// <summary>Each state stays put, and its second action costs x more. Under the uniform policy, state x loses x/2 a step.</summary>
    [Theory]
    [InlineData(null, 2)]
    [InlineData(1, 1.5)]
    public void A_gap_is_split_among_the_states_that_cause_it(int? horizon, double duration)
    {
        var model = ModelFile.Parse("discount = 0.5\ncost = 'x * a'\nstates.x = [0, 1, 5]\nactions.a = [0, 1]") with { Horizon = horizon };
        var result = Certifier.Evaluate(model, (_, _, _) => 0.5);
        Assert.Equal([0, duration / 6, 5 * duration / 6], result.Contributions, (left, right) => Math.Abs(left - right) < 1e-12);
        Assert.Equal(duration, result.Certificate!.Exploitability, 1e-12);
    }
}
