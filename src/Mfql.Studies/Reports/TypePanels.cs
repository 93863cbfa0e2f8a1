namespace Mfql.Studies;

/// <summary>The <see cref="StatePanels"/> of each type of agent in turn, or of the whole population where there are no types.</summary>
internal sealed class TypePanels(Model model, IReadOnlyList<Result> results)
{
    private readonly List<(string Suffix, StatePanels Panels, int[]? States)> parts = AgentType.Of(model) is [_, ..] types
        ? [.. types.Where(type => type.Share(results[0]) > 0)
            .Select(type => ($", {type.Name}", new StatePanels(type.Outline, [.. results.Select(type.Within)]), type.States))]
        : [("", new(model, results), null)];

    /// <summary>How states were put together for a field, if they were.</summary>
    public string Grouping(Field field) =>
        Prose.Join(parts[0].Suffix == "" ? null : $"Each type is shown apart{(field.Adds ? ", in shares of that type" : "")}.", parts[0].Panels.Grouping(field));

    public IEnumerable<Panel> At(int time, Field field) => Each(panels => panels.At(time, field));

    public IEnumerable<Panel> Until(int horizon, Field field) => Each(panels => panels.Until(horizon, field));

    /// <summary>On a plane along which agents move, arrows over the population at three moments up to a time. Elsewhere, nothing.</summary>
    public IEnumerable<Panel> Moves(int horizon, Drift drift)
    {
        var names = Array.ConvertAll(drift.Variables, place => model.States.Variables[place].Name);
        return !parts[0].Panels.IsPlaneOf(names) ? [] :
            from time in StatePanels.Moments(horizon)
            let changes = results.Select(result => drift.Of(result.Times()[time], time)).ToList()
            from part in parts
            from goal in Enumerable.Range(0, results.Count)
            let panel = part.Panels.Moves(goal, time, name => Array.IndexOf(names, name) is >= 0 and var index
                ? state => changes[goal][index][part.States?[state] ?? state]
                : _ => 0)
            select panel with { Title = panel.Title + part.Suffix };
    }

    private IEnumerable<Panel> Each(Func<StatePanels, IEnumerable<Panel>> draw) =>
        parts.SelectMany(part => draw(part.Panels).Select(panel => panel with { Title = panel.Title + part.Suffix }));
}
