using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Mfql replaces and deletes its own files, and no others.</summary>
public sealed class OwnershipTests : IDisposable
{
    private const string Solve = "solve epidemic --goal game --resume";
    private const string Learn = "learn epidemic --goal game --episodes 5 --runs 1 --resume --no-report";
    private const string Sweep = "sweep epidemic --solve --goal game --vary recovery=0.3,0.4 --no-report";

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("out");

    public void Dispose() => temporary.Dispose();

    [Theory]
    [InlineData("report.html", "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<title>My notes</title>")]
    [InlineData("figures/policy.svg", "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"480\"/>")]
    [InlineData("figures/policy.png", "mine")]
    [InlineData("figures/value.csv", "x,value\n1,2\n")]
    public void A_report_replaces_no_file_of_the_users(string name, string content)
    {
        ToolRun.Of($"{Solve} --no-report --out", Out).Succeeded();
        var mine = Plant(name, content);
        var before = Folders.Snapshot(Out);

        ToolRun.Of("report", Out).Refused(Path.GetFileName(name), "not a file that Mfql wrote");
        Assert.Contains("not a file that Mfql wrote", ToolRun.Of($"{Solve} --out", Out).Succeeded().Error, StringComparison.Ordinal);

        Assert.Equal(before, Folders.Snapshot(Out));
        File.Delete(mine);
        ToolRun.Of("report", Out).Succeeded();
    }

    /// <summary>The fixture holds the beginnings of files that Mfql 0.1.0 wrote.</summary>
    [Fact]
    public void The_report_and_the_table_of_the_released_version_are_replaced()
    {
        var old = Folders.CopyOfFixture("beginnings", temporary);
        var files = Directory.GetFiles(old, "*", SearchOption.AllDirectories).ToDictionary(file => file, File.ReadAllBytes);
        ToolRun.Of($"{Sweep} --out", Out).Succeeded();

        Report.Write(new Experiment { Source = ModelSource.Open("epidemic"), Solve = new() { Starts = 1 } }.Run(), old);
        SweepFolder.Load(Out).WriteTable(Path.Combine(old, "sweep.csv"));

        Assert.Equal(5, files.Count);
        Assert.All(files, file => Assert.NotEqual(file.Value, File.ReadAllBytes(file.Key)));
    }

    [Fact]
    public void A_sweep_does_not_replace_the_users_table()
    {
        ToolRun.Of($"{Sweep} --out", Out).Succeeded();
        var table = Path.Combine(Out, "sweep.csv");
        File.WriteAllLines(table, [.. File.ReadAllLines(table).Select(row => $"{row},my remark")]);
        var before = Folders.Snapshot(Out);

        ToolRun.Of($"{Sweep} --out", Out).Refused("sweep.csv is not a file that Mfql wrote");

        Assert.Equal(before, Folders.Snapshot(Out));
    }

    [Theory]
    [InlineData(".lock", "mine")]
    [InlineData(".lock", "")]
    [InlineData("results.json.tmp", "mine")]
    [InlineData("checkpoints/weights.bin", "mine")]
    [InlineData("checkpoints/game-1.bin.tmp", "mine")]
    public void The_users_files_outlast_a_run(string name, string content)
    {
        var mine = Plant(name, content);

        ToolRun.Of($"{Learn} --out", Out).Succeeded();

        Assert.Equal(content, File.ReadAllText(mine));
        Assert.Equal(3, Directory.GetFiles(Out, "*", SearchOption.AllDirectories).Length);
    }

    [Fact]
    public void A_lock_of_the_users_still_keeps_others_out()
    {
        Plant(".lock", "mine");
        using var held = new FolderLock(Out);

        ToolRun.Of($"{Learn} --out", Out).Refused("Another process is writing");
        Assert.Null(held.Warning);
    }

    [UnixTheory]
    [InlineData(Learn)]
    [InlineData(Sweep)]
    public void Locks_that_do_not_work_are_warned_of(string line)
    {
        using var tool = new ToolProcess(ToolRun.Arguments($"{line} --out", Out), ("DOTNET_SYSTEM_IO_DISABLEFILELOCKING", "1"));

        Assert.Contains($"warning: File locks do not work in {Out}", tool.Finish().Succeeded().Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_model_that_cannot_be_written_leaves_nothing_to_block_the_retry()
    {
        var obstacle = Directory.CreateDirectory(Out + ".tmp");
        ToolRun.Of("models epidemic --out", Out).Refused("Cannot write");
        obstacle.Delete();

        ToolRun.Of("models epidemic --out", Out).Succeeded();

        Assert.Equal(Gallery.Text("epidemic"), File.ReadAllText(Out));
    }

    private string Plant(string name, string content)
    {
        var path = Path.Combine(Out, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, content);
        return path;
    }
}
