namespace Mfql.Studies;

/// <summary>What results say, in a few plain sentences: how agents act under each goal, what the difference costs, and how far to trust it.</summary>
internal sealed class Finding(Model model, ExperimentResults saved)
{
    /// <summary>The most parts of a policy that are compared, as each takes a pass over all states and times.</summary>
    private const int MostChoices = 8;

    /// <summary>Numbers that differ by less than this share of their size read alike at three digits.</summary>
    private const double Alike = 2e-3;

    /// <summary>A gap below this share of the values is a solver's tolerance.</summary>
    private const double Exact = 1e-6;

    private readonly List<Result> results = [.. saved.Results.OrderBy(result => result.Goal)];

    public string Text()
    {
        var (acts, ends) = (Conduct(), Consequence());
        var courses = results.ConvertAll(result => $"{acts(result)}, with {ends(result)}");
        var clauses = results.Select((result, index) =>
        {
            var (setting, agents) = result.Goal switch
            {
                Goal.Game => ("In the game", "selfish agents"),
                Goal.Control => ("Under a planner", "agents"),
                _ => ("Where groups cooperate within and compete between", "agents"),
            };
            return $"{setting}, {agents} {(index > 0 && courses[index] == courses[index - 1] ? "do much the same" : courses[index])}";
        });
        return $"{string.Join(". ", clauses)}{Cost()}. {Trust()}";
    }

    private static string Percent(double share) => $"{Prose.Number(Math.Round(100 * share, 2), share is > 0.99 and < 1 ? 4 : 2)}%";

    private static double Mean(Outcome outcome, Func<Outcome, int, double> value) =>
        outcome.Distribution.Select((mass, state) => mass == 0 ? 0 : mass * value(outcome, state)).Sum();

    /// <summary>
    /// A quantity at the time that tells most: where the goals differ most, or else where it peaks.
    /// A statistic that peaks at the start, which the model gave, is shown at the end.
    /// Its contrast is that difference, as a share of the quantity's size.
    /// </summary>
    private (Dictionary<Goal, double> Values, string When, double Contrast, double Size) Compare(Func<Outcome, double> quantity, int last, bool isOutcome = false)
    {
        var courses = results.ConvertAll(result => result.Times().Take(last + 1).Select(quantity).ToArray());
        var spreads = Array.ConvertAll([.. Enumerable.Range(0, last + 1)], time => courses.Max(course => course[time]) - courses.Min(course => course[time]));
        var size = courses.Max(course => course.Max(Math.Abs));
        var contrast = spreads.Max() / size is var share && share > Alike ? share : 0;
        var peak = Enumerable.Range(0, last + 1).MaxBy(time => contrast > 0 ? spreads[time] : Math.Abs(courses[0][time]));
        var time = contrast == 0 && peak == 0 && isOutcome ? last : peak;

        // What is left of 0 by rounding is shown as 0.
        var values = results.Zip(courses, (result, course) => (result.Goal, Math.Abs(course[time]) < Exact * size ? 0 : course[time]));
        return (values.ToDictionary(), model.Horizon is null or 0 ? "" : $" at t = {time}", contrast, size);
    }

    /// <summary>The part of the policy in which the goals differ most, or else the first that is most in use.</summary>
    private Func<Result, string> Conduct()
    {
        var last = Math.Max((model.Horizon ?? 0) - (model.TerminalCost is null ? 0 : 1), 0);
        var parts = Field.Policy(model).Where(field => field.Choice is not null).Take(MostChoices).Select(field =>
        {
            var mean = Compare(outcome => Mean(outcome, field.Of), last);
            if (field.Range is not null)
            {
                return (Weight: mean.Contrast * mean.Size, mean.Size, Says: new Func<Result, string>(
                    result => $"choose {field.Choice} {Percent(mean.Values[result.Goal])} of the time{mean.When}"));
            }

            // In a stationary population, moves up and down cancel, and only their size tells anything.
            const double Cancelled = 0.05;
            var size = Compare(outcome => Mean(outcome, (at, state) => Math.Abs(field.Of(at, state))), last);
            var (shown, sign) = mean.Size < Cancelled * size.Size ? (size, "±") : (mean, "");
            return (Weight: shown.Contrast, Size: 1, Says: result => $"set {field.Choice} to {sign}{Prose.Number(shown.Values[result.Goal])} on average{shown.When}");
        }).ToList();
        return parts.Count == 0 ? _ => "have only one action" : parts.MaxBy(part => (part.Weight, part.Size)).Says;
    }

    /// <summary>The first statistic in which the goals differ, or else the first of all. A model without any has its fullest state.</summary>
    private Func<Result, string> Consequence()
    {
        // A mean of the action alone would say again how agents act.
        var named = Measures.Telling(model)
            .Where(statistic => results.All(result => result.Times().Select(statistic.Of).All(double.IsFinite)))
            .Where(statistic => !model.Means.Any(mean => mean.Name == statistic.Name && IsAction(mean)))
            .Select(statistic => (statistic.Name, Shown: Compare(statistic.Of, Measures.LastTime(model, statistic.Name), isOutcome: true))).ToList();
        if (named.Count == 0)
        {
            var fullest = Compare(outcome => outcome.Distribution.Max(), model.Horizon ?? 0, isOutcome: true);
            return result => $"{Percent(fullest.Values[result.Goal])} of them in the fullest state{fullest.When}";
        }

        var (name, shown) = named.MaxBy(statistic => statistic.Shown.Contrast > 0);
        return result => $"{name} = {Prose.Number(shown.Values[result.Goal])}{shown.When}";

        bool IsAction(Mean mean) => mean.Joint is { } weight && model.Formulas.Of(weight) is not null && Measures.NumericVariables(model.Actions).Any(variable =>
            results[0].Policy.Index().All(row => row.Item.Index().All(
                action => action.Item == 0 || weight(0, row.Index, action.Index) == model.Actions.Value(action.Index, variable))));
    }

    private string Cost()
    {
        if (results is not [{ Goal: Goal.Game, Certificate.SocialCost: var game }, { Goal: Goal.Control, Certificate.SocialCost: var planned }])
        {
            return results is [{ Certificate.SocialCost: var only }] ? $"; the social cost is {Prose.Number(only, 4)}" : "";
        }

        var (from, to) = (Prose.Number(game, 4), Prose.Number(planned, 4));
        return from == to ? $"; the social cost is {from} either way"
            : planned > game ? $"; that raises the social cost from {from} to {to}" + (ModelReport.IsPlannerDearer(results)
                ? ", as this planner discounts the future, and so need not end where costs are least" : "")
            : $"; that lowers the social cost from {from} to {to}"
                + (Measures.PriceOfAnarchy(saved) is { } price ? $", a price of anarchy of {Prose.Number(price, price < 1.1 ? 4 : 3)}" : "");
    }

    private string Trust()
    {
        if (!saved.IsComplete || results.Exists(saved.Experiment.Missed))
        {
            return $"Do not rely on this: {(saved.IsComplete ? "the method diverged or missed its tolerance" : "the work is not finished")}.";
        }

        var learned = results.Max(result => result.Samples) is { } samples ? $"This was learned from {Prose.Count(samples, "sample")} a run" : null;
        if (results.Exists(result => result.Certificate is null))
        {
            return $"{learned ?? "This was computed"} and has no certificate, so its distance from a solution is unknown.";
        }

        var worst = results.MaxBy(result => result.Certificate!.Gap)!;
        var (gap, cost) = (Math.Max(worst.Certificate!.Gap, 0), Math.Abs(worst.Certificate.SocialCost));
        var isExact = results.All(result => result.Certificate!.Gap <= Exact * Mean(result, (at, state) => Math.Abs(at.Value[state])));
        var toll = results.Exists(result => result.Goal != Goal.Game) ? ", with any toll charged" : "";
        var share = isExact || gap > cost ? "" : $" ({Prose.Number(100 * gap / cost, 2)}% of the social cost)";
        var others = results.Sum(result => result.Alternatives.Length) is > 0 and var count ? $", but other starts found {Prose.Count(count, "more solution")}" : "";
        return $"{learned ?? (isExact ? "This is certified on the model's grid" : "This is approximate")}: "
            + $"the average agent gains {(gap == 0 ? "nothing" : $"at most {Prose.Number(gap, 2)}")}{share} by deviating{toll}{others}.";
    }
}
