using System.Globalization;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>The folder that records what a sweep gave to Slurm: a script for each array, a log for each task, and the list of jobs.</summary>
internal sealed partial class SlurmJobs(string sweepFolder)
{
    private const string ScriptHead = "#!/bin/bash\n#SBATCH --job-name=mfql\n";

    private static readonly Signature Script = new(ScriptHead), JobList = new(@"(\d+(;\S+)?\n)+\d*(;\S*)?\z");

    public string Home { get; } = Path.GetFullPath(Path.Combine(sweepFolder, "slurm"));

    /// <summary>Every job that was submitted for this sweep, in order.</summary>
    public string[] All
    {
        get
        {
            JobList.RequireReplaceable(ListPath);
            return File.Exists(ListPath) ? File.ReadAllLines(ListPath) : [];
        }
    }

    /// <summary>The options for sbatch that put each task's log here. A task that is requeued adds to its log.</summary>
    public string[] LogOptions => [$"--output={Path.Combine(Home.Replace("%", "%%", StringComparison.Ordinal), "%A_%a.log")}", "--open-mode=append"];

    private string ListPath => Path.Combine(Home, "jobs.txt");

    /// <summary>Writes an array's script under a name that is free, submits it, and records the job. A refusal leaves nothing.</summary>
    /// <param name="body">The script after its head. It has a line cells=(…), which lists the cell of each task.</param>
    /// <param name="submit">Submits the script at a path, and returns its job.</param>
    public string Add(string body, Func<string, string> submit)
    {
        var (jobs, job) = (All, (string?)null);
        var path = Enumerable.InfiniteSequence(jobs.Length + 1, 1).Select(ScriptPath).First(name => !Path.Exists(name));
        using var unsubmitted = new Cleanup(() =>
        {
            if (job is null)
            {
                Script.Delete(path);
                Cleanup.RemoveIfEmpty(Home);
            }
        });
        AtomicFile.WriteText(path, Script, ScriptHead + body);
        job = submit(path);
        AtomicFile.WriteText(ListPath, JobList, string.Concat(jobs.Append(job).Select(known => known + "\n")));
        AtomicFile.WriteText(path, Script, $"{ScriptHead}{body}# Submitted as job {job}\n");
        return job;
    }

    /// <summary>For each cell that was submitted, its last task, as JOB_INDEX.</summary>
    public Dictionary<int, string> LastTasks()
    {
        var tasks = new Dictionary<int, string>();
        var scripts = (Directory.Exists(Home) ? Directory.GetFiles(Home, "array-*.sh") : [])
            .Where(Script.Marks)
            .ToDictionary(path => path, path => SubmittedArray().Match(File.ReadAllText(path)).Groups);
        foreach (var (place, job) in All.Index())
        {
            // The scripts of Mfql 0.1.0 do not name their job, but are numbered in the order of the list.
            var script = scripts.Values.FirstOrDefault(found => found["job"].Value == job) ?? scripts.GetValueOrDefault(ScriptPath(place + 1));
            foreach (var (index, cell) in script?["cell"].Captures.Index() ?? [])
            {
                tasks[int.Parse(cell.Value, CultureInfo.InvariantCulture)] = $"{job.Split(';')[0]}_{index}";
            }
        }

        return tasks;
    }

    /// <summary>Why a task ended without a result, as far as its log tells, and where to read more.</summary>
    public string Fate(string task)
    {
        var log = Path.Combine(Home, $"{task}.log");
        if (!File.Exists(log))
        {
            return $"Its task {task} left no log in {Home}.";
        }

        // A log that was added to on a requeue tells of several ends, and the last one counts.
        var end = File.ReadLines(log).Select(line => Ending().Match(line)).LastOrDefault(found => found.Success);
        var cause = end is null ? null
            : end.Groups["memory"].Success ? "It ran out of memory: ask for more, as in --sbatch=--mem=8G."
            : "It reached its time limit: repeat the command to go on, or ask for more, as in --sbatch=--time=120.";
        return Prose.Join(cause, $"Its log is {log}.");
    }

    private string ScriptPath(int number) => Path.Combine(Home, string.Create(CultureInfo.InvariantCulture, $"array-{number}.sh"));

    [GeneratedRegex(@"^cells=\(((?<cell>[0-9]{1,6}) ?)+\)$(.*^# Submitted as job (?<job>\S+)$)?", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex SubmittedArray();

    /// <summary>What Slurm, the kernel's control groups and the .NET runtime write when they end a task.</summary>
    [GeneratedRegex("(?<memory>oom[-_ ]kill|out.?of.?memory|exceeded.*memory limit)|due to time limit", RegexOptions.IgnoreCase)]
    private static partial Regex Ending();
}
