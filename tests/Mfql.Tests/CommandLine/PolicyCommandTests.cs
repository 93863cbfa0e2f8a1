using System.Text;
using System.Text.Json;

namespace Mfql.Tests;

/// <summary>certify and simulate, on two places of which the second costs 1 more a step. An agent goes where it chooses.</summary>
public sealed class PolicyCommandTests : IDisposable
{
    private const string Places = """
        discount = 0.5
        cost = "x + away"
        states.x = [0, 1]
        actions.go = [0, 1]
        population.away = "mean(x)"
        transitions = [{ to.x = "go", probability = 1 }]
        """;

    private readonly TemporaryFolder folder = new();
    private readonly string model;

    public PolicyCommandTests() => model = Saved("places.toml", Encoding.UTF8.GetBytes(Places));

    public static TheoryData<byte[]> QuarterAway =>
    [
        "[[0.75, 0.25], [0.75, 0.25]]"u8.ToArray(),
        "\uFEFF\r\n{ \"policy\": [[0.75, 0.25],\r\n[0.75, 0.25],] }"u8.ToArray(),
        Encoding.Unicode.GetBytes("\uFEFF[[0.75, 0.25], [0.75, 0.25]]"),
        "0.75,0.25\n0.75,0.25\n"u8.ToArray(),
        "x;stay;leave\r\nhome;0,75;0,25\r\naway;0,75;0,25\r\n"u8.ToArray(),
        "7.5e-01 2.5e-01\n7.5e-01 2.5e-01\n"u8.ToArray(),
        NumPy("<f8", [.. new[] { 0.75, 0.25, 0.75, 0.25 }.SelectMany(BitConverter.GetBytes)]),
        NumPy("<f4", [.. new[] { 0.75f, 0.25f, 0.75f, 0.25f }.SelectMany(BitConverter.GetBytes)]),
    ];

    public void Dispose() => folder.Dispose();

    /// <summary>Going away costs 1 a step later, or 1/2 now. A quarter do so at each step: 1/8 over 1 − 1/2, shared as the agents are.</summary>
    [Theory]
    [MemberData(nameof(QuarterAway), DisableDiscoveryEnumeration = true)]
    public void A_policy_gets_the_same_certificate_in_every_format(byte[] file)
    {
        var result = Only(ToolRun.Of("certify --json", model, "--policy", Saved("policy", file)));

        Assert.Equal(0.25, result.GetProperty("exploitability").GetDouble(), 1e-12);
        Assert.Equal(1, result.GetProperty("socialCost").GetDouble(), 1e-12);
        Assert.Equal([0.1875, 0.0625], result.GetProperty("contributions").EnumerateArray().Select(part => Math.Round(part.GetDouble(), 12)));
    }

    /// <summary>A pivot table sorts its rows and columns by name. Names that are not the model's leave the order as it is.</summary>
    [Theory]
    [InlineData("x,stay,leave\nhome,0.75,0.25\naway,0.5,0.5\n", "")]
    [InlineData("x,leave,stay\naway,0.5,0.5\nhome,0.25,0.75\n", "")]
    [InlineData("Leave;Stay\r\n0,25;0,75\r\n0,5;0,5\r\n", "")]
    [InlineData(",b,a\nz,0.75,0.25\ny,0.5,0.5\n", "")]
    [InlineData("x,leave,stay\nhome,1,0\naway,1,0\naway,0.5,0.5\nhome,0.25,0.75\n", "--horizon 1")]
    public void The_models_labels_decide_the_order_of_a_table(string text, string options)
    {
        var labelled = Places.Replace("x = [0, 1]", """x = ["home", "away"]""").Replace("go = [0, 1]", """go = ["stay", "leave"]""").Replace("away = ", "m = ").Replace("+ away", "+ m");
        var files = new[] { Saved("labelled.toml", Encoding.UTF8.GetBytes(labelled)), "--policy", Saved("policy", Encoding.UTF8.GetBytes(text)) };
        var policy = Only(ToolRun.Of($"certify --json {options}".Trim(), files)).GetProperty("policy");

        Assert.Equal("[[0.75,0.25],[0.5,0.5]]", (options == "" ? policy : policy[1]).GetRawText());
    }

    [Theory]
    [InlineData("[[1, 0], [0.5, 0.4]]", "row 2", "x = 1", "sum to 0.9")]
    [InlineData("1,0\n1.5,-0.5\n", "row 2", "go = 1", "-0.5")]
    [InlineData("[[1, 0], [1]]", "row 2", "[1]", "has 1 item")]
    [InlineData("[[1, 0], [1, null]]", "row 2", "[1][1]", "not a number")]
    [InlineData("[[1, 0], [1e999, 0]]", "row 2", "go = 0", "not between")]
    [InlineData("[[1, 0], [1, 0], [1, 0]]", "3 × 2", "2 states", "2 actions")]
    [InlineData("[[[1, 0], [1, 0]], [[1, 0], [1, 0]]]", "2 × 2 × 2", "--horizon 1", "2 states")]
    [InlineData("[[1, 0],\n [1 0]]", "policy:2:", "not JSON", "policy")]
    [InlineData("{ \"results\": [] }", "no \"policy\"", "--json", "array")]
    [InlineData("[]", "policy", "empty", "array")]
    public void A_bad_policy_gets_its_place_and_the_cause(string text, string first, string second, string third) =>
        ToolRun.Of("certify", model, "--policy", Saved("policy", Encoding.UTF8.GetBytes(text))).Refused(first, second, third);

    [Theory]
    [InlineData("epidemic", "game", "exploitability")]
    [InlineData("epidemic", "control", "optimalityGap")]
    [InlineData("epidemic --horizon 5", "control", "optimalityGap")]
    public void The_tools_own_answer_is_certified_again(string arguments, string goal, string gap)
    {
        var solved = ToolRun.Of($"solve {arguments} --json --no-report --out", folder.PathOf("results")).Succeeded();
        var cost = solved.Json.GetProperty("results")[goal == "game" ? 0 : 1].GetProperty("socialCost").GetDouble();

        Assert.All([Saved("solved.json", Encoding.UTF8.GetBytes(solved.Output)), folder.PathOf("results")], policy =>
        {
            var result = Only(ToolRun.Of($"certify {arguments} --goal {goal} --json --policy", policy));
            Assert.InRange(result.GetProperty(gap).GetDouble(), 0, 1e-7);
            Assert.Equal(cost, result.GetProperty("socialCost").GetDouble(), 1e-7);
        });
    }

    [Fact]
    public void The_states_that_lose_are_named()
    {
        var shown = ToolRun.Of("certify", model, "--policy", Saved("policy", "[[1, 0], [0, 1]]"u8.ToArray())).Succeeded().Output;

        Assert.Matches(@"x = 1 +50\.0% +0\.500 +100\.0%", shown);
    }

    /// <summary>After the first step, each agent is away with the probability 1/4, whatever the others do.</summary>
    [Fact]
    public void Agents_play_a_given_policy_over_a_horizon()
    {
        var policy = Saved("policy", "0.75,0.25\n0.75,0.25"u8.ToArray());
        var result = Only(ToolRun.Of("simulate --agents 1e6 --horizon 2 --runs 4 --json", model, "--policy", policy));

        Assert.Equal(1_000_000, result.GetProperty("agents").GetInt32());
        Assert.Equal([0.5, 0.25, 0.25], result.GetProperty("meanField").GetProperty("statistics").GetProperty("away").Deserialize<double[]>()!);
        Assert.Equal(0.25, result.GetProperty("statistics").GetProperty("away")[2].GetDouble(), 0.001);
        Assert.Equal(3, result.GetProperty("intervals").GetProperty("away").GetArrayLength());
        Assert.Equal(1 + 0.25 + 0.125, result.GetProperty("socialCost").GetDouble(), 0.002);
    }

    [Fact]
    public void A_simulation_is_saved_with_its_report_but_not_over_other_results()
    {
        var run = ToolRun.Of("simulate epidemic --agents 50 --steps 40 --runs 2 --json --out", folder.PathOf("fifty")).Succeeded();
        ToolRun.Of("solve epidemic --no-report --out", folder.PathOf("solved")).Succeeded();

        Assert.Equal(run.Output.TrimEnd(), File.ReadAllText(folder.PathOf("fifty/simulation.json")));
        Assert.All(["paths-game", "paths-control", "error-by-agents"], figure => Assert.True(File.Exists(folder.PathOf($"fifty/figures/{figure}.csv"))));
        ToolRun.Of("simulate epidemic --agents 50 --out", folder.PathOf("solved")).Refused("holds other results");
    }

    [Theory]
    [InlineData("simulate epidemic", "--agents N")]
    [InlineData("simulate epidemic --agents 0", "number of agents")]
    [InlineData("simulate epidemic --agents 5 --horizon 3 --steps 9", "horizon")]
    [InlineData("certify epidemic", "--policy FILE")]
    [InlineData("certify epidemic --policy nowhere.csv", "no policy file nowhere.csv")]
    public void What_is_missing_is_asked_for(string line, string part) => ToolRun.Of(line).Refused(part);

    private static JsonElement Only(ToolRun run) => Assert.Single(run.Succeeded().Json.GetProperty("results").EnumerateArray());

    private static byte[] NumPy(string type, byte[] numbers) =>
        [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes($"{{'descr': '{type}', 'fortran_order': False, 'shape': (2, 2), }}".PadRight(117) + "\n"), .. numbers];

    private string Saved(string name, byte[] bytes)
    {
        File.WriteAllBytes(folder.PathOf(name), bytes);
        return folder.PathOf(name);
    }
}
