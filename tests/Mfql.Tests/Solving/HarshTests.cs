namespace Mfql.Tests;

/// <summary>The first of the 1,000 models that the benchmark <c>harsh-models</c> solves, and the referee that checks them.</summary>
public class HarshTests
{
    [Theory]
    [InlineData(Goal.Game, null)]
    [InlineData(Goal.Control, null)]
    [InlineData(Goal.Game, 4)]
    public void Harsh_models_are_solved(Goal goal, int? horizon)
    {
        var (missed, wrong) = HarshModel.Run(10, goal, horizon);
        Assert.Empty(wrong);
        Assert.Empty(missed);
    }

    /// <summary>The law is (¾, ¼) under either action, and the second action costs 10⁻¹⁰ more at a state beside one that costs 10¹⁰.</summary>
    [Theory]
    [InlineData(0.75, 0, true)]
    [InlineData(0.5, 0, false)]
    [InlineData(0.75, 1, false)]
    public void The_referee_refuses_a_wrong_law_or_action(double mass, double second, bool isRight)
    {
        var model = new HarshModel(0.9, [0, 1], [[1e-10, 2e-10], [1e10, 1e10]], [[0, 0], [0, 0]], [[[(1, 1e-30)], [(1, 1e-30)]], [[(0, 3e-30)], [(0, 3e-30)]]]);
        var result = new Result { Distribution = [mass, 1 - mass], Policy = [[1 - second, second], [1, 0]], Value = [], Statistics = new Dictionary<string, double>() };
        Assert.Equal(isRight, new Referee(model).Accepts(result));
    }
}
