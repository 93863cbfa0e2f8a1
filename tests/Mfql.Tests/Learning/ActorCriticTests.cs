using Mfql.Studies;

namespace Mfql.Tests.Learning;

public class ActorCriticTests
{
    private static readonly LearnOptions Brief = new() { Method = LearnMethod.ActorCritic, Samples = 1_000_000, Runs = 1 };

    /// <summary>
    /// Walking costs 60, and driving 15 + 90·d, where d is the share that drives. Selfish agents are indifferent at d = ½, and
    /// a planner's marginal cost 15 + 180·d meets 60 at d = ¼, where the toll on driving is 90·d = 22.5. It has no kernel.
    /// </summary>
    private static readonly Simulator Commute = new()
    {
        States = Variable.OfLabels("weather", "dry", "wet"),
        Actions = Variable.OfLabels("mode", "walk", "drive"),
        Discount = 0.9,
        Means = [new("driving", (_, _, action) => action)],
        Step = (_, action, population, random) => ((action == 0 ? 60 : 15 + 90 * population.Mean()) + random.NextDouble(), random.Next(2)),
    };

    [Theory]
    [InlineData(Goal.Game, null, 0.5, 0)]
    [InlineData(Goal.Control, null, 0.25, 22.5)]
    [InlineData(Goal.Game, 3, 0.5, 0)]
    [InlineData(Goal.Control, 3, 0.25, 22.5)]
    public void A_mixed_solution_and_its_toll_are_learned_from_a_simulator(Goal goal, int? horizon, double driving, double toll)
    {
        var result = Learner.Learn(Commute with { Horizon = horizon }, goal, Brief);

        Assert.Equal(horizon + 1 ?? 0, result.Timeline.Length);
        Assert.All(result.Times(), moment => Assert.Equal(driving, moment.Statistics["driving"], 0.005));
        Assert.Equal(goal == Goal.Game ? (0, 0) : (horizon + 1 ?? 1, horizon + 1 ?? 1), (result.Toll.Length, result.PairToll.Length));
        Assert.All(result.PairToll.SelectMany(table => table), charges => Assert.Equal(toll, charges[1] - charges[0], 0.5));
    }

    [Fact]
    public void The_control_game_tolls_only_the_local_mean()
    {
        // Driving costs 15 + 60·all + 30·ours. A group's marginal cost 15 + 120·d meets 60 at d = ⅜.
        var grouped = Commute with
        {
            Means = [Commute.Means[0], new("ours", (_, _, action) => action) { IsLocal = true }],
            Step = (state, action, population, _) => (action == 0 ? 60 : 15 + 60 * population.Mean(0) + 30 * population.Mean(1), state),
        };
        Assert.Equal(0.375, Learner.Learn(grouped, Goal.ControlGame, Brief).Statistics["ours"], 0.005);
    }

    [Theory]
    [InlineData(Sight.Means)]
    [InlineData(Sight.Density)]
    [InlineData(Sight.Everything)]
    public void The_planner_is_found_however_the_crowd_is_seen(Sight sight)
    {
        // Each pays the share in its room, and ½ more on the right: r² + (1 − r)² + r/2 is least at r = ⅜.
        var rooms = Problems.Rooms with
        {
            Sight = sight,
            Means = [new("right", state => state), new("share", _ => 1) { By = ["room"] }],
            Step = (state, action, crowd, _) =>
                (state / 2.0 + sight switch { Sight.Means => crowd.Entry(1, state), Sight.Density => crowd.Density, _ => crowd.Mass(state) }, action),
        };
        Assert.Equal(0.375, Learner.Learn(rooms, Goal.Control, Brief).Statistics["right"], 0.005);
    }

    [Theory]
    [InlineData("crowd", Goal.Game)]
    [InlineData("epidemic", Goal.Game)]
    [InlineData("epidemic", Goal.Control)]
    public void A_model_file_gets_a_certificate_under_a_hundredth_of_the_uniform_policys(string name, Goal goal)
    {
        var model = ModelFile.Load(name);
        var uniform = Certifier.Certify(model, Core.PolicyModule.toRows(Core.FrameModule.uniformPolicy(model.ToFrame())), goal);
        Assert.InRange(Learner.Learn(model, goal, Brief with { Samples = 20_000_000 }).Certificate!.Gap, -1e-9, uniform.Gap / 100);
    }

    [Fact]
    public void The_units_of_cost_change_nothing()
    {
        // A power of two scales every sum and product exactly.
        var scaled = Commute with { Step = (state, action, crowd, random) => Commute.Step(state, action, crowd, random) is var (cost, next) ? (cost / 1024 / 1024, next) : default };
        var options = Brief with { Samples = 50_000 };
        Assert.Equal(Learner.Learn(Commute, Goal.Control, options).Policy.SelectMany(row => row), Learner.Learn(scaled, Goal.Control, options).Policy.SelectMany(row => row));
    }

    [Fact]
    public void A_fault_is_told_with_its_time_and_round()
    {
        var faulty = Commute with { Horizon = 3, Step = (state, _, crowd, _) => (crowd.Time == 2 ? double.NaN : 0, state) };
        Assert.Matches(@"not a finite number.*t = 2.*round 1 ", Assert.Throws<ModelException>(() => Learner.Learn(faulty, Goal.Game, Brief)).Message);
    }
}
