namespace Mfql;

/// <summary>Solves a model with a <see cref="Change"/>: both stationary ends, and then an ordinary horizon between them.</summary>
internal static class Transition
{
    /// <summary>A statistic has arrived once it is within this share of the furthest that it was from its stationary level.</summary>
    private const double Arrived = 0.05;

    /// <summary>The same for the distribution where agents see only means. Its tails come last, and matter to nobody.</summary>
    private const double RoughlyArrived = 0.25;

    /// <summary>A distance below this share of the size of a statistic is within the solvers' tolerance.</summary>
    private const double Still = 1e-5;

    /// <summary>Solves the transition, given a solver for models without a change.</summary>
    public static Result Solve(Model model, Goal goal, SolveOptions options, Func<Model, SolveOptions, Result> solve)
    {
        var (change, horizon) = (model.Change!, model.Horizon!.Value);
        var atRest = new SolveOptions { Starts = options.Starts, Seed = options.Seed };
        var before = solve(change.Before, atRest);

        // Where moves cannot be undone, as with fixed types, the new resting point depends on the old.
        var after = ReferenceEquals(change.Before, change.After) ? before : solve(change.After with { Initial = state => before.Distribution[state] }, atRest);
        var during = model with
        {
            Change = null,
            Initial = state => before.Distribution[state],
            Ending = after,
            Unknowns = [.. model.Unknowns.Select((unknown, index) => unknown with
            {
                Zero = seen => seen.Time == horizon ? after.Statistics[unknown.Name] - seen.Unknown(index) : unknown.Zero(seen),
            })],
        };
        var path = solve(during, options);
        var problem = during.Prepare();
        var selfish = goal == Goal.Game || path.StopReason == StopReason.Interrupted ? null : during with { Ending = Untolled(change.After, after) };
        path = Ended(path) with { Before = before, After = after, Alternatives = [.. path.Alternatives.Select(Ended)] };
        return path with
        {
            StopReason = path.StopReason != StopReason.Converged ? path.StopReason : before.StopReason != StopReason.Converged ? before.StopReason : after.StopReason,
            Warnings = [.. Remarks(before, "Before"), .. ReferenceEquals(before, after) ? [] : Remarks(after, "After"), .. path.Warnings, .. Shortfall(model, path, after)],
        };

        // The solver saw the stationary value as a terminal cost, against which any action is as good as the stationary one.
        Result Ended(Result found)
        {
            var policy = after.Policy.ToCorePolicy();
            var last = problem.FieldOf(found.Timeline[horizon] with { Policy = after.Policy }, horizon);
            var untolled = selfish is null ? null : Certifier.Certify(selfish, found, Goal.Game);
            return found with
            {
                Timeline = found.Timeline.SetItem(horizon, problem.OutcomeOf(last, policy, after.Value)),
                Toll = found.Toll.IsEmpty || after.Toll.IsEmpty ? found.Toll : found.Toll.SetItem(horizon, after.Toll[0]),
                PairToll = found.PairToll.IsEmpty || after.PairToll.IsEmpty ? found.PairToll : found.PairToll.SetItem(horizon, after.PairToll[0]),
                Certificate = untolled is null ? found.Certificate : found.Certificate! with { SocialCost = untolled.SocialCost, Exploitability = untolled.Exploitability },
            };
        }
    }

    /// <summary>A planner's stationary outcome with the value that agents really pay, which has no toll in it.</summary>
    private static Result Untolled(Model model, Result rest) => rest with
    {
        Value = [.. Certifier.Examine(
            model.Prepare().Solvable, Goal.Game, Formulation.Asymptotic, Core.DistributionModule.ofWeights(rest.Distribution), rest.Policy.ToCorePolicy()).Certificate.Value],
    };

    private static IEnumerable<string> Remarks(Result rest, string side) =>
        (rest.StopReason is StopReason.Converged or StopReason.Interrupted ? rest.Warnings : rest.Warnings.Insert(0, "No stationary solution was found to the tolerance."))
        .Select(warning => $"{side} the change: {warning}");

    /// <summary>
    /// The warning that the horizon is too short, which names what is furthest from its stationary level. Prices and actions at
    /// the horizon are the stationary ones by construction, so the step before it counts too.
    /// </summary>
    private static IEnumerable<string> Shortfall(Model model, Result path, Result after)
    {
        var courses = after.Statistics.Select(level => Course(
                level.Key, Arrived, Math.Abs(level.Value), moment => Math.Abs(moment.Statistics.GetValueOrDefault(level.Key, level.Value) - level.Value)))
            .Append(Course(
                "the distribution",
                model.Sight == Sight.Means ? RoughlyArrived : Arrived,
                1,
                moment => moment.Distribution.Zip(after.Distribution, (mass, rest) => Math.Abs(mass - rest)).Sum()));
        return path.StopReason == StopReason.Interrupted ? [] : courses.Where(course => course.Left > course.Allowed).OrderByDescending(course => course.Left).Take(1).Select(course =>
            FormattableString.Invariant(
                $"The horizon is too short to arrive: at its end, {course.Name} still has {100 * course.Left:0}% of the way to go to the new stationary solution. Agents expect that solution from t = {model.Horizon} on, which distorts the path. Use a longer horizon."));

        (string Name, double Left, double Allowed) Course(string name, double allowed, double size, Func<Outcome, double> distance)
        {
            var left = path.Timeline.TakeLast(2).Max(distance);
            return (name, left <= Still * Math.Max(size, Still) ? 0 : left / path.Timeline.Max(distance), allowed);
        }
    }
}
