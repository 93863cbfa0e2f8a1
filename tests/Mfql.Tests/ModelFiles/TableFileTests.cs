using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Where a table's numbers may come from, and how they stay with the results.</summary>
public sealed class TableFileTests : IDisposable
{
    private const string Solve = "solve --goal game --no-report --resume";

    private readonly TemporaryFolder folder = new();

    public TableFileTests()
    {
        Directory.CreateDirectory(folder.PathOf("model/data"));
        Directory.CreateDirectory(folder.PathOf("model-other"));
        File.WriteAllText(Data, "day,rent\n0,2\n1,3\n");
        File.WriteAllText(folder.PathOf("model-other/rents.csv"), "day,rent\n0,7\n1,7\n");
    }

    private string Data => folder.PathOf("model/data/rents.csv");

    private string Out => folder.PathOf("out");

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("data/rents.csv")]
    [InlineData(@"data\rents.csv")]
    [InlineData("./data/../data/rents.csv")]
    public void A_table_is_read_from_under_the_models_folder(string file) => Assert.Equal(5, SocialCost(ModelFile.Load(Model(file))), 1e-12);

    [Theory]
    [InlineData("../model-other/rents.csv", "nothing outside its own folder")]
    [InlineData("data/../../missing.csv", "nothing outside its own folder")]
    [InlineData(@"C:\rents.csv", "nothing outside its own folder")]
    [InlineData("/rents.csv", "nothing outside its own folder")]
    [InlineData("data/rent.csv", "Did you mean 'rents.csv'?")]
    [InlineData("data", "is a folder")]
    [InlineData("", "not the name of a file")]
    public void A_file_that_is_elsewhere_or_missing_is_refused_where_it_is_named(string file, string cause) =>
        ToolRun.Of("solve", Model(file)).Refused("model.toml:6:24: ", cause);

    [UnixFact]
    public void A_link_is_followed_only_within_the_folder()
    {
        File.CreateSymbolicLink(folder.PathOf("model/near.csv"), "data/rents.csv");
        File.CreateSymbolicLink(folder.PathOf("model/far.csv"), "../model-other/rents.csv");
        Directory.CreateSymbolicLink(folder.PathOf("model/door"), folder.PathOf("model-other"));
        File.CreateSymbolicLink(folder.PathOf("model/loop.csv"), "loop.csv");
        Directory.CreateSymbolicLink(folder.PathOf("alias"), "model");

        Model("near.csv");
        Assert.Equal(5, SocialCost(ModelFile.Load(folder.PathOf("alias/model.toml"))), 1e-12);
        ToolRun.Of("solve", Model("far.csv")).Refused("through a link");
        ToolRun.Of("solve", Model("door/rents.csv")).Refused("through a link");
        ToolRun.Of("solve", Model("loop.csv")).Refused("loop");
    }

    [Fact]
    public void A_text_reads_no_file_and_takes_its_numbers_from_arrays()
    {
        var source = new ModelSource { Origin = Model(), Text = File.ReadAllText(Model()) };
        Assert.Contains("has no folder", Assert.Throws<ModelFileException>(source.Build).Message);

        var tables = new Dictionary<string, ModelTable> { ["rent"] = new([2, 1], [10, 20]) };
        Assert.Equal(30, SocialCost((source with { Tables = tables }).Build()), 1e-12);
        Assert.Equal(30, SocialCost((source with { Tables = tables, Text = source.Text[..source.Text.IndexOf("tables", StringComparison.Ordinal)] }).Build()), 1e-12);
        Assert.Throws<ArgumentException>(() => new ModelTable([3], [1, 2]));
        Assert.Throws<ArgumentException>(() => new ModelTable([2], [1, double.NaN]));
    }

    [Fact]
    public void Resuming_notices_other_numbers_but_not_another_way_of_saving_them()
    {
        ToolRun.Of(Solve, Model(), "--out", Out).Succeeded();
        File.WriteAllText(Data, "Rent;Day\r\n2,0;0\r\n3,0;1\r\n");
        ToolRun.Of(Solve, Model(), "--out", Out).Succeeded();
        File.WriteAllText(Data, "day,rent\n0,2\n1,4\n");
        ToolRun.Of(Solve, Model(), "--out", Out).Refused("the numbers of the table rent have changed");
    }

    [Fact]
    public void A_cell_of_a_sweep_and_its_report_need_no_file()
    {
        ToolRun.Of("sweep --solve --goal game --vary scale=1,2 --no-report", Model(), "--out", Out).Succeeded();
        Directory.Delete(folder.PathOf("model"), recursive: true);
        Directory.Delete(Path.Combine(Out, "cells", "1"), recursive: true);

        // This is the command of a Slurm task.
        ToolRun.Of("sweep --cell 1 --out", Out).Succeeded();
        Assert.Equal([5, 10], SweepFolder.Load(Out).Rows.Select(row => Math.Round(row.Measures["social_cost"], 9)));
        ToolRun.Of("report", Path.Combine(Out, "cells", "1")).Succeeded();
    }

    [Fact]
    public void A_saved_folder_with_a_table_loads()
    {
        var saved = ResultFolder.Load(Folders.CopyOfFixture("tables", folder));
        Assert.Equal([2, 3], saved.Experiment.Source.Tables["rent"].Numbers.ToArray());
        Assert.Equal(5, SocialCost(saved.Experiment.Source.Build()), 1e-12);
    }

    [Fact]
    public void A_built_in_model_is_written_with_its_table_and_replaces_none()
    {
        ToolRun.Of("models charging --out", folder.PathOf("one.toml")).Succeeded();
        ToolRun.Of("models charging --out", folder.PathOf("two.toml")).Succeeded();
        File.WriteAllText(folder.PathOf("demand.csv"), "my work");
        ToolRun.Of("models charging --out", folder.PathOf("three.toml")).Refused("demand.csv", "already exists");
        Assert.Equal(("my work", false), (File.ReadAllText(folder.PathOf("demand.csv")), File.Exists(folder.PathOf("three.toml"))));
    }

    private static double SocialCost(Model model) => Solver.Solve(model, Goal.Game).Certificate!.SocialCost;

    /// <summary>Writes a model that pays the rents of two days, and gives its path.</summary>
    private string Model(string file = "data/rents.csv")
    {
        File.WriteAllText(folder.PathOf("model/model.toml"), $$"""
            horizon = 1
            cost = "scale * rent[t]"
            parameters.scale = 1
            states.x = [0]
            actions.a = [0]
            tables.rent = { file = '{{file}}', column = "rent" }
            """);
        return folder.PathOf("model/model.toml");
    }
}
