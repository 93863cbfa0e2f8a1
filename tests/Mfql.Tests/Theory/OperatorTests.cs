using System.Collections.Immutable;

namespace Mfql.Tests;

public class OperatorTests
{
    private static readonly ImmutableArray<ImmutableArray<double>> Q = [[1, 2], [4, 3]];
    private static readonly Operators Machines = new(SmallModels.Machines), Crowds = new(SmallModels.Crowds);

    [Fact]
    public void The_operators_give_what_their_equations_do()
    {
        // V = (1, 3), service costs 0.7, and the greedy policy services only broken machines.
        double[] image = [0.8 * 1.4, 0.7 + 0.8 * 1.2, 1 + 0.8 * 2.8, 1.7 + 0.8 * 1.8];
        Near(image, Machines.Bellman(Q, [0.5, 0.5]).SelectMany(row => row));
        Near([image[0] - 1, image[1] - 2, image[2] - 4, image[3] - 3], Machines.BellmanError(Q, Machines.Initial).SelectMany(row => row));
        Near([0.2, -0.2], Machines.PopulationDrift(Q, [0.5, 0.5]));
        var residuals = Machines.Residuals(Q, [0.5, 0.5]);
        Near([0.76, 0.4], [residuals.Bellman, residuals.Population]);
    }

    [Fact]
    public void A_temperature_gives_the_softmin_policy()
    {
        // At τ = 1/ln 3, an action that is worse by 1 is a third as likely.
        Near([0.75, 0.25, 0.25, 0.75], Operators.Policy(Q, 1 / Math.Log(3)).SelectMany(row => row));
        Near([0.15, -0.15], Machines.PopulationDrift(Q, [0.5, 0.5], 1 / Math.Log(3)));
    }

    [Fact]
    public void Stationary_laws_cope_with_periodic_and_reducible_chains()
    {
        ImmutableArray<ImmutableArray<double>> swap = [[0, 1], [1, 0]], stay = [[1, 0], [0, 1]];
        Near([0.5, 0.5], Crowds.StationaryLaw(swap));
        Near([1, 0], Crowds.StationaryLaw(stay));
        Near([0, 1], Crowds.StationaryLaw(stay, state: 0, action: 1));
    }

    [Fact]
    public void The_modified_equation_prices_service_at_the_changed_law()
    {
        // Servicing working machines too leaves 0.1 / 0.7 of them broken, and the greedy policy itself leaves 1/4.
        var image = Machines.ModifiedBellman(Q);
        Near([0.2 + 1.0 / 7 + 0.8 * 1.2, 1.45 + 0.8 * 1.8], [image[0][1], image[1][1]]);
        Assert.Equal(1.8 * 1.45 / 0.84, Machines.ModifiedQ(Operators.Policy(Q))[1][1], 1e-12);
    }

    [Fact]
    public void Sampled_operators_take_and_return_the_random_source()
    {
        const int Draws = 10_000;
        var (sampled, start) = (new SampledOperators(SmallModels.SampledMachines), RandomSource.FromSeed(1));
        Assert.Equal(sampled.BellmanError(Q, [0.5, 0.5], 1, 1, start), sampled.BellmanError(Q, [0.5, 0.5], 1, 1, start));
        var (random, error, drift, driftFrom) = (start, 0.0, 0.0, 0.0);
        for (var draw = 0; draw < Draws; draw++)
        {
            (var one, random) = sampled.BellmanError(Q, [0.5, 0.5], 1, 1, random);
            (var two, random) = sampled.PopulationDrift(Q, [0.5, 0.5], random);
            (var three, random) = sampled.PopulationDriftFrom([0.5, 0.5], 0, 0, random);
            (error, drift, driftFrom) = (error + one / Draws, drift + two[0] / Draws, driftFrom + three[0] / Draws);
        }

        var hoeffding = Math.Sqrt(Math.Log(2e9) / (2 * Draws));
        Assert.Equal(0.14, error, 1.6 * hoeffding);
        Assert.Equal(0.2, drift, hoeffding);
        Assert.Equal(0.3, driftFrom, hoeffding);
    }

    [Fact]
    public void Arguments_that_do_not_fit_are_refused()
    {
        var limited = new Operators(SmallModels.Machines with { Allowed = (state, action) => action <= state });
        Assert.Equal(double.PositiveInfinity, limited.ZeroQ[0][1]);
        Assert.Equal(0, limited.BellmanError(limited.ZeroQ, limited.Initial)[0][1]);
        Assert.All(
            new Func<object>[]
            {
                () => limited.BellmanError(Q, [0.5, 0.5]),
                () => limited.StationaryLaw([[0, 1], [0, 1]]),
                () => Machines.BellmanError([[1, 2]], [0.5, 0.5]),
                () => Machines.BellmanError([[1, double.NaN], [1, 2]], [0.5, 0.5]),
                () => Machines.BellmanError(default, [0.5, 0.5]),
                () => Machines.PopulationDrift(Q, [0.5, 0.6]),
                () => Machines.PopulationDrift(Q, [1]),
                () => Machines.PopulationDrift(Q, [0.5, 0.5], temperature: 0),
                () => Machines.StationaryLaw(Operators.Policy(Q), 2, 0),
                () => new SampledOperators(SmallModels.Machines).BellmanError(Q, [0.5, 0.5], 0, -1, default),
                () => new Operators(SmallModels.Machines with { Horizon = 3 }),
            },
            call => Assert.Throws<ArgumentException>(call));
    }

    private static void Near(double[] expected, IEnumerable<double> actual) =>
        Assert.Equal(expected, actual, (left, right) => Math.Abs(left - right) < 1e-12);
}
