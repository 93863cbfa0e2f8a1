namespace Mfql.Studies;

/// <summary>The <see cref="StatePanels"/> of each type of agent in turn, or of the whole population where there are no types.</summary>
internal sealed class TypePanels
{
    private readonly List<(string Suffix, StatePanels Panels)> parts;

    public TypePanels(Model model, IReadOnlyList<Result> results) => parts = AgentType.Of(model) is [_, ..] types
        ? [.. types.Where(type => type.Share(results[0]) > 0).Select(type => ($", {type.Name}", new StatePanels(type.Outline, [.. results.Select(type.Within)])))]
        : [("", new(model, results))];

    /// <summary>How states were put together for a field, if they were.</summary>
    public string Grouping(Field field) =>
        Prose.Join(parts[0].Suffix == "" ? null : $"Each type is shown apart{(field.Adds ? ", in shares of that type" : "")}.", parts[0].Panels.Grouping(field));

    public IEnumerable<Panel> At(int time, Field field) => Each(panels => panels.At(time, field));

    public IEnumerable<Panel> Until(int horizon, Field field) => Each(panels => panels.Until(horizon, field));

    private IEnumerable<Panel> Each(Func<StatePanels, IEnumerable<Panel>> draw) =>
        parts.SelectMany(part => draw(part.Panels).Select(panel => panel with { Title = panel.Title + part.Suffix }));
}
