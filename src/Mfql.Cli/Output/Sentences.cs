using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>What results mean, in plain words that are chosen by the numbers.</summary>
internal static class Sentences
{
    /// <summary>Which learner suits a model better than the paper's. On the paper's own benchmark, only control needs a word.</summary>
    public static string? BetterLearner(Model model, IReadOnlyList<Goal> goals) =>
        model.Benchmark is null || model.Horizon is not null
            ? Suitability.Best(model, goals) == LearnMethod.Empirical
                ? "The two-timescale learner is greedy and biased. For this model, --method empirical suits better, or --method actor-critic to stay model-free."
                : "The two-timescale learner is greedy and biased. For this model, --method actor-critic suits better."
            : goals.Contains(Goal.Control) ? "The two-timescale learner's control is biased. For the planner's optimum, use --method priced or --method empirical."
            : null;

    /// <summary>How much work was done, and why it stopped.</summary>
    public static string Stop(Result result)
    {
        if (result.Method == Certifier.Given)
        {
            return "The policy was given. The population is the one that it leads to.";
        }

        var bound = result.StopReason == StopReason.Budget ? "" : "up to ";
        var work = result.Samples is { } samples
            ? $"{Prose.Count(result.Runs.Length, "run")} of {bound}{Prose.Count(samples, "sample")}"
            : Prose.Count(result.Iterations ?? 0, "iteration");
        var reason = result.StopReason switch
        {
            StopReason.Converged => "Converged",
            StopReason.Budget => "Spent its budget",
            StopReason.SmallIncrements => "Stopped on small increments, which do not show convergence",
            StopReason.Stalled => "Stalled short of the tolerance",
            StopReason.Diverged => "Diverged",
            _ => "Interrupted",
        };
        return $"{reason}: {work} in {Numbers.Short(Math.Max(result.Seconds, 0.001), 2)} s.";
    }

    public static string Miss(Result result) => result.StopReason == StopReason.Diverged
        ? "The method diverged. What is shown is its last finite iterate, and not a solution."
        : "The solver missed its tolerance. What is shown is not a solution; its certificates tell how far off it is.";

    /// <summary>What the gap between the mean and the closed form's means.</summary>
    public static string Gap(Model model, Result result, ClosedForm form)
    {
        var gap = result.MeanOf(model.States) - form.Mean;
        var distance = Math.Abs(gap) < 1e-9 ? "equals" : $"is {Numbers.Short(Math.Abs(gap), 2)} {(gap < 0 ? "below" : "above")}";
        return $"The mean {distance} the closed form's {Numbers.Short(form.Mean)}{Cause(model, result, form, Math.Abs(gap))}.";
    }

    public static string Alternatives(Result result)
    {
        var count = result.Alternatives.Length;
        var kind = result.Goal != Goal.Control ? count == 1 ? "equilibrium" : "equilibria" : count == 1 ? "local optimum" : "local optima";
        return $"Other starts found {count} more {kind}, and there may be others. --json has each in full.";
    }

    /// <summary>What selfishness costs, where both goals have a social cost.</summary>
    public static string? Anarchy(ExperimentResults saved)
    {
        if (!saved.IsComplete || saved.Results is not [{ Goal: Goal.Game, Certificate: { } game }, { Goal: Goal.Control, Certificate: { } control } planned])
        {
            return null;
        }

        var costs = $"the social cost is {Numbers.Short(game.SocialCost, 4)} in the game "
            + $"and {Numbers.Short(control.SocialCost, 4)} under control";
        var isExact = saved.Results.All(
            result => result is { StopReason: StopReason.Converged, Method: not ("two-timescale" or "modified-bellman") });
        var ratio = Measures.PriceOfAnarchy(saved) is { } price
            ? $"The price of anarchy {(isExact ? "" : "of these policies ")}is {Numbers.Short(price, 4)}: {costs}."
            : $"The price of anarchy needs two costs that are clearly positive, but {costs}.";
        return planned.Toll.IsEmpty || !isExact || planned.Formulation == Formulation.Stationary
            ? ratio
            : $"{ratio} Charged the toll at each step, selfish agents have the planner's policy as an equilibrium.";
    }

    private static string Cause(Model model, Result result, ClosedForm form, double gap)
    {
        var grid = model.States.Variables[0];
        var interval = result.Intervals.Values.Cast<Interval?>().FirstOrDefault();
        var isPapersLearner = result is { Method: "two-timescale", Samples: not null };
        var isGameOnly = result is { Goal: Goal.Control } and ({ Method: "synchronous" } or { Method: "two-timescale", Samples: null });
        return result switch
        {
            { Method: Certifier.Given } => "",
            { StopReason: StopReason.Interrupted } => ", but the work was cut short",
            _ when isGameOnly => ": this method heads for the game's answer, whatever its rates",
            _ when form.Mean - 2 * form.StandardDeviation < grid.Values.Min() || form.Mean + 2 * form.StandardDeviation > grid.Values.Max() =>
                ": the closed form's population does not fit inside the grid, so the two need not agree",
            { Samples: null, Method: "modified-bellman", Goal: Goal.Control } =>
                ": the modified Bellman equation has another solution than the planner's problem",
            { Samples: null, StopReason: not StopReason.Converged } =>
                ", but the solver has not shown convergence, so the gap may be its own as well as the grid's",
            { Samples: null, Method: not "exact" } => ": the closed form has neither a grid nor a temperature, and the gap comes from those",
            { Samples: null } =>
                ": this result is exact on the grid, and the closed form has continuous states and actions, so any gap is the grid's",
            _ when interval is null => ": one run cannot tell chance from bias, so use --runs to see the spread",
            _ when interval.Value.Low <= form.Mean && form.Mean <= interval.Value.High =>
                ", which the 95% interval covers: these runs are too few to tell the gap from chance",
            _ when gap < grid.Spacing / 10 => ", which is more than chance between runs but under a tenth of the grid's step",
            { Goal: Goal.Control } when isPapersLearner =>
                ", which is more than chance between runs: this learner's control is biased, even with endless training",
            _ => ", which is more than chance between runs: learning has not settled on this budget, or the grid shifts the answer",
        };
    }
}
