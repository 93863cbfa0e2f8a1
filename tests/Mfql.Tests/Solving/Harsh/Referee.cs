using static Mfql.Tests.Extended;

namespace Mfql.Tests;

/// <summary>Checks a result against a harsh model's tables in extended arithmetic. It uses none of the solver's code.</summary>
internal sealed class Referee(HarshModel model)
{
    /// <summary>How far off a population may be, in ℓ¹, and an action, as a share of the terms that decide it.</summary>
    private const double Bound = 1e-7;

    private readonly int count = model.States;

    /// <summary>Whether the population is the policy's own, and each action that it takes is a best response.</summary>
    public bool Accepts(Result result) => result.Timeline.IsEmpty ? IsStationary(result) : IsFlow(result);

    private bool IsStationary(Result result)
    {
        // No product of 200 rates comes near this leak.
        Extended leak = new Extended(1, -1_000_000) * 1;
        var law = Solve(result, leak, 1, state => leak * result.Distribution[state], fromLeft: true);
        var mean = Sum(count, state => law[state] * model.Feature[state]);
        var price = result.Goal == Goal.Game ? 0 : Sum(count, state => law[state] * Mix(result, state, action => model.Slopes[state][action]));
        Extended[] ToGo(Func<int, Extended> paid) => Solve(result, 1 - (Extended)model.Discount, model.Discount, paid, fromLeft: false);
        var values = ToGo(state => Mix(result, state, action => Cost(state, action, mean)) + price * model.Feature[state]);
        var sizes = ToGo(state => Mix(result, state, action => Size(state, action)) + price.Abs);

        return Sum(count, state => (law[state] - result.Distribution[state]).Abs) < Bound && Enumerable.Range(0, count).All(state =>
            Errors(state, mean, values, sizes).Errors.Select((error, action) => result.Policy[state][action] == 0 || error < Bound).All(isBest => isBest));
    }

    private bool IsFlow(Result result)
    {
        List<Extended[]> laws = [[.. Enumerable.Repeat((Extended)1 / count, count)]];
        foreach (var step in result.Timeline.SkipLast(1))
        {
            var (now, next) = (laws[^1], laws[^1].ToArray());
            foreach (var (state, target, chance) in Moves(step))
            {
                next[target] += now[state] * chance;
                next[state] -= now[state] * chance;
            }

            laws.Add(next);
        }

        var (values, sizes) = (new Extended[count], new Extended[count]);
        foreach (var (step, law) in result.Timeline.Zip(laws).Reverse())
        {
            var mean = Sum(count, state => law[state] * model.Feature[state]);
            var judged = Enumerable.Range(0, count).Select(state => Errors(state, mean, values, sizes)).ToList();
            if (Sum(count, state => (law[state] - step.Distribution[state]).Abs + law[state] * Mix(step, state, action => judged[state].Errors[action])) > Bound)
            {
                return false;
            }

            (values, sizes) = (
                [.. judged.Select((best, state) => Cost(state, best.Action, mean) + Ahead(state, best.Action, values))],
                [.. judged.Select((best, state) => Size(state, best.Action) + Ahead(state, best.Action, sizes))]);
        }

        return true;
    }

    /// <summary>A state's best action, and what each action costs more, over the size of the terms in which the two can differ.</summary>
    private (int Action, Extended[] Errors) Errors(int state, Extended mean, Extended[] values, Extended[] sizes)
    {
        var q = Enumerable.Range(0, model.Actions).Select(action => Cost(state, action, mean) + Ahead(state, action, values)).ToArray();
        var best = Enumerable.Range(0, model.Actions).Aggregate((least, action) => q[action] < q[least] ? action : least);
        Extended Terms(int action) => model.Moves[state][action].Aggregate(Size(state, action), (sum, move) => sum + move.Chance * (sizes[move.Next] + sizes[state]));
        return (best, [.. q.Select((entry, action) => (entry - q[best]) / (Terms(action) + Terms(best)))]);
    }

    private Extended Cost(int state, int action, Extended mean) => model.Bases[state][action] + model.Slopes[state][action] * mean;

    private Extended Size(int state, int action) => Math.Abs(model.Bases[state][action]) + Math.Abs(model.Slopes[state][action]);

    private Extended Ahead(int state, int action, Extended[] values) =>
        model.Discount * model.Moves[state][action].Aggregate(values[state], (sum, move) => sum + move.Chance * (values[move.Next] - values[state]));

    private Extended Mix(Outcome outcome, int state, Func<int, Extended> term) => Sum(model.Actions, action => outcome.Policy[state][action] * term(action));

    private IEnumerable<(int State, int Next, Extended Chance)> Moves(Outcome outcome) =>
        from state in Enumerable.Range(0, count)
        from action in Enumerable.Range(0, model.Actions)
        where outcome.Policy[state][action] > 0
        from move in model.Moves[state][action]
        select (state, move.Next, (Extended)outcome.Policy[state][action] * move.Chance);

    /// <summary>Solves with the matrix leak·I + weight·(I − P), by removing one state after another and rerouting the moves through it.</summary>
    private Extended[] Solve(Outcome outcome, Extended leak, Extended weight, Func<int, Extended> right, bool fromLeft)
    {
        var (rates, exits) = (new Extended[count, count], new Extended[count]);
        var (leaks, sides) = (Enumerable.Repeat(leak, count).ToArray(), Enumerable.Range(0, count).Select(right).ToArray());
        Extended Link(int state, int other) => fromLeft ? rates[other, state] : rates[state, other];
        foreach (var (state, next, chance) in Moves(outcome))
        {
            rates[state, next] += weight * chance;
        }

        for (var removed = count - 1; removed >= 0; removed--)
        {
            exits[removed] = leaks[removed] + Sum(removed, next => rates[removed, next]);
            for (var state = 0; state < removed; state++)
            {
                sides[state] += Link(state, removed) * sides[removed] / exits[removed];
                var share = rates[state, removed] / exits[removed];
                leaks[state] += share * leaks[removed];
                for (var next = 0; share.Sign != 0 && next < removed; next++)
                {
                    rates[state, next] += share * rates[removed, next];
                }
            }
        }

        var solution = new Extended[count];
        for (var state = 0; state < count; state++)
        {
            solution[state] = (sides[state] + Sum(state, other => Link(state, other) * solution[other])) / exits[state];
        }

        return solution;
    }
}
