using System.Collections.Concurrent;

namespace Mfql.Studies;

/// <summary>A folder that holds a study: its settings, and a <see cref="ResultFolder"/> for each of its parts.</summary>
internal sealed class StudyFolder(string root, Study study)
{
    private const string StudyFile = "study.json";

    public Study Study => study;

    public static bool Holds(string path) => File.Exists(Path.Combine(path, StudyFile));

    public static StudyFolder Open(string path) => new(path, SavedFile.Read<Study>(Path.Combine(path, StudyFile)));

    /// <summary>Starts a study in a locked folder, or goes on with the same study there.</summary>
    public static StudyFolder Claim(string path, FolderLock folderLock, Study study, bool resume)
    {
        if (!Holds(path))
        {
            folderLock.RequireUnused();
            SavedFile.Write(Path.Combine(path, StudyFile), study);
        }
        else if (resume)
        {
            SavedJson.RequireSame(path, Open(path).Study, study);
        }
        else
        {
            throw new IOException(
                $"{path} already holds a study. Resume it with --resume, redraw it with 'mfql report', or choose another folder.");
        }

        return new(path, study);
    }

    /// <summary>What a part has finished, which may be nothing.</summary>
    public IReadOnlyList<Result> ResultsOf(Part part) =>
        ResultFolder.HasResults(PathOf(part)) ? [.. ResultFolder.Load(PathOf(part)).Finished] : [];

    /// <summary>Does what is left of some parts, the largest first. As many run at once as it takes to keep the threads busy.</summary>
    public void Run(IReadOnlyList<Part> parts, int threads, Action<double> report, CancellationToken cancellationToken)
    {
        var threadsEach = parts.Max(part => (part.Experiment.Learn?.Runs + Study.FewRuns - 1) / Study.FewRuns) ?? 1;
        var atOnce = Math.Clamp(threads / threadsEach, 1, parts.Count);
        var (work, done) = (parts.Select(part => part.Work).ToArray(), new double[parts.Count]);
        var largestFirst = Enumerable.Range(0, parts.Count).OrderByDescending(index => work[index]);
        var queue = Partitioner.Create(largestFirst, EnumerablePartitionerOptions.NoBuffering);
        Parallel.ForEach(queue, new() { MaxDegreeOfParallelism = atOnce }, index =>
        {
            if (!cancellationToken.IsCancellationRequested)
            {
                var experiment = parts[index].Experiment.OnThreads(threads / atOnce);
                using var folder = ResultFolder.Open(PathOf(parts[index]), experiment, resume: true);
                folder.Run(new ShareProgress(share => Reached(index, share)), cancellationToken);
                Reached(index, 1);
            }
        });

        void Reached(int index, double share)
        {
            done[index] = share * work[index];
            report(done.Sum() / work.Sum());
        }
    }

    private string PathOf(Part part) => Path.Combine(root, "parts", part.Name);
}
