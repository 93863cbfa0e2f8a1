namespace Mfql.Studies;

/// <summary>The few numbers that sum up a result.</summary>
internal static class Measures
{
    /// <summary>The closed form that a result should be near, if the model is the benchmark and has one.</summary>
    public static ClosedForm? ClosedFormOf(Model model, Result result) => SeekClosedForm(model, result).Form;

    /// <summary>The closed form, or else why the benchmark's parameters allow none. Other models have neither.</summary>
    public static (ClosedForm? Form, string? Obstacle) SeekClosedForm(Model model, Result result)
    {
        try
        {
            var benchmark = model.Horizon is null ? model.Benchmark : null;
            return (benchmark?.Solution(result.Goal, result.Formulation ?? Formulation.Asymptotic), null);
        }
        catch (ArgumentException error)
        {
            return (null, error.Message);
        }
    }

    public static double? PriceOfAnarchy(ExperimentResults saved) =>
        saved.IsComplete && saved.Results.OrderBy(result => result.Goal).ToList() is [var game, var control]
            ? Certifier.PriceOfAnarchy(game, control)
            : null;

    /// <summary>The places of the variables whose values are numbers.</summary>
    public static IEnumerable<int> NumericVariables(Space space) =>
        Enumerable.Range(0, space.Variables.Length).Where(place => space.Variables[place].Labels.IsEmpty);

    /// <summary>Whether a named mean is just the mean of a state variable.</summary>
    public static bool IsMeanOf(Mean mean, Space states, int variable) =>
        Enumerable.Range(0, states.Count).All(state => mean.Of(state) == states.Value(state, variable));

    /// <summary>The named means and each numeric variable's moments, at the horizon if any, then errors and certificates.</summary>
    public static IReadOnlyDictionary<string, double> Of(Model model, Result result)
    {
        var (states, last, form) = (model.States, result.Final, ClosedFormOf(model, result));
        List<(string Name, double? Value)> all = [.. model.Means.Select(mean => (mean.Name, (double?)last.Statistics[mean.Name]))];
        foreach (var variable in NumericVariables(states))
        {
            var isNamed = model.Means.Any(mean => IsMeanOf(mean, states, variable));
            all.Add(($"mean_{states.Variables[variable].Name}", isNamed ? null : last.MeanOf(states, variable)));
            all.Add(($"sd_{states.Variables[variable].Name}", last.StandardDeviationOf(states, variable)));
        }

        all.AddRange([
            ("closed_form_mean", form?.Mean),
            ("control_error", form?.ControlError(result)),
            ("social_cost", result.Certificate?.SocialCost),
            ("exploitability", result.Certificate?.Exploitability),
            ("optimality_gap", result.Certificate?.OptimalityGap),
            ("stationarity_residual", result.Certificate?.StationarityResidual),
        ]);
        return Prose.Distinct(all.Select(measure => measure.Name))
            .Zip(all, (name, measure) => (name, Value: measure.Value ?? double.NaN))
            .Where(measure => double.IsFinite(measure.Value))
            .Named();
    }
}
