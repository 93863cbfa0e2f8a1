using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>A number that describes an outcome.</summary>
/// <param name="Label">Its name in tables.</param>
/// <param name="Of">Its value for a result, a run or a moment.</param>
/// <param name="Statistic">The statistic that it is, if any.</param>
/// <param name="Variable">The state variable that it is the mean of, if any.</param>
internal sealed record Quantity(string Label, Func<Outcome, double> Of, string? Statistic = null, int? Variable = null)
{
    /// <summary>The statistics, and the mean of each numeric variable that is not among them.</summary>
    public static List<Quantity> MeansOf(Model model)
    {
        var (states, numeric) = (model.States, Measures.NumericVariables(model.States).Cast<int?>().ToList());
        var named = Measures.Named(model).Select((statistic, index) =>
        {
            var variable = numeric.Find(place => index < model.Means.Count && Measures.IsMeanOf(model.Means[index], states, place!.Value));
            var label = variable is { } place ? $"Mean of {states.Variables[place].Name} ({statistic.Name})" : statistic.Name;
            return new Quantity(label, statistic.Of, statistic.Name, variable);
        }).ToList();
        var others = numeric.Except(named.Select(mean => mean.Variable)).OfType<int>()
            .Select(place => new Quantity($"Mean of {states.Variables[place].Name}", outcome => outcome.MeanOf(states, place), null, place));
        return [.. named, .. others];
    }

    public static IEnumerable<Quantity> DeviationsOf(Model model) => Measures.NumericVariables(model.States).Select(place => new Quantity(
        model.States.Variables.Length == 1 ? "Standard deviation" : $"Standard deviation of {model.States.Variables[place].Name}",
        outcome => outcome.StandardDeviationOf(model.States, place)));
}
