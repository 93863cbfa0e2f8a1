using static System.FormattableString;
using Checks = Mfql.Core.Verification;

namespace Mfql;

/// <summary>Puts into words where a grid or a time step distorts a model's diffusions.</summary>
internal static class GridCheck
{
    private const string Name = "Grids and time step";

    /// <summary>The most pairs of a state and an action, over all times, that are solved for this check alone. That takes seconds.</summary>
    private const int MostPairsSolved = 250_000;

    /// <summary>The share of the population whose interpolated target may lie past an end without a warning.</summary>
    private const double NotableOvershoot = 0.01;

    /// <summary>Whether a model puts anything continuous on a grid.</summary>
    public static bool Applies(Model model) => model is not { Diffusions: [], Formulas.Overshoots: [] };

    /// <summary>The result with a warning for each distortion that its population meets.</summary>
    public static Result Attach(PreparedProblem problem, Result result, CancellationToken cancellationToken)
    {
        if (problem.Source is not Model model || !Applies(model) || result.StopReason == StopReason.Interrupted)
        {
            return result;
        }

        try
        {
            // A learner that has not finished exploring reaches the ends of any grid, so the exact solution has the last word.
            string[] met = [.. Warnings(problem, result)];
            var exact = met.Length > 0 && !result.Runs.IsEmpty ? Solution(model, result.Goal, cancellationToken) : null;
            return result with { Warnings = [.. result.Warnings, .. exact is null ? met : Warnings(problem, exact)] };
        }
        catch (ModelException error)
        {
            return result with { Warnings = result.Warnings.Add($"The grids could not be checked. {error.Message}") };
        }
    }

    /// <summary>Whether a grid is wide enough depends on where agents choose to go, so this solves the game.</summary>
    public static Finding Verify(Model model, CancellationToken cancellationToken)
    {
        var game = Solution(model, Goal.Game, cancellationToken);
        cancellationToken.ThrowIfCancellationRequested();
        return game is null ? new(Name, Verdict.Skipped, "It needs the game's solution, which was not found at once. Solving or learning the model makes this check.", null)
            : string.Join(' ', Warnings(model.Prepare(), game)) is { Length: > 0 } warnings ? new(Name, Verdict.Remark, warnings, null)
            : new(Name, Verdict.Passed, "No grid or time step distorts the dynamics at the game's solution.", null);
    }

    /// <summary>The exact method's answer, unless the model is too large or cannot be solved. The moment scheme stands in for Euler's.</summary>
    private static Result? Solution(Model model, Goal goal, CancellationToken cancellationToken)
    {
        try
        {
            var isSmall = (double)model.States.Count * model.Actions.Count * (1.0 + (model.Horizon ?? 0)) <= MostPairsSolved;
            var solved = isSmall ? Solver.Solve(model.HasKernel ? model : model with { Scheme = DiffusionScheme.Moment }, goal, new() { Starts = 1 }, cancellationToken) : null;
            return solved?.StopReason == StopReason.Interrupted ? null : solved;
        }
        catch (Exception error) when (error is ModelException or ArgumentException)
        {
            return null;
        }
    }

    private static IEnumerable<string> Warnings(PreparedProblem problem, Result result)
    {
        var model = (Model)problem.Source;
        var steps = (result.Timeline.IsEmpty ? [result] : result.Timeline.SkipLast(1)).Select((outcome, time) => (Field: problem.FieldOf(outcome, time), Policy: outcome.Policy.ToCorePolicy()));
        var (motion, places) = (problem.Compiled!.NewMotion(), model.Diffusions.Select(diffusion => model.States.IndexOf(diffusion.Variable)).ToList());
        Checks.Axis[] axes = [.. places.Select((place, index) => new Checks.Axis(
            model.States.Stride(place),
            model.States.Variables[place].Count,
            [.. steps.Select(step => new Checks.Traffic(new(step.Field.Masses), step.Policy, (state, action) => motion.IncrementAt(index, state, action, step.Field.Crowd(state))))]))];
        var distortions = places.Zip(axes).SelectMany(each => Checks.Discretisation.distortions((Core.Scheme)model.Scheme, result.Timeline.IsEmpty, axes, each.Second)
            .Select(distortion => Describe(distortion, model.States.Variables[each.First], model)));
        return distortions.Concat(
            from overshoot in model.Formulas.Overshoots
            where model.Transitions is not null && model.Formulas.Of(model.Transitions) is not null
            let chances = new Core.Tabulation(model.States.Count, model.Actions.Count, [overshoot.Chance], true)
            let mass = steps.Select(step => Core.Dense.dot(step.Field.Masses, Core.ChainModule.average(step.Policy, chances.Tables(step.Field)[0].Values))).DefaultIfEmpty().Max()
            where mass >= NotableOvershoot
            select Invariant($"The grid cuts off {overshoot.Variable}: in one step, {100 * mass:0.#}% of the population aims past an end and is put at that end. Widen the grid, or clamp the target if that end is meant as a wall."));
    }

    private static string Describe(Checks.Distortion distortion, Variable variable, Model model)
    {
        var finer = model.Scheme == DiffusionScheme.Rounded ? "Use a finer grid, or the moment scheme." : "Use a finer grid.";
        return distortion switch
        {
            Checks.Distortion.CutOff { isUpper: var isUpper } => Invariant(
                $"The grid cuts off {variable.Name} at its {(isUpper ? "upper" : "lower")} end, {variable.Text(isUpper ? variable.Count - 1 : 0)}: the population reaches it and is held back. Widen the grid, unless that end is meant as a wall."),
            Checks.Distortion.LongStep { stiffness: var stiffness } => Invariant(
                $"The time step is too long for {variable.Name}: one step changes its drift by {100 * stiffness:0}%. Shorten the time step to about {0.1 * model.TimeStep / stiffness:G2}."),
            Checks.Distortion.WrongVariance { ratio: var ratio } => Invariant(
                $"The grid of {variable.Name} is too coarse: a step on it has {ratio:0.##} times the variance of the diffusion. {finer}"),
            _ => Invariant(
                $"The grid of {variable.Name} is too coarse: rounding to it changes the drift by {100 * ((Checks.Distortion.LostDrift)distortion).share:0}%. {finer}"),
        };
    }
}
