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

    public SlurmJobs Jobs { get; } = new(folder.Root);

    /// <summary>How many of the sweep's tasks are waiting or running.</summary>
    public int TasksLeft => Slurm.TasksLeft(Jobs.All);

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

    /// <summary>
    /// Submits the cells in arrays. Each task counts against limits on queued jobs that cannot all be asked for, so a refused
    /// array is halved, and if not even one task is taken, the rest wait for room.
    /// </summary>
    public void Submit(IReadOnlyList<int> cells, Action<string> note, CancellationToken cancellationToken)
    {
        var limit = Slurm.ArrayLimit();
        var (submitted, size, pause) = (0, limit, FirstPause);
        var (hadTasks, hasSaidWhy) = (false, false);
        while (submitted < cells.Count && !cancellationToken.IsCancellationRequested)
        {
            int[] array = [.. cells.Skip(submitted).Take(size)];
            try
            {
                Array.ForEach(array, folder.Forget);
                var job = Jobs.Add(Script(array), script => Slurm.Submit([.. Jobs.LogOptions, .. options], script));
                note($"Submitted job {job}, an array of {Prose.Count(array.Length, "task")}.");
                (submitted, pause, hadTasks) = (submitted + array.Length, FirstPause, true);
            }
            catch (SlurmRefusalException) when (array.Length > 1)
            {
                size = (array.Length + 1) / 2;
            }
            catch (SlurmRefusalException refusal) when (refusal.IsTemporary || hadTasks)
            {
                if (!hasSaidWhy)
                {
                    note($"{refusal.Message}\nWaiting for room in the queue, with {Prose.Count(cells.Count - submitted, "cell")} to submit.");
                }

                // Room for one task would lead to many small arrays, so half of the sweep's own tasks must end first.
                var left = TasksLeft;
                Wait(left / 2, _ => { }, cancellationToken);
                cancellationToken.WaitHandle.WaitOne(pause);
                (size, pause, hadTasks, hasSaidWhy) = (limit, Longer(pause), left > 0, true);
            }
        }
    }

    /// <summary>Once the tasks have ended: why a cell's last task left it without a result, or null for a cell that has had none.</summary>
    public Func<int, string?> Fates()
    {
        var tasks = Jobs.LastTasks();
        return cell => tasks.TryGetValue(cell, out var task) ? Jobs.Fate(task) : null;
    }

    /// <summary>Returns when at most some of the sweep's tasks are left, or on cancellation, which leaves the tasks alone.</summary>
    public void Wait(int mostLeft, Action<double> report, CancellationToken cancellationToken)
    {
        var (pause, most, failures) = (FirstPause, 1, 0);
        do
        {
            try
            {
                var left = TasksLeft;
                (most, failures) = (Math.Max(most, left), 0);
                report(1 - (double)left / most);
                if (left <= mostLeft)
                {
                    return;
                }
            }
            catch (IOException) when (++failures < MostFailedPolls)
            {
                // A busy controller times out now and then.
            }

            pause = Longer(pause);
        }
        while (!cancellationToken.WaitHandle.WaitOne(pause));
    }

    private static TimeSpan Longer(TimeSpan pause) => pause < LongestPause ? pause * 1.2 : LongestPause;

    /// <summary>A word that the shell takes as it is.</summary>
    private static string Quoted(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    /// <summary>The script names the cells by number alone: all that came from the model stays in sweep.json.</summary>
    private string Script(int[] cells) => string.Create(CultureInfo.InvariantCulture, $$"""
        #SBATCH --array=0-{{cells.Length - 1}}{{(atOnce is null ? "" : "%")}}{{atOnce}}
        cells=({{string.Join(' ', cells)}})
        exec {{string.Join(' ', tool.Select(Quoted))}} sweep --out {{Quoted(Path.GetFullPath(folder.Root))}} \
            --cell "${cells[SLURM_ARRAY_TASK_ID]}" --threads "${SLURM_CPUS_PER_TASK:-1}"

        """);
}
