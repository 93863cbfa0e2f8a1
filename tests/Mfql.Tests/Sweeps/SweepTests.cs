using Mfql.Studies;

namespace Mfql.Tests;

public sealed class SweepTests : IDisposable
{
    private const string Learning = "epidemic --goal game --episodes 20 --episode-length 100";
    private const string Grid = $"sweep {Learning} --vary recovery=0.1:0.3:0.2 --vary omega-mu=0.5,0.9 --seeds 4:5 --no-report";

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("out");

    private string[] Table => File.ReadAllLines(Path.Combine(Out, "sweep.csv"));

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void A_cell_has_the_numbers_of_the_same_command_alone()
    {
        var rows = ToolRun.Of($"{Grid} --json --out", Out).Succeeded().Json.GetProperty("rows");
        var alone = ToolRun.Of($"learn {Learning} --set recovery=0.3 --omega-mu 0.5 --seed 5 --runs 1 --json").Json.GetProperty("results")[0];

        var prevalence = alone.GetProperty("statistics").GetProperty("prevalence");
        Assert.Equal(prevalence.GetDouble(), rows[5].GetProperty("measures").GetProperty("prevalence").GetDouble());
        Assert.StartsWith("cell,recovery,omega-mu,seed,goal,status,stop_reason,prevalence,", Table[0], StringComparison.Ordinal);
        Assert.StartsWith($"5,0.3,0.5,5,game,done,budget,{prevalence},", Table[6], StringComparison.Ordinal);
        Assert.Equal(8, SweepFolder.Load(Out).Rows.Length);
    }

    [Fact]
    public void Under_a_terminal_cost_a_mean_of_actions_is_that_of_the_last_decision()
    {
        // The best action is a = t + lead, and at t = 3 no action matters.
        var file = temporary.PathOf("clock.toml");
        File.WriteAllText(file, """
            horizon = 3
            cost = "(a - t - lead)^2"
            terminal_cost = "0"
            parameters = { lead = 0 }
            states = { x = [0] }
            actions = { a = { from = 0, to = 20, step = 1 } }
            population = { pace = "mean(a)" }
            transitions = [{ to = { x = "x" }, probability = "1" }]
            """);

        var rows = ToolRun.Of("sweep --solve --goal game --vary lead=1,5 --json --out", Out, file).Succeeded().Json.GetProperty("rows");

        Assert.Equal([3, 7], rows.EnumerateArray().Select(row => Math.Round(row.GetProperty("measures").GetProperty("pace").GetDouble(), 6)));
        Assert.Matches(@"(?m)^pace +0(\.0+)? +1\.000 +2\.000 *$", ToolRun.Of("solve --goal game", file).Succeeded().Output);
    }

    [Fact]
    public void Running_again_does_only_the_missing_cells()
    {
        ToolRun.Of($"{Grid} --threads 2 --out", Out).Succeeded();
        var (table, cells) = (Table, Path.Combine(Out, "cells"));
        Directory.Delete(Path.Combine(cells, "3"), recursive: true);
        var others = Folders.Snapshot(cells);

        var again = ToolRun.Of($"{Grid} --threads 1 --out", Out).Succeeded();

        Assert.Contains("7 of 8 cells are done", again.Error, StringComparison.Ordinal);
        Assert.Equal(table, Table);
        Assert.Empty(others.Except(Folders.Snapshot(cells)));
        ToolRun.Of($"{Grid} --exploration 0.5 --out", Out).Refused("exploration was 0.15 and is now 0.5");
        ToolRun.Of("solve epidemic --resume --out", Out).Refused("already holds other results");
    }

    [Fact]
    public void The_warnings_of_cells_are_passed_on()
    {
        const string Line = "sweep epidemic --solve --method two-timescale --goal control --iterations 5 --tolerance 0 --no-report";
        var run = ToolRun.Of($"{Line} --vary recovery=0.3,0.4 --out", Out).Succeeded();

        Assert.Contains("Cell 0 (recovery = 0.3) and 1 more, control: The two-timescale scheme cannot reach", run.Error, StringComparison.Ordinal);
        Assert.All(Table.Skip(1), row => Assert.Contains("cannot reach the control optimum", row, StringComparison.Ordinal));
        ToolRun.Of($"{Line} --vary recovery=0.3 --out", Out).Refused("varied recovery over [0.3,0.4] and now varies recovery over [0.3]");
    }

    [Fact]
    public void A_failed_cell_is_reported_and_does_not_sink_the_others()
    {
        var run = ToolRun.Of("sweep epidemic --method exact --goal game --vary recovery=0.3,-2,0.4 --out", Out);

        Assert.Equal(1, run.ExitCode);
        Assert.Contains("Cell 1 (recovery = -2) failed: ", run.Error, StringComparison.Ordinal);
        Assert.Equal(["done", "failed", "done"], Table.Skip(1).Select(row => row.Split(',')[3]));
        Assert.StartsWith("1,-2,", Table[2], StringComparison.Ordinal);
    }

    [Fact]
    public void A_fault_of_every_cell_is_bad_input_and_leaves_no_folder()
    {
        ToolRun.Of("sweep epidemic --seeds 1:2 --exploration 2 --out", Out).Refused("exploration");

        Assert.False(Directory.Exists(Out));
    }

    [Fact]
    public void A_cell_that_runs_out_of_memory_says_so()
    {
        File.WriteAllText(temporary.PathOf("model.toml"), """
            cost = 1
            discount = 0.5
            parameters.n = 2
            states.x = { from = 1, to = "n", step = 1 }
            actions.a = { from = 1, to = "n", step = 1 }
            """);
        using var tool = new ToolProcess(
            ToolRun.Arguments("sweep --solve --goal game --vary n=2,4400 --threads 1", temporary.PathOf("model.toml")),
            ("DOTNET_GCHeapHardLimit", "0x4000000"));

        Assert.Contains("Cell 1 (n = 4400) failed: There is not enough memory.", tool.Finish().Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_varied_parameter_may_spell_its_accents_either_way() =>
        Assert.Equal("\u00E9cart", SweepAxis.Parse("e\u0301cart", "1", ["\u00E9cart"]).Name);

    [Fact]
    public void An_interrupted_sweep_exits_130_and_goes_on_later()
    {
        var run = ToolRun.Of(ToolRun.Arguments($"{Grid} --out", Out), new CancellationToken(canceled: true));
        ToolRun.Of("sweep --cell 2 --out", Out).Succeeded();

        Assert.Equal(130, run.ExitCode);
        Assert.Equal([0, 1, 3, 4, 5, 6, 7], SweepFolder.Load(Out).Unfinished);
    }

    [Fact]
    public void Without_a_folder_a_sweep_prints_its_table() => Assert.Matches(
        @"game +exact +0\.4230.*\s+game +two-timescale .* 1 missed",
        ToolRun.Of("sweep epidemic --goal game --vary method=exact,two-timescale --iterations 2000").Output);

    [Theory]
    [InlineData("0:0.3:0.1", "0 0.1 0.2 0.3")]
    [InlineData("-1:1, 1e3", "-1 0 1 1000")]
    [InlineData("9007199254740993", "9007199254740993")]
    public void Values_are_lists_and_ranges(string text, string values) =>
        Assert.Equal(values.Split(' '), SweepAxis.Parse("p", text, ["p"]).Values);

    [Fact]
    public void Dashes_tell_a_setting_from_a_parameter_of_the_same_name() => Assert.Equal(
        [true, false],
        new[] { "temperature", "--temperature" }.Select(name => SweepAxis.Parse(name, "1", ["temperature"]).IsParameter));
}
