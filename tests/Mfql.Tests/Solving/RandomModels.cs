namespace Mfql.Tests;

/// <summary>Seeded random models with the population in both cost and kernel, and how often the exact method solves them.</summary>
internal static class RandomModels
{
    /// <summary>What the gap and the residual must reach.</summary>
    public const double Target = 1e-8;

    /// <summary>The game, and control in both formulations.</summary>
    public static (Goal Goal, Formulation Formulation)[] Questions { get; } =
        [(Goal.Game, Formulation.Asymptotic), (Goal.Control, Formulation.Asymptotic), (Goal.Control, Formulation.Stationary)];

    /// <summary>A model of 2 to 20 states and 2 to 5 actions.</summary>
    public static Model Draw(int seed)
    {
        var random = new Random(seed);
        return Draw(random, random.Next(2, 21), random.Next(2, 6));
    }

    /// <summary>
    /// The model reads one to three means, and half of the models read the density too. A third of them charge for
    /// crowding, which is monotone; a third reward it; and a third have couplings of any sign that depend on the action.
    /// Each row of the kernel moves between two random laws as the population changes. Half of the kernels have at most
    /// three successors in each law, so that many policies give reducible or periodic chains.
    /// </summary>
    public static Model Draw(Random random, int states, int actions)
    {
        double[] Signed(int count) => [.. Enumerable.Range(0, count).Select(_ => 2 * random.NextDouble() - 1)];
        double[][] Table(int rows, int columns) => [.. Enumerable.Range(0, rows).Select(_ => Signed(columns))];

        var (means, seesDensity, kind, sparse) = (random.Next(1, 4), random.Next(2) == 0, random.Next(3), random.Next(2) == 0);
        var (pairs, strength) = (states * actions, 0.5 + 2.5 * random.NextDouble());
        var (features, costs, couplings, pulls) = (Table(means, states), Signed(pairs), Table(pairs, means + 1), Table(pairs, means + 1));
        var laws = Enumerable.Range(0, 2 * pairs).Select(_ => Law(random, states, sparse ? random.Next(1, 4) : states)).ToArray();

        double Seen(Population population, int index) => index < means ? population.Mean(index) : seesDensity ? population.Density : 0;

        double Weighted(double[] weights, Population population)
        {
            var sum = 0.0;
            for (var index = 0; index <= means; index++)
            {
                sum += weights[index] * Seen(population, index);
            }

            return sum;
        }

        var crowding = Enumerable.Range(0, states).Select(state => features.Select(feature => feature[state]).Append(1).ToArray()).ToArray();
        return new()
        {
            States = Variable.Grid("x", 0, states - 1, 1),
            Actions = Variable.Grid("a", 0, actions - 1, 1),
            Discount = new[] { 0.5, 0.9, 0.95, 0.99 }[random.Next(4)],
            Means = [.. features.Select((feature, index) => new Mean($"m{index}", state => feature[state]))],
            Sight = seesDensity ? Sight.Density : Sight.Means,
            Cost = (state, action, population) => costs[state * actions + action] + strength * kind switch
            {
                0 => Weighted(crowding[state], population),
                1 => -Weighted(crowding[state], population),
                _ => Math.Sin(2 * Weighted(couplings[state * actions + action], population)),
            },
            Transitions = (state, action, population, next) =>
            {
                var pair = state * actions + action;
                var share = 1 / (1 + Math.Exp(-4 * Weighted(pulls[pair], population)));
                foreach (var (target, probability) in laws[2 * pair])
                {
                    next.Add(target, share * probability);
                }

                foreach (var (target, probability) in laws[2 * pair + 1])
                {
                    next.Add(target, (1 - share) * probability);
                }
            },
        };
    }

    /// <summary>Solves the models of seeds 1 to count with default settings, and certifies each answer afresh.</summary>
    /// <returns>The seeds that missed the target, and those among them that claimed to have converged.</returns>
    public static (List<int> Missed, List<int> Unannounced) Run(int count, Goal goal, Formulation formulation)
    {
        var (missed, unannounced) = (new List<int>(), new List<int>());
        foreach (var seed in Enumerable.Range(1, count))
        {
            var model = Draw(seed);
            var result = Solver.Solve(model, goal, new() { Formulation = formulation });
            var converged = result.StopReason == StopReason.Converged;
            if (!converged || !Reaches(Certifier.Certify(model, result, goal, formulation)))
            {
                missed.Add(seed);
                unannounced.AddRange(converged ? [seed] : []);
            }
        }

        return (missed, unannounced);
    }

    private static bool Reaches(Certificate certificate) =>
        (certificate.OptimalityGap ?? certificate.Exploitability) <= Target && certificate.StationarityResidual <= Target;

    private static (int Target, double Probability)[] Law(Random random, int states, int successors)
    {
        var targets = Enumerable.Range(0, states).ToArray();
        random.Shuffle(targets);
        var weights = targets.Take(successors).Select(_ => Math.Pow(random.NextDouble(), 3) + 1e-3).ToArray();
        var total = weights.Sum();
        return [.. targets.Zip(weights, (target, weight) => (target, weight / total))];
    }
}
