namespace Mfql.Studies;

/// <summary>The report of one experiment on any model.</summary>
internal sealed class ModelReport(Model model, ExperimentResults saved)
{
    /// <summary>The most means, and the most parts of a policy, that are drawn.</summary>
    private const int MostFields = 8;

    /// <summary>The most panels of a policy, unless its first part alone has more.</summary>
    private const int MostPanels = 72;

    private readonly IReadOnlyList<Result> results = saved.Results;
    private readonly TypePanels panels = new(model, saved.Results);

    private readonly Drift drift = new(model, isKnown: saved.Experiment.Source is { Outline: null } or { Code: Model });

    private int LastTime => model.Horizon ?? 0;

    private string? Bands =>
        results[0].Runs.Length > 1 ? $"Any bands and whiskers span the {Prose.Count(results[0].Runs.Length, "run")}." : null;

    public static Page Of(ExperimentResults saved)
    {
        var model = saved.Experiment.Source.Build();
        var report = new ModelReport(model, saved);
        var size = $"{Prose.Count(model.States.Count, "state")} and {Prose.Count(model.Actions.Count, "action")}";
        var time = model.Horizon is { } horizon ? $", over the time steps 0 to {horizon}" : "";
        return new(
            model.Name,
            new Finding(model, saved).Text(),
            new("Explore") { Explorer = new(model, saved.Results, report.drift) },
            new("Results and certificates") { Tables = [.. ResultTables.Of(model, saved)] },
            new("Figures", [.. report.Figures().OfType<Figure>()]),
            SettingsSection.Of(saved.Experiment, saved.MfqlVersion))
        {
            Details = $"{size}{time}. {(saved.Experiment.Learn is null ? "Solved" : "Learned from samples")} by the {saved.Experiment.Method} method.",
            Warnings = [.. saved.Results.SelectMany(result => report.Warnings(result).Select(warning => $"{result.Goal.Title()}: {warning}"))],
        };
    }

    private IEnumerable<string> Warnings(Result result) =>
        result.StopReason == StopReason.Interrupted
            ? result.Warnings.Prepend("The work was interrupted, and this is what it had reached. Resume it with --resume.")
        : saved.Experiment.Missed(result)
            ? result.Warnings.Prepend("The method diverged or missed its tolerance, so what is shown is not a solution.")
        : result.Warnings;

    private IEnumerable<Figure?> Figures() => [Distribution(), MeansOverTime(), Policy(), Value(), Toll(), Costs(), Learning()];

    private Figure Distribution()
    {
        var mass = Field.Mass(model.States);
        var fullest = results.Select(result =>
        {
            var (state, share) = result.Final.Distribution.Index().MaxBy(entry => entry.Item);
            return $"{result.Goal.Title()}: the fullest state{(model.Horizon is null ? "" : " at the end")} is {model.States.Brief(state)}, "
                + $"with {Prose.Number(100 * share)}%.";
        });
        var title = model.Horizon is null ? "Where the population is" : "How the population flows";
        return new("distribution", title, Prose.Join([.. fullest, panels.Grouping(mass), Bands]), [.. panels.Until(LastTime, mass)]);
    }

    private Figure? MeansOverTime()
    {
        var named = Measures.Telling(model).UnionBy(Measures.Named(model).Skip(Measures.StatisticNames(model).Count()), mean => mean.Name)
            .Where(mean => results.All(result => result.Timeline.Select(mean.Of).All(double.IsFinite)));
        var others = Measures.NumericVariables(model.States)
            .Where(place => !model.Means.Any(mean => Measures.IsMeanOf(mean, model.States, place)))
            .Select(place => (Name: $"Mean of {model.States.Variables[place].Name}",
                Of: new Func<Outcome, double>(outcome => outcome.MeanOf(model.States, place))));
        var means = named.Concat(others).ToList();

        // The aggregates are what a transition is asked for.
        var most = model.Change is null ? MostFields : MostPanels;
        return model.Horizon is null or 0 || means.Count == 0 ? null : new(
            "means",
            "Means over time",
            Prose.Join(
                "The population's means at each time step.",
                model.Change is null ? null : "The level lines are their stationary values before and after the change.",
                Omitted(means.Count, "means", most),
                Bands),
            [.. means.Take(most).Select(mean =>
                new Panel(mean.Name, StatePanels.Time, new(mean.Name), [.. results.SelectMany(result => Levels(result, mean.Of).Append(Course(result, mean.Name, mean.Of)))]))]);

        IEnumerable<Series> Levels(Result result, Func<Outcome, double> mean) => result is { Before: { } before, After: { } after }
            ? [Level(result, "before", result.Goal == Goal.Game ? Look.Grey : Look.Purple, mean(before)), Level(result, "after", result.Goal == Goal.Game ? Look.Black : Look.Sky, mean(after))]
            : [];

        Series Level(Result result, string side, Look look, double level) => Series.Level($"{result.Goal.Title()}, at rest {side}", look, 0, LastTime, level);

        Series Course(Result result, string name, Func<Outcome, double> mean) =>
            new(result.Goal.Title(), Mark.LinkedDots, result.Goal.Look(),
                [.. Measures.Course(model, result, name)
                    .Select((at, t) => Point.Spanning(t, result.Runs.Where(run => !run.Timeline.IsEmpty).Select(run => mean(run.Timeline[t]))) with { Y = mean(at) })]);
    }

    private Figure Policy()
    {
        // Where a terminal cost is paid, the last action changes nothing, and no move follows the horizon.
        var last = model.TerminalCost is null ? LastTime : Math.Max(LastTime - 1, 0);
        var arrows = panels.Moves(Math.Max(LastTime - 1, 0), drift).ToList();

        // Arrows say at a glance what a map for each of many labels would.
        var fields = Field.Policy(model).ToList();
        if (arrows.Count > 0 && fields.Count(field => field.Range is not null) > 1)
        {
            fields.RemoveAll(field => field.Range is not null);
        }

        var meaning = fields.Count == 0 ? null
            : fields.TrueForAll(field => field.Range is null) ? "The mean action in each state."
            : fields.TrueForAll(field => field.Range is not null) ? "The probability of a choice in each state."
            : "The probability of a choice, or the mean of a numeric action, in each state.";
        var most = Math.Clamp((MostPanels - arrows.Count) / panels.Until(last, Field.Value).Count(), 1, MostFields);
        var caption = Prose.Join(
            arrows.Count == 0 ? null : "An arrow is the mean move of one step, drawn over the population. A dot is next to none, and nobody reaches a blank cell.",
            meaning, Omitted(fields.Count, "choices", most), panels.Grouping(Field.Value), Bands);
        return new("policy", "How agents act", caption, [.. arrows, .. fields.Take(most).SelectMany(field => panels.Until(last, field))]);
    }

    private Figure Value()
    {
        var caption = Prose.Join(
            "The cost that an agent expects from each state on.",
            Prose.Negation(model),
            results.FirstOrDefault(result => !result.Toll.IsEmpty) is { } tolled
                ? $"{tolled.Goal.Title()}'s includes the toll. To compare the goals, use their social costs."
                : null,
            panels.Grouping(Field.Value),
            Bands);
        return new("value", "Value", caption, [.. panels.At(0, Field.Value)]);
    }

    private Figure? Toll()
    {
        if (results.FirstOrDefault(result => !result.Toll.IsEmpty) is not { } planned)
        {
            return null;
        }

        // The tolls take the values' place, as panels draw fields of outcomes.
        var toll = Field.Value with { Title = "Toll", Label = "Toll per step" };
        var tolled = planned with
        {
            Value = planned.Toll[0],
            Timeline = [.. planned.Timeline.Zip(planned.Toll, (moment, row) => moment with { Value = row })],
            Runs = [],
        };
        var (others, planner) = planned.Goal == Goal.ControlGame ? ("the others of its group", "group") : ("all others", "planner");
        var meaning = Prose.Join(
            $"The cost that an agent in each state puts on {others}, up to a constant. Charged it, selfish agents act as the {planner} would.",
            planned.PairToll.IsEmpty ? null : "It depends on the action too: this is its mean under the policy, and results.json has it whole as pairToll.");
        return new("toll", $"The {planner}'s toll", Prose.Join(meaning, panels.Grouping(toll)),
            [.. new TypePanels(model, [tolled]).Until(LastTime, toll)]);
    }

    private Figure? Costs()
    {
        var certified = results.Where(result => result.Certificate is not null).ToList();
        if (certified.Count == 0)
        {
            return null;
        }

        var caption = Prose.Join(
            Measures.PriceOfAnarchy(saved) is { } price
                ? $"The game's policy costs {Prose.Number(price)} times what control's does."
                : null,
            certified.Count == 2 && IsPlannerDearer(certified)
                ? "Control's stationary population costs more than the game's. The asymptotic planner discounts the future, "
                    + "and so need not end where costs are least; --formulation stationary seeks that."
                : null,
            "Exploitability is what one agent gains by leaving the policy: 0 at an equilibrium, and seldom 0 under a planner.",
            certified.Exists(result => result.Certificate!.OptimalityGap is not null)
                ? "The optimality gap is the same with the toll charged: 0 where the planner's first-order conditions hold."
                : null);
        return new("certificates", "Certificates", caption,
        [
            Bars("What the policy costs", "Cost", ("Social cost", certificate => certificate.SocialCost)),
            Bars("What a best response gains", "Gain", ("Exploitability", certificate => certificate.Exploitability),
                ("Optimality gap", certificate => certificate.OptimalityGap)),
        ]);

        Panel Bars(string title, string label, params (string Name, Func<Certificate, double?> Of)[] measures) =>
            new(title, new("Certificate") { Categories = [.. measures.Select(measure => measure.Name)] }, new(label),
            [
                .. certified.Select(result => new Series(result.Goal.Title(), Mark.Bars, result.Goal.Look(),
                    [.. measures.Select((measure, place) => new Point(place, measure.Of(result.Certificate!) ?? double.NaN))])),
            ]);
    }

    private Figure? Learning()
    {
        if (!results.Any(result => result.Moments().Any()))
        {
            return null;
        }

        var method = saved.Experiment.Learn!.Method;
        var step = method switch { LearnMethod.Empirical => "round of planning", LearnMethod.Synchronous => "iteration", _ => "episode" };
        var caption = Prose.Join(
            $"The learned means, and how far one {step} moves μ and Q, summed over their entries.",
            method == LearnMethod.Empirical
                ? null
                : "The moves shrink with the rates whatever was learned, so small ones do not show convergence.",
            Omitted(model.Means.Count, "means"),
            Bands);
        return new("learning", "The course of learning", caption,
        [
            .. model.Means.Take(MostFields)
                .Select((mean, index) => Course($"Learned {mean.Name}", new(mean.Name), point => point.Means[index])),
            Course("Increment of μ", new("Change of μ", IsLog: true), point => point.PopulationIncrement),
            Course("Increment of Q", new("Change of Q", IsLog: true), point => point.QIncrement),
        ]);

        Panel Course(string title, Axis y, Func<TracePoint, double> value) =>
            new(title, new("Samples of a run", IsLog: true), y,
                [.. results.Select(result => new Series(result.Goal.Title(), Mark.Line, result.Goal.Look(), result.BySamples(value)))]);
    }

    /// <summary>Whether a solved asymptotic planner ends at a higher social cost than the game, by more than a solver's tolerance.</summary>
    public static bool IsPlannerDearer(List<Result> both) =>
        both.OrderBy(result => result.Goal).ToList()
            is [{ Goal: Goal.Game, Certificate.SocialCost: var game }, { Certificate.SocialCost: var planned } control]
        && control is { Formulation: Formulation.Asymptotic, StopReason: StopReason.Converged }
        && planned - game > 1e-6 * Math.Abs(game);

    private static string? Omitted(int count, string what, int most = MostFields) =>
        count > most ? $"Only the first {most} of {count} {what} are drawn." : null;
}
