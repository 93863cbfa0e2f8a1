using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Slurm's commands. Arguments go to them as they are, never through a shell.</summary>
internal static partial class Slurm
{
    /// <summary>The most tasks in one array: the least of MaxArraySize and max_array_tasks.</summary>
    public static int ArrayLimit()
    {
        var limits = ArrayLimits()
            .Matches(Call("scontrol", "show", "config"))
            .Select(match => int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture));
        var limit = limits.DefaultIfEmpty(1001).Min();
        return limit > 0 ? limit : throw new IOException("This cluster has job arrays turned off: its MaxArraySize is 0.");
    }

    /// <summary>Submits a script, and returns the job as "ID" or "ID;CLUSTER".</summary>
    public static string Submit(IEnumerable<string> options, string script)
    {
        var answer = Call("sbatch", ["--parsable", .. options, script]);
        return Job().Match(answer) is { Success: true } job
            ? job.Value
            : throw new IOException($"sbatch gave no job number, but said: {answer.Trim()}");
    }

    /// <summary>How many tasks of these jobs are waiting or running.</summary>
    public static int TasksLeft(IEnumerable<string> jobs) => jobs
        .Select(job => job.Split(';'))
        .GroupBy(job => job.ElementAtOrDefault(1), job => job[0])
        .Sum(ids => Queue(ids.Key).Count(ids.Contains));

    /// <summary>The job of each of the user's tasks. Asking for one job is an error once Slurm has forgotten it.</summary>
    private static string[] Queue(string? cluster)
    {
        string[] place = cluster is null ? [] : [$"--clusters={cluster}"];
        var queue = Call("squeue", ["--noheader", "--all", "--array", "--format=%F", $"--user={Environment.UserName}", .. place]);
        return queue.Split('\n', StringSplitOptions.TrimEntries);
    }

    private static string Call(string program, params string[] arguments)
    {
        try
        {
            var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };

            // A user's defaults for squeue could hide jobs that are still there.
            start.Environment.Keys.Where(name => name.StartsWith("SQUEUE_", StringComparison.Ordinal))
                .ToList()
                .ForEach(name => start.Environment.Remove(name));
            using var process = Process.Start(start)!;
            var error = process.StandardError.ReadToEndAsync();
            var output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0 ? output : throw new IOException($"{program} failed: {error.Result.Trim()}");
        }
        catch (Win32Exception error)
        {
            throw new IOException(
                $"Cannot run Slurm's {program}. Use a machine that can submit jobs, or leave out --slurm to run the sweep here.", error);
        }
    }

    [GeneratedRegex(@"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d{1,9})")]
    private static partial Regex ArrayLimits();

    [GeneratedRegex(@"^\d+(;\S+)?$", RegexOptions.Multiline)]
    private static partial Regex Job();
}
