using Mfql.Studies;
using static Mfql.Tests.FileErrorTests;
using static Mfql.Tests.ModelProbe;

namespace Mfql.Tests;

/// <summary>The faults and limits of definitions, tables, sums, indexed means, unknowns and rules. § marks where the error must point.</summary>
public class ExpansionTests
{
    private const string Declared = """
        by_x = { mean = "1", by = ["x"] }
        [tables]
        w = [[1, 2, 3], [4, 5, 6]]
        [define]
        r = "2 * m"
        "u(c)" = "c^2"
        """;

    [Theory]
    [InlineData("w[§2, 0]", "is 2, but must be a whole number from 0 to 1")]
    [InlineData("w[0, §x]", "is 0.1, but must be a whole number from 0 to 2, at state x = 0.1")]
    [InlineData("w[0, §-1]", "from 0 to 2")]
    [InlineData("§w[0]", "takes 2 indices, but has 1. It has 2 × 3 entries")]
    [InlineData("§w", "an index follows")]
    [InlineData("§w(0, 1)", "square brackets")]
    [InlineData("§v[0]", "no table or indexed mean 'v'")]
    [InlineData("§by_x[x, a]", "takes 1 index, but has 2")]
    [InlineData("by_x[§m]", "only on the state and the action")]
    [InlineData("§u(1, x)", "takes 1 argument, but has 2")]
    [InlineData("§u", "is a function")]
    [InlineData("§r(1)", "takes no arguments")]
    [InlineData("§sum(x)", "sum(f for j in x)")]
    [InlineData("sum(j for j in §y)", "no variable 'y'")]
    [InlineData("sum(j for j in 0..§x)", "whole number that depends only on parameters")]
    [InlineData("sum(j for j in §0.5..2)", "whole number")]
    [InlineData("sum(j for §pi in 0..2)", "already has a meaning")]
    [InlineData("sum(j for j in 0..2) + §j", "no name 'j'")]
    [InlineData("max(j §for j in 0..2)", "A sum is written")]
    [InlineData("§sum(j for j in 0..1e12)", "limit of 2,000,000")]
    [InlineData("§sum(sum(i * j for i in 1..99999) for j in 1..99999)", "limit of 2,000,000")]
    public void A_fault_of_a_formula_is_located(string formula, string cause) => AssertFault(Small($"cost = '{formula}'", Declared), cause, Tabulate);

    [Theory]
    [InlineData("[define]\np = 'q + 1'\nq = '2 * §p'", "cycle: p uses q uses p")]
    [InlineData("[define]\n'f(c)' = '§f(c - 1)'", "cycle: f uses f")]
    [InlineData("[define]\nidle = '§nothing'", "no name 'nothing'")]
    [InlineData("[define]\n'f(c, §c)' = 'c'", "named twice")]
    [InlineData("[define]\n§'f(1)' = '1'", "with its arguments in quotes")]
    [InlineData("[define]\n§'exp(c)' = 'c'", "built-in function")]
    [InlineData("[tables]\nw = [[1, 2], §[3]]", "list of 2 entries")]
    [InlineData("[tables]\nw = §[]", "is empty")]
    [InlineData("[tables]\nw = §3", "a list of numbers")]
    [InlineData("[tables]\nw = { §path = 'w.csv' }", "no key 'path'")]
    [InlineData("[tables]\nw = { file = 'w.csv', decimal = §'comma' }", "'decimal' must be")]
    [InlineData("n = 'mean(§m)'", "only on the state, the action and the time")]
    [InlineData("n = §'mean(1 / a)'", "must be finite")]
    [InlineData("n = { mean = 'x', by = [§'y'] }", "no variable 'y'")]
    [InlineData("n = { mean = 'x', by = §[] }", "at least one variable")]
    [InlineData("n = §{ mean = 'x', by = ['x', 'x'] }", "indexed")]
    [InlineData("n = { mean = 'x', local = §1 }", "true or false")]
    [InlineData("[unknowns]\np = { between = §[1, 0], zero = 'm' }", "the lower one first")]
    [InlineData("[unknowns]\np = §{ between = [0, 1] }", "lacks 'zero'")]
    [InlineData("[unknowns]\np = { between = [0, 1], zero = 'm - §x' }", "cannot use 'x'")]
    [InlineData("[unknowns]\np = { between = [0, 1], zero = §'1' }", "must read a mean")]
    [InlineData("[[transitions]]\nto = { x = 0 }\nprobability = 1\n§weight = 1", "Keep one")]
    [InlineData("[[transitions]]\nto = { x = 0 }\nweight = §'x - 1'", "weight of rule 1 is negative")]
    [InlineData("[[transitions]]\nfor = { §x = [1] }\nto = { x = 0 }\nweight = 1", "used twice")]
    [InlineData("[[transitions]]\nfor = { k = §[] }\nto = { x = 0 }\nweight = 1", "must run over")]
    [InlineData("[[transitions]]\nfor = { k = [0, 1] }\nto = { x = 'k' }\nprobability = §0.6", "add up to 1.2")]
    [InlineData("[[transitions]]\nfor = { i = 'x', k = §{ from = 1, to = 1000, step = 1 } }\nto = { x = 0 }\nweight = 1", "limit of 10,000")]
    [InlineData("[[transitions]]\nto = { x = §'x / 3' }\nprobability = 1", "interpolate = true")]
    [InlineData("[[transitions]]\nto = { x = §'log(x - 2)' }\nprobability = 1\ninterpolate = true", "off the grid")]
    public void A_fault_of_a_table_of_the_file_is_located(string tables, string cause) => AssertFault(Small("cost = 'x'", tables), cause, Tabulate);

    [Theory]
    [InlineData("states.z = { from = 0, to = 1, points = §2.5 }", "whole number")]
    [InlineData("states.z = { from = 0, to = 1, step = 1, §power = 2 }", "needs 'points'")]
    [InlineData("states.z = §{ from = 0, to = 1, points = 3, power = 0 }", "power")]
    [InlineData("states.z = §{ points = 3, persistence = 1, deviation = 1 }", "below 1")]
    [InlineData("states.z = [0]\nactions.b = §{ points = 3, persistence = 0, deviation = 1 }", "Only a state")]
    [InlineData("states.z = { points = 3, persistence = 0, deviation = 1 }\ntransitions = [{ to = { §z = 0 }, weight = 1 }]", "by itself")]
    [InlineData("states.z = [0]\n§reward = 1", "Keep one")]
    [InlineData("states.z = [0]\n§terminal_reward = 1", "needs a horizon")]
    [InlineData("states.z = [0]\npopulation.m = 'mean(z)'\nallowed = §'a > m'", "No action is allowed")]
    public void A_fault_of_a_grid_or_a_key_is_located(string keys, string cause) => AssertFault($"cost = 1\nactions.a = [0]\n{keys}", cause, Tabulate);

    [Theory]
    [InlineData(60, "f§(c) + f§(c + 1)", "limit of 2,000,000")]
    [InlineData(5_000, "f§(c) + 1", "deeper than the limit")]
    public void Definitions_that_blow_up_are_refused(int count, string body, string cause)
    {
        var chain = Enumerable.Range(1, count).Select(level => $"'f{level}(c)' = '{body.Replace("§", $"{level - 1}")}'");
        var text = Small($"cost = 'f{count}(m)'", $"[define]\n'f0(c)' = 'c'\n{string.Join('\n', chain)}");
        Assert.Contains(cause, Assert.Throws<ModelFileException>(() => ModelFile.Parse(text)).Message);
    }

    [Theory]
    [InlineData("if(x < 0.25, w[1, 10 * x], 0)", 4)]
    [InlineData("by_x[x - 0.1] + by_x[0.05]", 0)]
    [InlineData("sum(j for j in 3..2)", 0)]
    [InlineData("sum(i * j for i in 1..2 for j in 1..i)", 7)]
    [InlineData("half(6)", 6)]
    [InlineData("tanh(log(3)) + normal_cdf(0)", 1.3)]
    public void A_formula_has_its_value_at_the_first_state(string formula, double value) =>
        Assert.Equal(value, ModelFile.Parse(Small($"cost = '{formula}'", Declared + "\n'half(n)' = 'sum(k for k in 0..n / 2)'")).Numbers()[1], 1e-12);

    [Theory]
    [InlineData("sum")]
    [InlineData("for")]
    [InlineData("in")]
    [InlineData("reward")]
    [InlineData("terminal_reward")]
    [InlineData("weight")]
    [InlineData("tanh")]
    [InlineData("normal_cdf")]
    [InlineData("define")]
    [InlineData("tables")]
    [InlineData("unknowns")]
    [InlineData("points")]
    [InlineData("deviation")]
    [InlineData("file")]
    public void A_word_of_the_syntax_is_still_a_name(string word)
    {
        const string Text = """
            cost = "min(p, 9) * s + (h == l) * m + max(1, m) + a"
            [parameters]
            p = 0.5
            idle = 1
            [states]
            s = ["p", 2]
            h = ["l", "other"]
            [actions]
            a = [0, 1]
            [population]
            m = "mean(s)"
            [[transitions]]
            to = { s = 2, h = "l" }
            probability = "p"
            """;
        Assert.All(["p", "idle", "s", "h", "l", "a", "m"], name => Assert.Equal(
            ModelFile.Parse(Text).Numbers(),
            ModelFile.Parse(System.Text.RegularExpressions.Regex.Replace(Text, $@"\b{name}\b", word)).Numbers()));
    }

    private static void Tabulate(Model model) => model.Numbers();
}
