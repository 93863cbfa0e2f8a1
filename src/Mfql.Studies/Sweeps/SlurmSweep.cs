using System.Globalization;

namespace Mfql.Studies;

/// <summary>Runs the cells of a sweep as Slurm job arrays, one task for each cell.</summary>
/// <param name="folder">The sweep, in a folder that the nodes share.</param>
/// <param name="tool">The program and the first arguments that start mfql on a node.</param>
/// <param name="options">The user's options for sbatch.</param>
/// <param name="atOnce">The most tasks of an array that may run at one time.</param>
internal sealed class SlurmSweep(SweepFolder folder, IReadOnlyList<string> tool, IReadOnlyList<string> options, int? atOnce)
{
    private const int MostFailedPolls = 5;
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(0.5), LongestPause = TimeSpan.FromSeconds(30);

    /// <summary>The folder of the scripts, the logs and the list of jobs.</summary>
    public string Home { get; } = Path.GetFullPath(Path.Combine(folder.Root, "slurm"));

    /// <summary>Every job that was submitted for this sweep.</summary>
    public string[] Jobs => File.Exists(JobsPath) ? File.ReadAllLines(JobsPath) : [];

    private string JobsPath => Path.Combine(Home, "jobs.txt");

    /// <summary>Refuses options that would replace the array or the script, or that would submit no job.</summary>
    public static void RequireUsable(string path, IEnumerable<string> options)
    {
        Require.That(
            !Path.GetFullPath(path).Contains('\\'), $"Slurm cannot write logs to a folder whose path has a backslash, as {path} does.");
        var clash = options.FirstOrDefault(
            option => option is ['-', 'a', ..] || option.Split('=')[0] is "--array" or "--wrap" or "--test-only");
        Require.That(
            clash is null,
            $"The sweep writes its own script and array, so sbatch cannot take {clash}. To limit the tasks that run at once, use --at-once N.");
    }

    /// <summary>Submits the cells in as many arrays as the cluster's limit on their size needs.</summary>
    public void Submit(IReadOnlyList<int> cells, Action<string> note, CancellationToken cancellationToken)
    {
        foreach (var array in cells.Chunk(Slurm.ArrayLimit()).TakeWhile(_ => !cancellationToken.IsCancellationRequested))
        {
            try
            {
                Submit(array, note);
            }
            catch (IOException refusal) when (Slurm.TasksLeft(Jobs) > 0)
            {
                // Clusters also limit the jobs that a user may have in the queue.
                note($"{refusal.Message}\nWaiting for the submitted tasks to end, and then trying once more.");
                Wait(_ => { }, cancellationToken);
                cancellationToken.ThrowIfCancellationRequested();
                Submit(array, note);
            }
        }
    }

    /// <summary>Returns when no task of the sweep is waiting or running, or on cancellation, which leaves the tasks alone.</summary>
    public void Wait(Action<double> report, CancellationToken cancellationToken)
    {
        var (pause, most, failures) = (FirstPause, 1, 0);
        do
        {
            try
            {
                var left = Slurm.TasksLeft(Jobs);
                (most, failures) = (Math.Max(most, left), 0);
                report(1 - (double)left / most);
                if (left == 0)
                {
                    return;
                }
            }
            catch (IOException) when (++failures < MostFailedPolls)
            {
                // A busy controller times out now and then.
            }

            pause = pause < LongestPause ? pause * 1.2 : LongestPause;
        }
        while (!cancellationToken.WaitHandle.WaitOne(pause));
    }

    /// <summary>A word that the shell takes as it is.</summary>
    private static string Quoted(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    private void Submit(int[] cells, Action<string> note)
    {
        var script = Path.Combine(Home, string.Create(CultureInfo.InvariantCulture, $"array-{Jobs.Length + 1}.sh"));
        AtomicFile.WriteText(script, Script(cells));
        Array.ForEach(cells, folder.Forget);
        var logs = Path.Combine(Home.Replace("%", "%%", StringComparison.Ordinal), "%A_%a.log");
        var job = Slurm.Submit([$"--output={logs}", .. options], script);
        AtomicFile.WriteText(JobsPath, string.Concat(Jobs.Append(job).Select(known => known + "\n")));
        note($"Submitted job {job}, an array of {cells.Length} {(cells.Length == 1 ? "task" : "tasks")}.");
    }

    /// <summary>The script names the cells by number alone: all that came from the model stays in sweep.json.</summary>
    private string Script(int[] cells) => string.Create(CultureInfo.InvariantCulture, $$"""
        #!/bin/bash
        #SBATCH --job-name=mfql
        #SBATCH --array=0-{{cells.Length - 1}}{{(atOnce is null ? "" : "%")}}{{atOnce}}
        cells=({{string.Join(' ', cells)}})
        exec {{string.Join(' ', tool.Select(Quoted))}} sweep --out {{Quoted(Path.GetFullPath(folder.Root))}} \
            --cell "${cells[SLURM_ARRAY_TASK_ID]}" --threads "${SLURM_CPUS_PER_TASK:-1}"

        """);
}
