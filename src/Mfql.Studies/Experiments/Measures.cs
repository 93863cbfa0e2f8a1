namespace Mfql.Studies;

/// <summary>The few numbers that sum up a result.</summary>
internal static class Measures
{
    /// <summary>The most entries of an indexed mean that tables list. JSON has them all.</summary>
    private const int MostEntries = 12;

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
        // In a transition the two start from different populations, so their costs do not compare.
        saved.IsComplete && saved.Experiment.Source.Changes.Count == 0 && saved.Results.OrderBy(result => result.Goal).ToList() is [{ Goal: Goal.Game } game, { Goal: Goal.Control } control, ..]
            ? Certifier.PriceOfAnarchy(game, control)
            : null;

    /// <summary>The places of the variables whose values are numbers.</summary>
    public static IEnumerable<int> NumericVariables(Space space) =>
        Enumerable.Range(0, space.Variables.Length).Where(place => space.Variables[place].Labels.IsEmpty);

    /// <summary>Whether a named mean is just the mean of a state variable.</summary>
    public static bool IsMeanOf(Mean mean, Space states, int variable) =>
        mean.Joint is null && Enumerable.Range(0, states.Count).All(state => mean.Of(state) == states.Value(state, variable));

    /// <summary>The names of a model's statistics: its means, its unknowns, and its definitions that read only those.</summary>
    public static IEnumerable<string> StatisticNames(Model model) => model.AggregateNames.Concat(model.Statistics.Select(statistic => statistic.Name));

    /// <summary>The variables by which a mean is indexed.</summary>
    public static List<Variable> AxesOf(Model model, Mean mean) => [.. model.Axes(mean).Select(axis => axis.Space.Variables[axis.Index])];

    /// <summary>The statistics, and then the entries of each small indexed mean, as in "m[old]". One that is undefined is NaN.</summary>
    public static IEnumerable<(string Name, Func<Outcome, double> Of)> Named(Model model) => StatisticNames(model)
        .Select(name => (name, new Func<Outcome, double>(outcome => outcome.Statistics.GetValueOrDefault(name, double.NaN))))
        .Concat(
            from mean in model.Means
            where mean.By.Count > 0
            let axes = new Space(AxesOf(model, mean))
            where axes.Count <= MostEntries
            from entry in Enumerable.Range(0, axes.Count)
            select (
                $"{mean.Name}[{string.Join(", ", axes.Variables.Select((variable, place) => variable.Text(axes.Point(entry, place))))}]",
                new Func<Outcome, double>(outcome => outcome.Entries.TryGetValue(mean.Name, out var entries) ? entries[entry] : double.NaN)));

    /// <summary>The statistics that sum up a population, prices first. The total of an indexed mean is seldom one.</summary>
    public static IEnumerable<(string Name, Func<Outcome, double> Of)> Telling(Model model) => Named(model)
        .Take(StatisticNames(model).Count())
        .Where(statistic => !model.Means.Any(mean => mean.Name == statistic.Name && mean.By.Count > 0))
        .OrderByDescending(statistic => model.Unknowns.Any(unknown => unknown.Name == statistic.Name));

    /// <summary>Whether a statistic, or an entry of one, means nothing at a time: it is a mean of the last action, for which a terminal cost leaves no use.</summary>
    public static bool IsIdle(Model model, string name, int time) => time == model.Horizon && model.TerminalCost is not null && model.Means.Any(
        mean => mean.Name == name.Split('[')[0] && (mean.By.Any(variable => model.Actions.IndexOf(variable) >= 0)
            || mean.Joint is { } joint && model.Formulas.Of(joint)?.Reads.HasFlag(Core.Reads.Action) == true));

    /// <summary>The moments of a result at which a statistic means something.</summary>
    public static IEnumerable<Outcome> Course(Model model, Result result, string name) => result.Timeline.Where((_, time) => !IsIdle(model, name, time));

    /// <summary>The last time at which a statistic means something, which is 0 without a horizon.</summary>
    public static int LastTime(Model model, string name) => model.Horizon is > 0 and int horizon ? horizon - (IsIdle(model, name, horizon) ? 1 : 0) : 0;

    /// <summary>The statistics and each numeric variable's moments, at the end of any horizon, then errors and certificates, and last any entries.</summary>
    public static IReadOnlyDictionary<string, double> Of(Model model, Result result)
    {
        var (states, last, form) = (model.States, result.Final, ClosedFormOf(model, result));
        List<(string Name, double? Value)> all = [.. Named(model).Select(named => (named.Name, (double?)named.Of(result.Timeline.ElementAtOrDefault(LastTime(model, named.Name)) ?? last)))];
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
            ("clearing_residual", result.Certificate?.ClearingResidual),
        ]);
        return Prose.Distinct(all.Select(measure => measure.Name))
            .Zip(all, (name, measure) => (name, Value: measure.Value ?? double.NaN))
            .Where(measure => double.IsFinite(measure.Value))
            .OrderBy(measure => measure.name.EndsWith(']'))
            .Named();
    }
}
