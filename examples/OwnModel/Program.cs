using Mfql;

// Each day a commuter picks tomorrow's route. The train takes an hour; the road, from 15 minutes to 105 as it fills.
var commute = new Simulator
{
    States = Variable.OfLabels("route", "train", "road"),
    Actions = Variable.OfLabels("tomorrow", "train", "road"),
    Discount = 0.9,
    Means = [new("driving", state => state)],
    Step = (state, action, population, random) =>
        (Cost: state == 0 ? 60 : 15 + 90 * population.Mean(), Next: random.NextDouble() < 0.9 ? action : state),
};

foreach (var goal in new[] { Goal.Game, Goal.Control })
{
    var result = Learner.Learn(commute, goal, new() { Method = LearnMethod.Empirical, Samples = 200_000 });
    Console.WriteLine($"{goal}: {100 * result.Statistics["driving"]:0}% drive");
}
