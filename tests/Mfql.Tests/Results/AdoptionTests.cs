using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Whoever moves a damaged file of settings away, as its message advises, keeps the work that matches.</summary>
public sealed class AdoptionTests : IDisposable
{
    private const string Grid = "sweep epidemic --solve --goal game --vary";

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("out");

    public void Dispose() => temporary.Dispose();

    [Fact]
    public void A_sweep_adopts_its_finished_cells()
    {
        ToolRun.Of($"{Grid} recovery=0.3,0.4,0.5 --out", Out).Succeeded();
        var table = File.ReadAllText(Path.Combine(Out, "sweep.csv"));
        Directory.Delete(Path.Combine(Out, "cells", "0"), recursive: true);
        DamageAndMoveAway("sweep.json", $"{Grid} recovery=0.3,0.4,0.5");
        var before = Folders.Snapshot(Out);

        ToolRun.Of($"{Grid} recovery=0.3,0.4,0.6 --out", Out).Refused("recovery was 0.5 and is now 0.6");
        ToolRun.Of($"{Grid} recovery=0.3,0.4 --out", Out).Refused("cell 2 of a larger sweep");
        Assert.Equal(before, Folders.Snapshot(Out));
        var again = ToolRun.Of($"{Grid} recovery=0.3,0.4,0.5 --out", Out).Succeeded();

        Assert.Contains("2 of 3 cells are done", again.Error, StringComparison.Ordinal);
        Assert.Equal(table, File.ReadAllText(Path.Combine(Out, "sweep.csv")));
    }

    [Fact]
    public void An_experiment_adopts_its_finished_results()
    {
        const string Line = "solve epidemic --goal game --resume --no-report";
        ToolRun.Of($"{Line} --out", Out).Succeeded();
        var before = Folders.Snapshot(Out);
        DamageAndMoveAway("experiment.json", Line);

        ToolRun.Of("solve epidemic --goal game --out", Out).Refused("--resume");
        ToolRun.Of($"{Line} --out", Out).Succeeded();

        Assert.Equal(before[1], Folders.Snapshot(Out)[1]);
    }

    [Fact]
    public void Checkpoints_are_adopted_only_by_the_model_that_made_them()
    {
        var experiment = new Experiment { Source = ModelSource.Open("epidemic"), Goals = [Goal.Game], Learn = new() { Episodes = 10_000_000, Runs = 1 } };
        var reached = Interrupt(experiment).Last;
        File.Delete(Path.Combine(Out, "experiment.json"));
        File.Delete(Path.Combine(Out, "results.json"));

        Refuses(experiment.Source with { Parameters = new Dictionary<string, double> { ["recovery"] = 0.31 } }, "recovery was unset and is now 0.31");
        Refuses(experiment.Source with { Text = experiment.Source.Text + "# more" }, "the model's text has changed");

        Assert.NotEqual(0, reached);
        Assert.Equal(reached, Interrupt(experiment with { Source = experiment.Source with { Origin = "moved.toml" } }).First);

        void Refuses(ModelSource source, string cause) =>
            Assert.Contains(cause, Assert.Throws<IOException>(() => Interrupt(experiment with { Source = source })).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Checkpoints_of_the_released_version_are_adopted_with_a_warning()
    {
        var path = Folders.CopyOfFixture("interrupted", temporary);
        var experiment = ResultFolder.Load(path).Experiment;
        Array.ForEach(Directory.GetFiles(path, "*.json"), File.Delete);

        Assert.Throws<IOException>(() => ResultFolder.Open(path, experiment with { Learn = experiment.Learn! with { Window = 0.9 } }, resume: true));
        using var folder = ResultFolder.Open(path, experiment, resume: true);

        Assert.Contains("do not record the model's text", Assert.Single(folder.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void A_study_adopts_its_parts()
    {
        var study = new Study { Episodes = 2, Runs = 1 };
        using var folderLock = new FolderLock(Out);
        StudyFolder.Claim(Out, folderLock, study, resume: false).Run([study.Paper], 1, _ => { }, CancellationToken.None);
        File.Delete(Path.Combine(Out, "study.json"));

        var error = Assert.Throws<IOException>(() => StudyFolder.Claim(Out, folderLock, study with { Seed = 2 }, resume: true));

        Assert.Contains("seed was 1 and is now 2", error.Message, StringComparison.Ordinal);
        Assert.Equal(2, StudyFolder.Claim(Out, folderLock, study, resume: true).ResultsOf(study.Paper).Count);
    }

    private void DamageAndMoveAway(string name, string line)
    {
        File.AppendAllText(Path.Combine(Out, name), "?");
        ToolRun.Of($"{line} --out", Out).Refused($"{name} is damaged", "move it away");
        File.Move(Path.Combine(Out, name), temporary.PathOf(name));
    }

    /// <summary>Goes on in the folder for one leg, and returns the samples at its start and at its end.</summary>
    private (long First, long Last) Interrupt(Experiment experiment)
    {
        using var folder = ResultFolder.Open(Out, experiment.OnThreads(1), resume: true);
        using var stop = new StopAfterLegs(2);
        var last = folder.Run(stop, stop.Token).Results[0].Samples;
        return (stop.FirstSamples!.Value, last!.Value);
    }
}
