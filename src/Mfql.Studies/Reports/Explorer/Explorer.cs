using System.Buffers.Binary;
using System.Text.Json;

namespace Mfql.Studies;

/// <summary>The numbers behind the interactive view of a model's results: each field, by goal, time and cell of states.</summary>
internal sealed class Explorer
{
    /// <summary>The most numbers in a page. As text they take 5.3 MB, which leaves room for the figures within 10 MB.</summary>
    private const int MostNumbers = 1_000_000;

    /// <summary>The most cells along a variable, and the most times. A panel has fewer pixels than this across.</summary>
    private const int MostCells = 512;

    /// <summary>Times are thinned no further than this, so that a model of many variables still moves.</summary>
    private const int FewestTimes = 11;

    /// <summary>The decimals of a statistic that are more than rounding.</summary>
    private const int Decimals = 14;

    private const int MostChoices = 8, MostStatistics = 4, LongestText = 80;

    private readonly Model model;
    private readonly IReadOnlyList<Result> results;
    private readonly Drift drift;
    private readonly List<Field> choices;
    private readonly List<Variable> types;

    /// <summary>How many neighbouring points of each variable make a cell.</summary>
    private readonly int[] strides;
    private readonly int[] times;

    public Explorer(Model model, IReadOnlyList<Result> results, Drift drift)
    {
        (this.model, this.results, this.drift) = (model, results, drift);
        choices = [.. Field.Policy(model).Take(MostChoices)];
        types = AgentType.Of(model) is [var type, ..] ? [.. model.States.Variables.Except(type.Outline.States.Variables)] : [];
        var fields = results.Count * (3 + choices.Count + drift.Variables.Length);
        var last = model.Horizon ?? 0;
        (strides, var timeStride) = Coarsen(MostNumbers / fields);
        times = [.. Enumerable.Range(0, Cells(last, timeStride)).Select(frame => frame * timeStride), last];
    }

    public string Caption => Prose.Join(
        "Point at a panel, or move to it with Tab and use the arrow keys, to read its values. States that nobody reaches are blank.",
        strides.Any(stride => stride > 1) ? "To keep the page small, neighbouring states are merged." : null,
        times.Length <= model.Horizon ? $"The slider moves {times[1]} time steps at once." : null);

    /// <summary>The data as JSON, in which no character can end a script element.</summary>
    public string Json()
    {
        var axes = model.States.Variables.Select(Blocks).ToArray();
        var cellOf = new int[model.States.Count];
        foreach (var (place, blocks) in axes.Index())
        {
            var blockOf = new int[model.States.Variables[place].Count];
            blocks.Index().ToList().ForEach(block => Array.ForEach(block.Item, point => blockOf[point] = block.Index));
            for (var state = 0; state < cellOf.Length; state++)
            {
                cellOf[state] = cellOf[state] * blocks.Length + blockOf[model.States.Point(state, place)];
            }
        }

        var cells = axes.Aggregate(1, (count, blocks) => count * blocks.Length);
        var statistics = Measures.Telling(model).Take(MostStatistics).ToList();
        return JsonSerializer.Serialize(new
        {
            times,
            nobody = Field.Nobody,
            variables = model.States.Variables.Zip(axes, Describe),
            goals = results.Select(result => new
            {
                name = result.Goal.Title(),
                look = (int)result.Goal.Look(),
                statistics = times.Select(time => string.Join(", ", statistics
                    .Where(statistic => !Measures.IsIdle(model, statistic.Name, time))
                    .Select(statistic => $"{Short(statistic.Name)} = {Prose.Number(Math.Round(statistic.Of(result.Times()[time]), Decimals))}"))),
                fields = Tabulate(result, cells, cellOf),
            }),
        });
    }

    private static int Cells(int points, int stride) => (points + stride - 1) / stride;

    private static string Short(string text) => Prose.Visible(text.Length > LongestText ? text[..LongestText] + "…" : text);

    /// <summary>Merges points along whichever variable, or time, has the most cells, until all fit. Types are never merged.</summary>
    private (int[] Strides, int TimeStride) Coarsen(int room)
    {
        int[] counts = [.. model.States.Variables.Select(variable => variable.Count), (model.Horizon ?? 0) + 1];
        int[] fewest = [.. model.States.Variables.Select(variable => types.Contains(variable) ? variable.Count : 1), FewestTimes];
        var steps = Array.ConvertAll(counts, count => Cells(count, MostCells));
        var places = Enumerable.Range(0, counts.Length).Reverse().ToList();
        while (places.Aggregate(1.0, (size, place) => size * Kept(place)) > room)
        {
            steps[places.Where(place => Kept(place) > fewest[place]).MaxBy(Kept)]++;
        }

        return (steps[..^1], steps[^1]);

        int Kept(int place) => Cells(counts[place], steps[place]);
    }

    /// <summary>The points of each cell along a variable, in rising order.</summary>
    private int[][] Blocks(Variable variable, int place) =>
        [.. Enumerable.Range(0, variable.Count).OrderBy(point => variable.Values[point]).Chunk(strides[place])];

    private object Describe(Variable variable, int[][] blocks) => new
    {
        name = Short(variable.Name),
        isType = types.Contains(variable),
        isLabels = !variable.Labels.IsEmpty,
        isLines = StatePanels.TellsLinesApart(variable),
        places = blocks.Select(block => block.Average(point => variable.Values[point])),
        sizes = blocks.Select(block => block.Length),
        firsts = blocks.Select(block => Short(variable.Brief(block[0]))),
        lasts = blocks.Select(block => Short(variable.Brief(block[^1]))),
    };

    /// <summary>Each field of a result, as little-endian 32-bit numbers by time and then cell.</summary>
    private IEnumerable<object> Tabulate(Result result, int cells, int[] cellOf)
    {
        var tables = new List<(string Title, int? Moves, Field Field, byte[] Bytes)>();
        foreach (var (frame, time) in times.Index())
        {
            foreach (var (index, (field, moves)) in FieldsAt(result, time).Index())
            {
                if (frame == 0)
                {
                    tables.Add((Short(field.Title), moves, field, new byte[sizeof(float) * times.Length * cells]));
                }

                foreach (var (cell, value) in field.Grouped(result.Times()[time], cells, state => cellOf[state]).Index())
                {
                    BinaryPrimitives.WriteSingleLittleEndian(tables[index].Bytes.AsSpan(sizeof(float) * (frame * cells + cell)), (float)value);
                }
            }
        }

        return tables.Select(table => new { title = table.Title, moves = table.Moves, isChance = table.Field.Range is not null, numbers = table.Bytes });
    }

    /// <summary>The population comes first. A field of moves comes with the place of its variable.</summary>
    private IEnumerable<(Field Field, int? Moves)> FieldsAt(Result result, int time)
    {
        var isLast = time == model.Horizon;
        yield return (Field.Mass(model.States) with { Title = "Share of the population" }, null);
        foreach (var choice in choices)
        {
            // Where a terminal cost is paid, the last action changes nothing.
            yield return (isLast && model.TerminalCost is not null ? choice with { Of = (_, _) => double.NaN } : choice, null);
        }

        var changes = isLast || drift.Variables.Length == 0 ? null : drift.Of(result.Times()[time], time);
        foreach (var (index, place) in drift.Variables.Index())
        {
            yield return (new($"Mean change of {model.States.Variables[place].Name}", "", (_, state) => changes?[index][state] ?? double.NaN), place);
        }

        yield return (Field.Value, null);
        if (!result.Toll.IsEmpty)
        {
            yield return (new(result.PairToll.IsEmpty ? "Toll" : "Mean toll", "", (_, state) => result.Toll[time][state]), null);
        }
    }
}
