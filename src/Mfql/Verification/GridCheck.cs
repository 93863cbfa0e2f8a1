using static System.FormattableString;
using Checks = Mfql.Core.Verification;

namespace Mfql;

/// <summary>Puts into words where a grid or a time step distorts a model's diffusions.</summary>
internal static class GridCheck
{
    private const string Name = "Grids and time step";

    /// <summary>The most pairs of a state and an action, over all times, that are solved for this check alone. That takes seconds.</summary>
    private const int MostPairsSolved = 250_000;

    /// <summary>The result with a warning for each distortion that its population meets.</summary>
    public static Result Attach(PreparedProblem problem, Result result, CancellationToken cancellationToken)
    {
        if (problem.Source is not Model model || result.StopReason == StopReason.Interrupted)
        {
            return result;
        }

        try
        {
            // A learner that has not finished exploring reaches the ends of any grid, so the exact solution has the last word.
            string[] met = [.. Warnings(model, problem.Frame, result)];
            var exact = met.Length > 0 && !result.Runs.IsEmpty ? Solution(model, result.Goal, cancellationToken) : null;
            return result with { Warnings = [.. result.Warnings, .. exact is null ? met : Warnings(model, problem.Frame, exact)] };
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
            : string.Join(' ', Warnings(model, model.ToFrame(), game)) is { Length: > 0 } warnings ? new(Name, Verdict.Remark, warnings, null)
            : new(Name, Verdict.Passed, "No grid or time step distorts a diffusion at the game's solution.", null);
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

    private static IEnumerable<string> Warnings(Model model, Core.Frame frame, Result result)
    {
        var variables = model.Diffusions.Select(diffusion => model.States.Variables.Single(variable => variable.Name == diffusion.Variable)).ToList();
        var scheme = model.Scheme switch { DiffusionScheme.Moment => Checks.Scheme.Moment, DiffusionScheme.Rounded => Checks.Scheme.Rounded, _ => Checks.Scheme.Euler };
        var motion = new Motion(model);
        Checks.Axis[] axes = [.. variables.Select((variable, index) => new Checks.Axis(
            model.States.With(0, model.States.Variables.IndexOf(variable), 1),
            variable.Count,
            [.. (result.Timeline.IsEmpty ? [result] : result.Timeline.SkipLast(1)).Select((outcome, time) => Traffic(index, outcome, time))]))];
        return variables.Zip(axes).SelectMany(each =>
            Checks.Discretisation.distortions(scheme, result.Timeline.IsEmpty, axes, each.Second).Select(distortion => Describe(distortion, each.First, model)));

        Checks.Traffic Traffic(int diffusion, Outcome outcome, int time)
        {
            var population = new Core.Distribution([.. outcome.Distribution]);
            var crowds = Core.FrameModule.observeAt(time, population, frame);
            return new(population, outcome.Policy.ToCorePolicy(), (state, action) => motion.Increment(diffusion, state, action, new(crowds.Invoke(state))).Increment);
        }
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
