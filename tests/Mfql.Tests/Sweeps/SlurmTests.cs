using System.Runtime.Versioning;

namespace Mfql.Tests;

/// <summary>Runs sweeps against scripts that stand in for Slurm's commands. .ci/slurm uses the real ones.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class SlurmTests : IDisposable
{
    private const string Grid = "sweep epidemic --goal game --episodes 5 --seeds 1:3 --no-report";

    /// <summary>An sbatch that returns when the tasks have ended.</summary>
    private const string RunEachTask = """
        script=${*: -1}
        for task in $(seq 0 "$(sed -n 's/^#SBATCH --array=0-\([0-9]*\).*/\1/p' "$script")"); do
            SLURM_ARRAY_TASK_ID=$task bash "$script" >/dev/null 2>&1
        done
        echo $$
        """;

    private readonly TemporaryFolder temporary = new();

    private string Out => temporary.PathOf("it's $(exit 1) `here`");

    public void Dispose() => temporary.Dispose();

    [UnixFact]
    public void Arrays_keep_to_the_clusters_limit_and_options_pass_through()
    {
        // This sbatch runs only the last task of each array, as if the others had been cancelled.
        var run = OnSlurm("""
            printf '%s\n' "$@" >>"$(dirname "$0")/arguments"
            script=${*: -1}
            SLURM_ARRAY_TASK_ID=$(sed -n 's/^#SBATCH --array=0-\([0-9]*\)%4$/\1/p' "$script") bash "$script" >&2
            echo 41
            """);

        Assert.Equal(1, run.ExitCode);
        Assert.Contains("Cell 0 (seed = 1) did not run to its end", run.Error, StringComparison.Ordinal);
        Assert.Equal(["missing", "done", "done"], File.ReadLines(Path.Combine(Out, "sweep.csv")).Skip(1).Select(row => row.Split(',')[3]));
        Assert.Equal(2, File.ReadLines(temporary.PathOf("arguments")).Count(line => line == "--comment=a b; c"));
    }

    [UnixFact]
    public void A_refusal_by_sbatch_is_passed_on()
    {
        OnSlurm("echo 'invalid partition' >&2; exit 1").Refused("sbatch failed: invalid partition");

        Assert.False(Directory.Exists(Out));
    }

    [UnixFact]
    public void An_array_past_the_users_limit_is_shrunk_and_waits_for_room()
    {
        // One task fits, and the queue is still full at the next call.
        var run = OnSlurm($$"""
            full=$(dirname "$0")/full
            if rm "$full" 2>/dev/null || ! grep -q 'array=0-0' "${*: -1}"; then echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1; fi
            touch "$full"
            {{RunEachTask}}
            """);

        Assert.Contains("AssocMaxSubmitJobLimit", run.Succeeded().Error, StringComparison.Ordinal);
        Assert.Equal(3, File.ReadAllLines(Path.Combine(Out, "slurm", "jobs.txt")).Length);
        Assert.Equal(3, Directory.GetFiles(Path.Combine(Out, "slurm"), "*.sh").Length);
    }

    [UnixFact]
    public void Polling_names_a_failed_cell_and_only_a_command_that_waits_tries_it_again()
    {
        // The cost fails only once the population has moved, which no check before the submission can see.
        File.WriteAllText(temporary.PathOf("model.toml"), ModelProbe.Small(
            "discount = 0.9\ncost = 'log(top - m)'\nparameters.top = 1", "[[transitions]]\nto.x = 1\nprobability = 1"));
        var line = $"sweep {temporary.PathOf("model.toml")} --goal game --episodes 500 --episode-length 10 --runs 1 --vary top=0.9,2 --no-report";
        var jobs = Path.Combine(Out, "slurm", "jobs.txt");
        OnSlurm(RunEachTask, $"{line} --no-wait").Succeeded();

        var poll = OnSlurm(RunEachTask, $"{line} --no-wait");

        Assert.Equal((1, 1), (poll.ExitCode, File.ReadAllLines(jobs).Length));
        Assert.Matches("Cell 0 .* failed: .*The cost is not a finite number", poll.Error);
        Assert.Equal(["failed", "done"], File.ReadLines(Path.Combine(Out, "sweep.csv")).Skip(1).Select(row => row.Split(',')[3]));
        Assert.Equal((1, 2), (OnSlurm(RunEachTask, line).ExitCode, File.ReadAllLines(jobs).Length));
    }

    [UnixTheory]
    [InlineData("error: Detected 1 oom_kill event in StepId=41.batch.", "It ran out of memory")]
    [InlineData("error: Detected 1 oom-kill event(s)\n*** JOB 41 CANCELLED DUE TO TIME LIMIT ***", "It reached its time limit")]
    [InlineData("Segmentation fault", "did not run to its end. Its log is")]
    public void Polling_tells_why_a_task_died(string log, string words)
    {
        const string Line = "sweep epidemic --seeds 1 --no-wait";
        OnSlurm("echo 41", Line).Succeeded();
        File.WriteAllText(Path.Combine(Out, "slurm", "41_0.log"), log);

        var poll = OnSlurm("echo 42", Line);

        Assert.Equal(1, poll.ExitCode);
        Assert.Matches(@$"{words}.*41_0\.log\.[\s\S]*Submitted job 42", poll.Error);
    }

    [UnixFact]
    public void A_dead_task_of_the_released_version_is_named_with_its_log()
    {
        OnSlurm("echo $$", $"{Grid} --no-wait").Succeeded();
        var home = Path.Combine(Out, "slurm");
        Array.ForEach(Directory.GetFiles(home, "*.sh"), script => File.WriteAllLines(script, File.ReadAllLines(script)[..^1]));
        var log = Path.Combine(home, $"{File.ReadAllLines(Path.Combine(home, "jobs.txt"))[1]}_0.log");
        File.WriteAllText(log, "Killed");

        var poll = OnSlurm("echo $$", $"{Grid} --no-wait");

        Assert.Contains($"Cell 2 (seed = 3) did not run to its end. Its log is {log}.", poll.Error, StringComparison.Ordinal);
    }

    [UnixTheory]
    [InlineData("sweep epidemic --seeds 1:3 --exploration 2", "exploration")]
    [InlineData("sweep huggett --set n=31 --seeds 1:3", "unknowns")]
    [InlineData("sweep --solve --scheme euler --vary c5=1,2", "uler")]
    public void What_no_cell_can_run_is_not_submitted(string line, string cause)
    {
        OnSlurm("echo 41", $"{line} --no-wait").Refused(cause);

        Assert.False(Directory.Exists(Out));
    }

    [UnixFact]
    public void A_first_cell_that_cannot_start_does_not_hold_back_the_others()
    {
        var run = OnSlurm(RunEachTask, "sweep epidemic --goal game --episodes 5 --vary exploration=2,0.1 --no-report");

        Assert.Equal(1, run.ExitCode);
        Assert.Contains("cells=(1)", File.ReadAllLines(Path.Combine(Out, "slurm", "array-1.sh")));
        Assert.Equal(["failed", "done"], File.ReadLines(Path.Combine(Out, "sweep.csv")).Skip(1).Select(row => row.Split(',')[3]));
    }

    [UnixFact]
    public void The_users_list_of_jobs_is_left_alone()
    {
        var list = Path.Combine(Directory.CreateDirectory(Path.Combine(Out, "slurm")).FullName, "jobs.txt");
        File.WriteAllText(list, "1. water the plants\n");

        OnSlurm("echo 41").Refused("jobs.txt is not a file that Mfql wrote");

        Assert.Equal("1. water the plants\n", File.ReadAllText(list));
    }

    [UnixFact]
    public void The_users_own_array_is_refused() => ToolRun.Of($"{Grid} --slurm --sbatch=--array=1-5 --out", Out).Refused("--at-once");

    private ToolRun OnSlurm(string sbatch, string line = Grid)
    {
        const string Limits = "echo 'MaxArraySize = 9'; echo max_array_tasks=2";
        foreach (var (name, script) in new[] { ("sbatch", sbatch), ("squeue", "echo 7"), ("scontrol", Limits) })
        {
            File.WriteAllText(temporary.PathOf(name), $"#!/usr/bin/env bash\n{script}\n");
            File.SetUnixFileMode(temporary.PathOf(name), UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        }

        using var process = new ToolProcess(
            ToolRun.Arguments($"{line} --slurm --at-once 4", "--sbatch=--comment=a b; c", "--out", Out),
            ("PATH", $"{temporary.Root}:{Environment.GetEnvironmentVariable("PATH")}"));
        return process.Finish();
    }
}
