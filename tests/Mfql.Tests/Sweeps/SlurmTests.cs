using System.Runtime.Versioning;

namespace Mfql.Tests;

/// <summary>Runs sweeps against scripts that stand in for Slurm's commands. .ci/slurm uses the real ones.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class SlurmTests : IDisposable
{
    private const string Grid = "sweep epidemic --goal game --episodes 5 --seeds 1:3 --no-report";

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
    public void A_refusal_by_sbatch_is_passed_on() =>
        OnSlurm("echo 'invalid partition' >&2; exit 1").Refused("sbatch failed: invalid partition");

    [UnixFact]
    public void The_users_own_array_is_refused() => ToolRun.Of($"{Grid} --slurm --sbatch=--array=1-5 --out", Out).Refused("--at-once");

    private ToolRun OnSlurm(string sbatch)
    {
        const string Limits = "echo 'MaxArraySize = 9'; echo max_array_tasks=2";
        foreach (var (name, script) in new[] { ("sbatch", sbatch), ("squeue", "echo 7"), ("scontrol", Limits) })
        {
            File.WriteAllText(temporary.PathOf(name), $"#!/usr/bin/env bash\n{script}\n");
            File.SetUnixFileMode(temporary.PathOf(name), UnixFileMode.UserRead | UnixFileMode.UserExecute);
        }

        using var process = new ToolProcess(
            ToolRun.Arguments($"{Grid} --slurm --at-once 4", "--sbatch=--comment=a b; c", "--out", Out),
            ("PATH", $"{temporary.Root}:{Environment.GetEnvironmentVariable("PATH")}"));
        return process.Finish();
    }
}
