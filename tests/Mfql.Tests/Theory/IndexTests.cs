using Microsoft.FSharp.Core;

namespace Mfql.Tests;

/// <summary>An index that is out of range is refused, and never reaches another entry.</summary>
public class IndexTests
{
    [Fact]
    public void Spaces_and_tables_refuse_an_index_past_the_end()
    {
        var space = new Space(Variable.OfNumbers("x", 0, 1), Variable.OfNumbers("y", 0, 1));
        var frame = Core.FrameModule.create(2, 2, 0.5);
        var q = Core.FrameModule.zeroQ(frame);
        Func<object>[] mistakes =
        [
            () => space.Value(4), () => space.Value(0, 2), () => space.With(0, 1, 2), () => q[0, 2], () => Core.QTableModule.set(0, 2, 1, q),
            () => Core.FrameModule.uniformPolicy(frame)[0, 2], () => Core.FrameModule.allows(0, 2, frame),
        ];
        Assert.All(mistakes, mistake => Assert.StartsWith("There is no ", Assert.Throws<ArgumentException>(mistake).Message));
    }

    [Fact]
    public void A_mass_past_the_last_state_is_named()
    {
        var model = KnownModels.Rooms((room, _, population) => population.Mass(room + 1)) with { Sight = Sight.Everything };
        Assert.Contains("Mass(2)", Assert.Throws<ModelException>(() => Solver.Solve(model, Goal.Game)).Message);
    }

    [Fact]
    public void The_core_does_not_sample_from_probabilities_that_miss_1()
    {
        var frame = Core.FrameModule.create(2, 1, 0.5);
        var model = Core.ModelModule.create(
            frame,
            FuncConvert.FromFunc((int _, int _, Core.Crowd _) => 0.0),
            FuncConvert.FromFunc((int _, int _, Core.Crowd _) => new Core.Successor[] { new(0, 0.25), new(1, 0.25) }));
        var iterates = Core.Episodic.iterates(Core.Episodic.paper(Core.Goal.Game), Core.ModelModule.toSimulator(model), Core.RngModule.ofSeed(1));
        Assert.Contains("sum to 0.5", Assert.Throws<InvalidOperationException>(() => iterates.ElementAt(1)).Message);
    }
}
