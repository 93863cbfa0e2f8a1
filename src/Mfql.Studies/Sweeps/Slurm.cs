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
    public static string Submit(IReadOnlyList<string> options, string script)
    {
        try
        {
            var answer = Call("sbatch", ["--parsable", .. options, script]);
            return Job().Match(answer) is { Success: true } job
                ? job.Value
                : throw new IOException($"sbatch gave no job number, but said: {answer.Trim()}");
        }
        catch (SlurmRefusalException refusal) when (refusal.Message.Contains("script is empty", StringComparison.Ordinal))
        {
            // Having taken the script's path for an option's value, it looked for a script on its standard input.
            throw new IOException(
                $"sbatch needs a value for {options[^1]}. Give both in one option, as in --sbatch=--partition=NAME.", refusal);
        }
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
        using var process = Start(program, arguments);
        using var stop = new Cleanup(process.Kill);
        process.StandardInput.Close();
        var output = process.StandardOutput.ReadToEndAsync();
        var (complaints, isBusy) = (new List<string>(), false);
        while (!isBusy && process.StandardError.ReadLine() is { } line)
        {
            complaints.Add(line);
            isBusy = line.Contains("sleeping and retrying", StringComparison.Ordinal);
        }

        // With a full queue, sbatch would offer the same array again for two minutes, though a smaller one might fit.
        if (isBusy)
        {
            process.Kill(entireProcessTree: true);
        }

        process.WaitForExit();
        return process.ExitCode == 0 || isBusy && Job().IsMatch(output.Result)
            ? output.Result
            : throw new SlurmRefusalException($"{program} failed: {string.Join('\n', complaints).Trim()}", isBusy);
    }

    private static Process Start(string program, string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A user's defaults for squeue could hide jobs that are still there.
        start.Environment.Keys.Where(name => name.StartsWith("SQUEUE_", StringComparison.Ordinal))
            .ToList()
            .ForEach(name => start.Environment.Remove(name));
        try
        {
            return Process.Start(start)!;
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

/// <summary>One of Slurm's commands ran, and failed.</summary>
internal sealed class SlurmRefusalException(string message, bool isTemporary) : IOException(message)
{
    /// <summary>Whether Slurm said that it has no room just now.</summary>
    public bool IsTemporary => isTemporary;
}
