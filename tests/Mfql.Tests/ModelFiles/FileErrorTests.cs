using Mfql.Studies;
using static Mfql.Tests.ModelProbe;

namespace Mfql.Tests;

/// <summary>In each faulty text, § marks the character that the error must point at.</summary>
public class FileErrorTests
{
    [Theory]
    [InlineData("x + §densty", "Did you mean 'density'?")]
    [InlineData("§sqr(x)", "Did you mean 'sqrt'?")]
    [InlineData("1 + §mean(x)", "[population]")]
    [InlineData("§exp", "is a function")]
    [InlineData("§clamp(x, 1)", "takes 3 arguments, but has 2")]
    [InlineData("§min(x)", "2 or more")]
    [InlineData("2 * §(x + (a)", "never closed")]
    [InlineData("(x + a)§)", "closes nothing")]
    [InlineData("x + §* a", "not '*'")]
    [InlineData("x +§", "where the formula ends")]
    [InlineData("§", "where the formula ends")]
    [InlineData("2§x", "needs its *")]
    [InlineData("1§__000", "not '__000'")]
    [InlineData("1§_ + 1", "not '_'")]
    [InlineData("(2 §x)", "needs its *")]
    [InlineData("x §= 1", "==")]
    [InlineData("x §&& a", "Write and")]
    [InlineData("x§²", "with ^")]
    [InlineData("0 < x §< 1", "cannot be chained")]
    [InlineData("0§,5 * x", "decimal comma")]
    [InlineData("exp(0§,5)", "decimal comma")]
    [InlineData("min(0§,5 * x, 1)", "decimal comma")]
    [InlineData("x == §‘low’", "curly quote")]
    [InlineData("x + §t", "needs a horizon")]
    [InlineData("§System", "no name 'System'")]
    [InlineData(@"x\t\u002B §y", "no name 'y'")]
    [InlineData(@"x §\u001b[2J", "U+001B")]
    public void A_fault_in_a_formula_is_located_within_the_string(string formula, string cause) =>
        AssertFault(Small($"cost = \"{formula}\""), cause);

    [Theory]
    [InlineData("§discont = 0.9", "Did you mean 'discount'?")]
    [InlineData("discount = §1.5", "between 0 and 1, but is 1.5")]
    [InlineData("discount = §nan", "finite")]
    [InlineData("discount = §true", "a number, or a formula")]
    [InlineData("discount = '§x'", "only on parameters")]
    [InlineData("discount = 0§,9", "decimal comma")]
    [InlineData("discount = §.9", "'.9' is not a number")]
    [InlineData("discount = §1 - 0.1", "in quotes")]
    [InlineData("discount = §gamma", "in quotes")]
    [InlineData("discount = 0.9\n§discount_rate = 1", "line 2, column 1")]
    [InlineData("§cost = 2", "given twice: here and at line 1, column 1")]
    [InlineData("name = §“Mine”", "curly quote")]
    [InlineData("name = §\"Mine”", "never closed")]
    [InlineData("name = §\"\\u001b[2J\"", "plain text")]
    [InlineData("horizon = §2.5", "whole number")]
    [InlineData("horizon = §1e9", "from 0 to 1,515,150")]
    [InlineData("time_step = §0", "above 0")]
    [InlineData("§terminal_cost = 1", "needs a horizon")]
    [InlineData("initial = §'x - 0.5'", "-0.5 at state x = 0")]
    [InlineData("initial = §0", "sum")]
    [InlineData("initial = \"\"\"\n  1 + \\\n  x *\n §a\"\"\"", "only on the state")]
    [InlineData("allowed = §'x < 1'", "No action is allowed at state x = 1")]
    [InlineData("parameters = { half = §'1 / 2' }", "plain number")]
    [InlineData("[parameters]\n§horizon = 10", "top of the file")]
    [InlineData("discount §0.9", "'=' is needed")]
    [InlineData("discount = §", "A value is needed")]
    [InlineData("name = 'a' §'b'", "The end of the line is needed")]
    [InlineData("states.y = ['a' §'b']", "A comma or ']' is needed")]
    [InlineData("§= 1", "A key is needed")]
    [InlineData("[parameters §x]", "']' is needed")]
    [InlineData("§```", "Markdown")]
    [InlineData("parameters = { §pi = 3 }", "already has a meaning")]
    [InlineData("parameters = { §top-rate = 3 }", "letters, digits and _")]
    [InlineData("name = '😀'\nparameters = { \"😀\" = §true }", "plain number")]
    public void A_fault_at_the_top_is_located(string keys, string cause) => AssertFault(Small($"cost = 1\n{keys}"), cause);

    [Theory]
    [InlineData("§x = 'mean(x)'", "used twice: here and at line 3, column 1")]
    [InlineData("v = §'mean(x^2) - m^2'", "must have the form")]
    [InlineData("v = 'mean(§m)'", "only on the state, the action and the time")]
    [InlineData("v = §'mean(log(x))'", "at state x = 0")]
    [InlineData("[§transition]", "Did you mean 'transitions'?")]
    [InlineData("§[transitions]", "double brackets")]
    [InlineData("[§states]", "given twice")]
    [InlineData("§[[transitions]]\nto.x = 0", "Rule 1 lacks 'probability'")]
    [InlineData("[[transitions]]\n§probabilty = 1", "Did you mean 'probability'?")]
    [InlineData("[[transitions]]\nto = { §xx = 0 }\nprobability = 1", "Did you mean 'x'?")]
    [InlineData("[[transitions]]\nto = §{ x = 0\nprobability = 1", "never closed")]
    [InlineData("[[transitions]]\n§initial = 'x'", "top of the file")]
    [InlineData("§discount = 0.9", "top of the file")]
    [InlineData("[diffusion.§a]", "no state variable 'a'")]
    [InlineData("§[diffusion.x]\ndrift = 1", "lacks 'volatility'")]
    public void A_fault_in_a_table_is_located(string tables, string cause) => AssertFault(Small("cost = 1", tables), cause);

    [Theory]
    [InlineData("x = [1, 2, §1.0]", "value 1 is repeated in x: it is here and at line 4, column 6")]
    [InlineData("x = [0, §-0.0]", "repeated")]
    [InlineData("x = ['up', §'up']", "label up is repeated")]
    [InlineData("x = ['up', 'down']\ny = [§'down', 'up']", "used twice")]
    [InlineData("x = [§'stay home', 'out']", "letters, digits and _")]
    [InlineData("x = [§up, down]", "in quotes")]
    [InlineData("x = [0§,5, 1,5]", "decimal comma")]
    [InlineData("x = [0,5§; 1,5]", "decimal comma")]
    [InlineData("x = §[]", "between 1 and")]
    [InlineData("x = §{ from = 0, to = 1, step = 0.3 }", "does not divide")]
    [InlineData("x = { from = 0, to = 1, step = 0§,1 }", "decimal comma")]
    [InlineData("x = { from = 0, to = 1, §steps = 1 }", "Did you mean 'step'?")]
    [InlineData("x = §{ from = 0, to = 1e12, step = 1 }", "past the limit")]
    [InlineData("x = { from = 1, to = 2000, step = 1 }\ny = §{ from = 1, to = 2000, step = 1 }", "past the limit")]
    [InlineData("x = [0, 1, 3]\n[diffusion.§x]", "rise evenly")]
    [InlineData("x = ['up', 'down']\n[population]\nm = 'mean(x == §wait)'", "not a label of x")]
    [InlineData("x = ['up', 'down']\n[[transitions]]\nto.x = §'wait'\nprobability = 1", "not a label of x")]
    public void A_fault_in_the_states_is_located(string states, string cause) =>
        AssertFault($"cost = 1\nactions.a = ['wait', 'go']\n[states]\n{states}", cause);

    [Theory]
    [InlineData(
        "to.x = 0\nprobability = §'m - x - 0.25'",
        "The probability of rule 2 is negative (-0.05), at state x = 0.3 and action a = -0.1, m = 0.5.")]
    [InlineData(
        "to.x = 0\nprobability = §'m + x'",
        "The probabilities of rules 1, 2 add up to 1.05, which is above 1, at state x = 0.3 and action a = -0.1, m = 0.5.")]
    [InlineData("to.x = §'x + 1'\nprobability = 0.5", "Rule 2 leads to x = 1.3, which is off the grid (it runs from 0 to 1")]
    [InlineData("to.x = §'x * m + 0.01'\nprobability = 0.5", "x = 0.16, which is off the grid (the nearest value is 0.2;")]
    [InlineData("when = §'log(a) > 0'\nto.x = 0\nprobability = 0.5", "The condition of rule 2 is not a number")]
    [InlineData("to.x = 0\nprobability = 0\n[diffusion.x]\ndrift = 0\nvolatility = §'a'", "The volatility of x is negative")]
    public void A_fault_in_a_step_names_the_rule_state_action_and_population(string rule, string cause) => AssertFault(
        Small("cost = 1", $"[[transitions]]\nto.x = 1\nprobability = 0.25\n[[transitions]]\n{rule}"),
        cause,
        model => model.Row(3, 0, ModelFile.Parse(Small("cost = 1")).Seen()(3)));

    /// <summary>Everybody drifts to x = 1, so the mean leaves 0.5, at which all is well, only in mid-run.</summary>
    [Theory]
    [InlineData("cost = §'log(0.9 - m)'", "1", "The cost is not a finite number")]
    [InlineData("cost = 1", "§'0.4 + m'", "The probability of rule 1 is above 1")]
    public void A_fault_in_mid_run_is_located_too(string cost, string probability, string cause) => AssertFault(
        Small($"discount = 0.9\n{cost}", $"[[transitions]]\nto.x = 1\nprobability = {probability}"),
        cause,
        model => Learner.Learn(model, Goal.Game, new() { Episodes = 500, EpisodeLength = 10, Runs = 2 }));

    [Fact]
    public void An_empty_file_is_told_what_it_needs() => AssertFault("§# Nothing yet\n", "needs a cost, [states] and [actions]");

    [Fact]
    public void What_is_past_a_limit_is_refused_where_it_passes()
    {
        AssertFault($"cost = {new string('[', 64)}§{new string('[', 1_000_000)}", "limit of 64");
        AssertFault($"{string.Concat(Enumerable.Repeat("a.", 64))}§{string.Concat(Enumerable.Repeat("a.", 1_000_000))}a = 1", "limit of 64");
        AssertFault(Small($"cost = '{new string('(', 64)}§{new string('(', 9_000)}'"), "limit of 64");
        AssertFault(Small($"cost = §'{new string('-', 19_000)}x'"), "limit of 500");
        AssertFault(Small($"cost = §'{string.Join("^", Enumerable.Repeat("x", 9_000))}'"), "limit of 500");
        AssertFault(Small($"cost = §'{new string('1', 20_001)}'"), "limit of 20,000");
        AssertFault(Small($"cost = §'{new string('\a', 1_000_000)}'"), "limit of 20,000");
        AssertFault($"§#{new string(' ', 4_000_000)}", "limit of 4,000,000");
        AssertFault("states.x = { from = 1, to = 1e4, step = 1 }\n§[actions]\na = { from = 1, to = 1e4, step = 1 }", "limit of 20,000,000");
        AssertFault(
            "cost = 0\nstates.x = { from = 1, to = 1e5, step = 1 }\nactions.a = { from = 1, to = 200, step = 1 }\n"
                + "[§diffusion.x]\ndrift = 0.5\nvolatility = 9",
            "limit of 100,000,000");
    }

    /// <summary>A reader that went on past the first fault would keep a tree or a message for each of the million that follow.</summary>
    [Theory]
    [InlineData("a\n")]
    [InlineData("a=1\n")]
    [InlineData("[a]\n")]
    [InlineData("=")]
    public void The_first_fault_ends_the_reading(string piece)
    {
        var text = string.Concat(Enumerable.Repeat(piece, FileLimits.Bytes / piece.Length));
        var before = GC.GetAllocatedBytesForCurrentThread();
        Assert.InRange(Assert.Throws<ModelFileException>(() => ModelFile.Parse(text)).Line, 1, 2);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 10L * FileLimits.Bytes);
    }

    [Theory]
    [InlineData("§cost = 1")]
    [InlineData("cost = 1\ndiscount = §1")]
    [InlineData("cost = 1\ndiscount_rate = §0")]
    public void A_missing_discount_is_located(string keys) => AssertFault(
        Small(keys),
        "neither a discount below 1 nor a horizon",
        _ => new Experiment { Source = new() { Origin = "model", Text = Small(keys.Replace("§", "")) }, Solve = new() }.Run());

    [Theory]
    [InlineData("--set c1=1 --set sigma=-1", "volatility")]
    [InlineData("--set x_min=3 --set x_max=5 --set beta=0", "discount_rate")]
    [InlineData("--set dx=0.3 --set c5=1", "x")]
    public void A_parameter_that_the_benchmark_refuses_is_located_where_it_is_used(string changes, string culprit)
    {
        var line = Array.FindIndex(Gallery.Text("linear-quadratic").Split('\n'), text => text.StartsWith($"{culprit} =", StringComparison.Ordinal));
        ToolRun.Of($"solve {changes}").Refused($"linear-quadratic:{line + 1}:");
    }

    [Fact]
    public void What_is_at_a_limit_runs()
    {
        var nested = ModelFile.Parse(Small($"cost = '{string.Concat(Enumerable.Repeat("abs(", 64))}m{new string(')', 64)}'"));
        var sum = ModelFile.Parse(Small($"cost = '{string.Join("+", Enumerable.Repeat("m", 500))}'"));
        Assert.Equal(0.5, nested.Cost(0, 0, nested.Seen()(0)), 1e-12);
        Assert.Equal(250, sum.Cost(0, 0, sum.Seen()(0)), 1e-9);
    }

    internal static void AssertFault(string marked, string cause, Action<Model>? use = null)
    {
        var before = marked[..marked.IndexOf('§')].Split('\n');
        var error = Assert.ThrowsAny<ModelException>(() =>
        {
            var model = ModelFile.Parse(marked.Replace("§", ""));
            use?.Invoke(model);
        });
        Assert.Contains(cause, error.Message);
        Assert.StartsWith($"model:{before.Length}:{before[^1].EnumerateRunes().Count() + 1}: ", error.Message);
    }
}
