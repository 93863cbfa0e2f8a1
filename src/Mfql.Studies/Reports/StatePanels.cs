namespace Mfql.Studies;

/// <summary>Shows a field in the way that suits the states: curves over one variable, heat maps or a fan of curves over two, and bars for labels.</summary>
internal sealed class StatePanels(Model model, IReadOnlyList<Result> results)
{
    public static readonly Axis Time = new("Time step t") { IsWhole = true };

    /// <summary>The most states of several variables that are shown as bars.</summary>
    private const int MostBars = 8;

    /// <summary>The most categories with a bar each. More are shown as dots.</summary>
    private const int MostBarred = 40;

    private const int MostLines = (int)Look.Black;
    private const int MostVariables = 6;

    private readonly Space states = model.States;

    /// <summary>The places of the variables that have more than one point, or of the first if none has.</summary>
    private readonly int[] varying = [.. Enumerable.Range(0, model.States.Variables.Length)
        .Where(place => model.States.Variables[place].Count > 1).DefaultIfEmpty()];

    /// <summary>How states were put together for a field, if they were.</summary>
    public string? Grouping(Field field) =>
        IsFan ? null
        : IsPlane ? varying.Any(place => states.Variables[place].Count > HeatMap.MostCells) ? "Neighbouring states are averaged." : null
        : varying.Length == 1 || IsFew ? null
        : $"Each panel has one variable{(varying.Length > MostVariables ? $", of the first {MostVariables}" : "")}: the others are "
            + (field.Adds ? "summed out." : "averaged out, weighted by the population.");

    private bool IsFew => varying.Length > 1 && states.Count <= MostBars;

    private bool IsPlane => varying.Length == 2 && !IsFew;

    /// <summary>Whether the plane is better shown as a curve over one variable for each point of the other.</summary>
    private bool IsFan => IsPlane && varying.Any(place => TellsLinesApart(states.Variables[place]))
        && varying.Any(place => states.Variables[place].Labels.IsEmpty);

    /// <summary>Whether a variable is a few labels, or a few levels of an AR(1) shock, which read best as a line for each.</summary>
    public static bool TellsLinesApart(Variable variable) => variable.Count <= MostLines && (!variable.Labels.IsEmpty || variable.Chain is not null);

    /// <summary>The times at which a plane is shown.</summary>
    public static IEnumerable<int> Moments(int horizon) => new[] { 0, horizon / 2, horizon }.Distinct();

    /// <summary>Whether the states are shown as heat maps, with one of these variables along a side.</summary>
    public bool IsPlaneOf(string[] names) => IsPlane && !IsFan && varying.Any(place => names.Contains(states.Variables[place].Name));

    /// <summary>The field of each result at one time.</summary>
    public IEnumerable<Panel> At(int time, Field field)
    {
        var title = field.Title + When(time);
        return IsFan ? results.Select(result => Fan($"{result.Goal.Title()}: {title}", field, Moment(result, time)))
            : IsPlane ? results.Select(result => Plane($"{result.Goal.Title()}: {title}", field, Moment(result, time)))
            : Sides().Select(
                side => new Panel(title, side.Axis, field.Axis, [.. results.SelectMany(result => Along(side, field, result, time))]));
    }

    /// <summary>The field of each result up to a time: a line for each of a few labels, a heat map, or three moments of a plane.</summary>
    public IEnumerable<Panel> Until(int horizon, Field field)
    {
        if (IsPlane || horizon == 0)
        {
            return Moments(horizon).SelectMany(time => At(time, field));
        }

        var times = HeatMap.Places(horizon + 1);
        return Sides().SelectMany(side => results.Select(result =>
        {
            var (title, values) = ($"{result.Goal.Title()}: {field.Title}", result.Timeline.Select(moment => side.Values(field, moment)).ToList());
            return side.Axis.Categories.Count is > 0 and <= MostLines
                ? new Panel(title, Time, field.Axis, [.. side.Axis.Categories.Select((label, group) =>
                    new Series(label, Mark.LinkedDots, (Look)group, [.. times.Select((t, step) => new Point(t, values[step][group]))]))])
                : new Panel(title, Time, side.Even.Axis) { Heat = Heat(field, times, side.Even.Places, (t, group) => values[t][group]) };
        }));
    }

    /// <summary>One result's population on the plane, with an arrow for each block of states that anyone ever reaches.</summary>
    /// <param name="goal">The place of the result.</param>
    /// <param name="time">The time.</param>
    /// <param name="change">Given a variable's name, its mean change from each state.</param>
    public Panel Moves(int goal, int time, Func<string, Func<int, double>> change)
    {
        var (result, across, up) = (results[goal], SideOf(varying[0]), SideOf(varying[1]));
        var (outcome, mass) = (Moment(result, time), Field.Mass(states));
        var reached = Enumerable.Range(0, states.Count).Select(state => result.Times().Any(at => at.Distribution[state] > Field.Nobody)).ToArray();
        var panel = Plane($"{result.Goal.Title()}: Moves{When(time)}", mass, outcome);
        var presence = Plane("", mass with { Of = (_, state) => reached[state] ? 1 : 0 }, outcome).Heat!.Values;
        var (columns, rows) = (across.Blocks(), up.Blocks());
        var (width, height, count) = (columns[0].Length, rows[0].Length, columns.Length * rows.Length);
        var (xs, ys) = (Means(across.InCells(change(across.Axis.Label))), Means(up.InCells(change(up.Axis.Label))));
        var moves = Enumerable.Range(0, states.Count).Where(state => reached[state]).Select(BlockOf).Distinct()
            .Select(block => new Shift(columns[block / rows.Length].Average(), rows[block % rows.Length].Average(), xs[block], ys[block]))
            .Where(move => double.IsFinite(move.Across + move.Up));
        return panel with
        {
            Heat = panel.Heat! with { Values = [.. panel.Heat.Values.Zip(presence, (values, there) => values.Zip(there, Blank).ToArray())] },
            Arrows = new([.. moves], width * across.Even.Step, height * up.Even.Step),
        };

        int BlockOf(int state) => across.GroupOf(state) / width * rows.Length + up.GroupOf(state) / height;
        double[] Means(Func<int, double> value) => (Field.Value with { Of = (_, state) => value(state) }).Grouped(outcome, count, BlockOf);
        static double Blank(double value, double presence) => presence > 0 ? value : double.NaN;
    }

    private static Outcome Moment(Result result, int time) => result.Timeline.IsEmpty ? result : result.Timeline[time];

    private static HeatMap Heat(Field field, double[] x, double[] y, Func<int, int, double> value) =>
        HeatMap.Of(field.Label, x, y, value) with { Range = field.Range };

    private string When(int time) => model.Horizon is null ? "" : $" at t = {time}";

    private Panel Fan(string title, Field field, Outcome outcome)
    {
        var place = varying.OrderBy(place => states.Variables[place].Labels.IsEmpty).First(place => TellsLinesApart(states.Variables[place]));
        var (lines, across) = (SideOf(place), SideOf(varying.Single(other => other != place)));
        var values = field.Grouped(outcome, states.Count, state => lines.GroupOf(state) * across.Places.Length + across.GroupOf(state));
        return new(title, across.Axis, field.Axis, [.. lines.Texts.Select((text, line) => new Series(
            $"{lines.Axis.Label} = {text}", across.Places.Length <= MostBarred ? Mark.LinkedDots : Mark.Line, (Look)line,
            [.. across.Places.Select((x, group) => new Point(x, values[line * across.Places.Length + group]))]))]);
    }

    private Panel Plane(string title, Field field, Outcome outcome)
    {
        var (across, up) = (SideOf(varying[0]), SideOf(varying[1]));
        var height = up.Places.Length;
        var values = field.Grouped(outcome, states.Count, state => across.GroupOf(state) * height + up.GroupOf(state));
        return new(title, across.Even.Axis, up.Even.Axis)
        {
            Heat = Heat(field, across.Even.Places, up.Even.Places, (column, row) => values[column * height + row]),
        };
    }

    /// <summary>A result's series, with the range of its runs, and then its closed form if there is one.</summary>
    private IEnumerable<Series> Along(Side side, Field field, Result result, int time)
    {
        var values = side.Values(field, Moment(result, time));
        var runs = result.Runs.Length > 1 ? result.Runs.Select(run => side.Values(field, run)).ToList() : [];
        Point[] points =
            [.. side.Places.Select((x, group) => Point.Spanning(x, runs.Select(run => run[group])) with { Y = values[group] })];
        var form = field.Exact is null ? null : Measures.ClosedFormOf(model, result);
        var mark = side.Axis.Categories.Count switch
        {
            > MostBarred => Mark.Dots,
            > 0 => Mark.Bars,
            _ => form is not null ? Mark.Dots : points.Length <= MostBarred ? Mark.LinkedDots : Mark.Line,
        };
        yield return new(result.Goal.Title(), mark, result.Goal.Look(), points);
        if (form is not null)
        {
            yield return Series.Graph($"{result.Goal.Title()}, closed form", result.Goal.Look(),
                side.Places[0], side.Places[^1], x => field.Exact!(form, x));
        }
    }

    private IEnumerable<Side> Sides()
    {
        if (!IsFew)
        {
            return varying.Take(MostVariables).Select(SideOf);
        }

        var names = string.Join(", ", varying.Select(place => states.Variables[place].Name));
        var labels = Enumerable.Range(0, states.Count)
            .Select(state => string.Join(", ", varying.Select(place => states.Variables[place].Brief(states.Point(state, place)))));
        return [new(new(names) { Categories = [.. labels] }, HeatMap.Places(states.Count), state => state, IsEven: true, [.. labels])];
    }

    /// <summary>Labels keep their order, and numbers are sorted.</summary>
    private Side SideOf(int place)
    {
        var variable = states.Variables[place];
        var axis = new Axis(variable.Name) { Categories = variable.Labels, IsWhole = variable.Values.All(double.IsInteger) };
        var sorted = variable.Values.Order().ToArray();
        var ranks = variable.Values.Select(value => Array.BinarySearch(sorted, value)).ToArray();
        var texts = Enumerable.Range(0, variable.Count).OrderBy(point => ranks[point]).Select(point => variable.Brief(point));
        return new(axis, sorted, state => ranks[states.Point(state, place)], variable.Spacing is not null || !variable.Labels.IsEmpty, texts);
    }

    /// <summary>An axis along which the states fall into groups, each at one place.</summary>
    private sealed record Side(Axis Axis, double[] Places, Func<int, int> GroupOf, bool IsEven, IEnumerable<string> Texts)
    {
        /// <summary>The side for a heat map, whose cells are all alike: uneven numbers become categories.</summary>
        public Side Even => IsEven
            ? this
            : new(Axis with { Categories = [.. Texts], Numbers = Places }, HeatMap.Places(Places.Length), GroupOf, true, Texts);

        /// <summary>The mean distance between neighbours.</summary>
        public double Step => (Places[^1] - Places[0]) / (Places.Length - 1);

        /// <summary>The places on <see cref="Even"/> that share each arrow.</summary>
        public double[][] Blocks() => [.. Even.Places.Chunk((Places.Length + Arrows.MostAlong - 1) / Arrows.MostAlong)];

        /// <summary>A change of the variable from each state, in the units of <see cref="Even"/>.</summary>
        public Func<int, double> InCells(Func<int, double> change) => IsEven ? change : state =>
        {
            var (below, above) = (Math.Max(GroupOf(state) - 1, 0), Math.Min(GroupOf(state) + 1, Places.Length - 1));
            return change(state) * (above - below) / (Places[above] - Places[below]);
        };

        public double[] Values(Field field, Outcome outcome) => field.Grouped(outcome, Places.Length, GroupOf);
    }
}
