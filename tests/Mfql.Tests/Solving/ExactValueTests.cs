using Xunit.Abstractions;
using static Mfql.Tests.KnownModels;

namespace Mfql.Tests;

/// <summary>The exact method against independent programs, closed forms and brute force.</summary>
public class ExactValueTests(ITestOutputHelper output)
{
    public static TheoryData<Goal, Formulation> Questions { get; } = new()
    {
        { Goal.Game, Formulation.Asymptotic },
        { Goal.Control, Formulation.Asymptotic },
        { Goal.Control, Formulation.Stationary },
    };

    /// <summary>The values are from an independent program. The next test derives the last row's prevalence again.</summary>
    [Theory]
    [InlineData(Goal.Game, Formulation.Asymptotic, 0.623688987, 0.423001949, 10.631346193)]
    [InlineData(Goal.Control, Formulation.Asymptotic, 0.362318349, 0.095162845, 7.673237416)]
    [InlineData(Goal.Control, Formulation.Stationary, 0.320464, 0.055274, 7.525240883)]
    public void The_epidemic_has_its_mixed_solutions(Goal goal, Formulation formulation, double goingOut, double prevalence, double socialCost)
    {
        var result = Solved(Epidemic(), goal, formulation);
        Assert.Equal(goingOut, result.Policy[0][0], 1e-6);
        Assert.Equal(prevalence, result.Statistics["prevalence"], 1e-6);
        Assert.Equal(socialCost, result.Certificate!.SocialCost, 1e-6);
        Assert.Empty(result.Alternatives);
    }

    /// <summary>
    /// At prevalence p, the mass that goes out is 0.3p/(0.01 + 0.81p), and the other susceptibles pay 0.5. The cost of a
    /// step is least where 0.5 = 0.0015/(0.01 + 0.81p)².
    /// </summary>
    [Fact]
    public void The_epidemic_s_stationary_optimum_is_its_closed_form() =>
        Assert.Equal((Math.Sqrt(0.003) - 0.01) / 0.81, Solved(Epidemic(), Goal.Control, Formulation.Stationary).Statistics["prevalence"], 1e-10);

    /// <summary>The values are from an independent program, and each bound is half of its last digit.</summary>
    [Theory]
    [InlineData(Goal.Game, Formulation.Asymptotic, 0.80, 0.237, 3.337, 5e-4)]
    [InlineData(Goal.Control, Formulation.Asymptotic, 0.05, 0.237, 0.2256, 5e-5)]
    [InlineData(Goal.Control, Formulation.Stationary, 0.05, 0.191, 0.2208, 5e-5)]
    public void The_benchmark_has_its_solutions(Goal goal, Formulation formulation, double mean, double deviation, double socialCost, double bound)
    {
        var model = new LinearQuadratic().ToModel();
        var result = Solved(model, goal, formulation);
        Assert.Equal(mean, result.MeanOf(model.States), 5e-3);
        Assert.Equal(deviation, result.StandardDeviationOf(model.States), 5e-4);
        Assert.Equal(socialCost, result.Certificate!.SocialCost, bound);
        Assert.All(result.Alternatives, other => Assert.Equal(mean, other.MeanOf(model.States), 5e-3));
    }

    /// <summary>
    /// Rounding a control to actions Δ apart is off by at most Δ/2, which is first order. Those errors average out over
    /// the population, so its moments have the second order of the moment scheme.
    /// </summary>
    [Theory]
    [MemberData(nameof(Questions))]
    public void On_finer_grids_the_benchmark_tends_to_its_closed_form(Goal goal, Formulation formulation)
    {
        foreach (var step in new[] { 0.2, 0.1, 0.05, 0.025 })
        {
            var benchmark = new LinearQuadratic
            {
                States = Variable.Grid("x", -1.4, 2.6, step),
                Actions = Variable.Grid("a", -1, 1, step),
                TimeStep = step * step,
            };
            var (model, form) = (benchmark.ToModel(), benchmark.Solution(goal, formulation));
            var result = Solver.Solve(model, goal, new() { Formulation = formulation, Starts = 1 });
            double[] errors =
            [
                result.MeanOf(model.States) - form.Mean,
                result.StandardDeviationOf(model.States) - form.StandardDeviation,
                result.Certificate!.SocialCost - form.SocialCost,
            ];
            var control = form.ControlError(result);
            output.WriteLine(FormattableString.Invariant(
                $"{goal} {formulation} Δ = {step}: control {control:G2}, mean {errors[0]:G2}, deviation {errors[1]:G2}, social cost {errors[2]:G2}"));
            Assert.Equal(StopReason.Converged, result.StopReason);
            Assert.InRange(control, 0, step / 2);
            Assert.All(errors[..2], error => Assert.InRange(Math.Abs(error), 0, step * step));
        }
    }

    /// <summary>These are the first of the 1,000 that the benchmark <c>random-models</c> solves.</summary>
    [Theory]
    [MemberData(nameof(Questions))]
    public void Random_models_reach_the_target(Goal goal, Formulation formulation) => Assert.Empty(RandomModels.Run(10, goal, formulation).Missed);

    [Fact]
    public void Stationary_control_is_no_worse_than_brute_force_on_two_states_and_two_actions()
    {
        foreach (var seed in Enumerable.Range(1, 40))
        {
            var model = RandomModels.Draw(new Random(seed), 2, 2);
            var (found, searched) = (Solved(model, Goal.Control, Formulation.Stationary).Certificate!.SocialCost, LeastSocialCost(model));
            Assert.True(found <= searched + 1e-8, $"Seed {seed}: {found} is above {searched}.");
        }
    }

    /// <summary>
    /// Tries each population on a fine grid, and the mixed policies that keep it stationary. These form a segment on which
    /// the cost is linear, so its ends are enough: one state acts purely, and the other mixes to balance the flows.
    /// </summary>
    private static double LeastSocialCost(Model model)
    {
        const int Steps = 2000;
        var (known, least) = (model.Prepare().Model, double.PositiveInfinity);
        foreach (var step in Enumerable.Range(0, Steps + 1))
        {
            var population = Core.DistributionModule.ofWeights([Steps - step, step]);
            var crowd = Core.FrameModule.observe(population, known.Frame);
            var (costs, kernel) = (Core.ModelModule.costs(crowd, known), Core.ModelModule.kernel(crowd, known));
            double Leaving(int state, int action) => population[state] * Core.KernelModule.expect([state, 1 - state], state, action, kernel);

            foreach (var (pure, action) in new[] { (0, 0), (0, 1), (1, 0), (1, 1) })
            {
                var other = 1 - pure;
                var mix = (Leaving(pure, action) - Leaving(other, 0)) / (Leaving(other, 1) - Leaving(other, 0));
                var cost = population[pure] * costs[pure, action] + population[other] * ((1 - mix) * costs[other, 0] + mix * costs[other, 1]);
                least = mix is >= 0 and <= 1 ? Math.Min(least, cost) : least;
            }
        }

        Assert.True(double.IsFinite(least));
        return least / (1 - model.Discount);
    }
}
