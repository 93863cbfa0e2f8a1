namespace Mfql.Tests;

/// <summary>A seeded model that is hard on floating point, as plain tables. A cost is its base plus its slope times the one mean.</summary>
internal sealed record HarshModel(double Discount, double[] Feature, double[][] Bases, double[][] Slopes, (int Next, double Chance)[][][] Moves)
{
    /// <summary>The goals that the exact method is tried on, and their horizons.</summary>
    public static (string Name, Goal Goal, int? Horizon)[] Questions { get; } =
        [("game", Goal.Game, null), ("control, asymptotic", Goal.Control, null), ("game, horizon 4", Goal.Game, 4)];

    public int States => Feature.Length;

    public int Actions => Bases[0].Length;

    /// <summary>
    /// A model of 2 to 200 states and 2 to 4 actions. Its costs span 20 orders of magnitude: by state, by pair, or through
    /// a few huge ones. In two thirds of the models, three moves in ten are rare, down to 10⁻³⁰. A quarter of the chains
    /// have the period 2, a quarter have groups that never meet, and a quarter have states that cannot be left.
    /// </summary>
    public static HarshModel Draw(int seed)
    {
        var random = new Random(seed);
        var (states, actions) = (2 * (int)Math.Round(Math.Pow(100, random.NextDouble())), random.Next(2, 5));
        var (costKind, chainKind, hasRareMoves) = (random.Next(3), random.Next(4), random.Next(3) > 0);
        T[] ByState<T>(Func<int, T> draw) => [.. Enumerable.Range(0, states).Select(draw)];
        T[][] ByPair<T>(Func<int, int, T> draw) => ByState(state => Enumerable.Range(0, actions).Select(action => draw(state, action)).ToArray());
        double Size() => Math.Pow(10, 20 * random.NextDouble() - 10);
        double Signed() => 2 * random.NextDouble() - 1;

        var ofState = ByState(_ => Size());
        var sizes = ByPair((state, _) => costKind switch { 0 => ofState[state], 1 => Size(), _ => random.Next(10) == 0 ? 1e20 : 1 });
        var bases = ByPair((state, action) => sizes[state][action] * (costKind == 2 ? random.NextDouble() : Signed()));
        var slopes = ByPair((state, action) => (costKind == 2 ? 1 : sizes[state][action]) * Signed());

        (int, double)[] Row(int state, int action)
        {
            var targets = Enumerable.Range(0, random.Next(1, 3))
                .Select(_ => chainKind switch { 1 => 2 * random.Next(-2, 2) + 1, 2 => 2 * random.Next(-2, 3), _ => random.Next(-3, 4) })
                .Select(step => (state + step + 2 * states) % states).Distinct().ToList();
            var chances = targets.Select(_ => hasRareMoves && random.Next(10) < 3 ? Math.Pow(10, -1 - 29 * random.NextDouble()) : random.Next(1, 9) / 16.0).ToList();
            chances[0] += chainKind == 1 ? 1 - chances.Sum() : 0;
            return chainKind == 3 && state % 7 == 1 ? [] : [.. targets.Zip(chances).Where(move => move.First != state)];
        }

        return new(new[] { 0.5, 0.9, 0.99 }[random.Next(3)], ByState(_ => random.NextDouble()), bases, slopes, ByPair(Row));
    }

    /// <summary>Solves the models of seeds 1 to count with default settings.</summary>
    /// <returns>The seeds that did not claim to have converged, and those that claimed it wrongly.</returns>
    public static (List<int> Missed, List<int> Wrong) Run(int count, Goal goal, int? horizon)
    {
        var (missed, wrong) = (new List<int>(), new List<int>());
        foreach (var seed in Enumerable.Range(1, count))
        {
            var harsh = Draw(seed);
            var result = Solver.Solve(harsh.ToModel() with { Horizon = horizon }, goal);
            if (result.StopReason != StopReason.Converged)
            {
                missed.Add(seed);
            }
            else if (!result.Alternatives.Prepend(result).All(new Referee(harsh).Accepts))
            {
                wrong.Add(seed);
            }
        }

        return (missed, wrong);
    }

    public Model ToModel() => new()
    {
        States = Variable.Grid("x", 0, States - 1, 1),
        Actions = Variable.Grid("a", 0, Actions - 1, 1),
        Discount = Discount,
        Means = [new("m", state => Feature[state])],
        Cost = (state, action, population) => Bases[state][action] + Slopes[state][action] * population.Mean(),
        Transitions = (state, action, _, next) => Array.ForEach(Moves[state][action], move => next.Add(move.Next, move.Chance)),
    };
}
