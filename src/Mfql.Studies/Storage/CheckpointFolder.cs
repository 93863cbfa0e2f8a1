using System.Buffers.Binary;
using System.Collections.Immutable;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace Mfql.Studies;

/// <summary>
/// Keeps each run of a learner in a file. Give it to <see cref="LearnOptions.Checkpoints"/> to resume a problem that is written in
/// code. It refuses a file that was saved with other options, sizes or discount, but cannot tell that the problem's functions have changed.
/// </summary>
public sealed class CheckpointFolder : ICheckpointStore
{
    internal static readonly TimeSpan DefaultInterval = TimeSpan.FromSeconds(10);

    private const int HeadLength = 12;

    private static readonly Signature Checkpoint = new("MFQL");

    private readonly string path;

    /// <summary>A store for the runs of one problem and set of options, for either goal. The folder is made when the first run is saved.</summary>
    public CheckpointFolder(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        this.path = path;
    }

    /// <summary>The time between a run's checkpoints, which is 10 seconds by default.</summary>
    public TimeSpan Interval { get; init; } = DefaultInterval;

    /// <summary>For a caller that has compared the model's text. Its name may be that of its file, which may change.</summary>
    internal bool AcceptsAnyName { get; init; }

    /// <summary>The model, if it has a text. Each checkpoint records it, with a checksum in place of the text and the tables.</summary>
    internal ModelSource? Source
    {
        private get;
        init => field = value is null ? null : value with
        {
            Origin = "",
            Text = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(value.Text.ReplaceLineEndings("\n") + string.Concat(
                from table in value.Tables.OrderBy(table => table.Key, StringComparer.Ordinal)
                select $"\n{table.Key} {string.Join(' ', table.Value.Shape)} {SavedTable.Of(table.Value).Sha256}")))),
            Tables = ImmutableDictionary<string, ModelTable>.Empty,
        };
    }

    private static ReadOnlySpan<byte> Magic => "MFQL"u8;

    /// <inheritdoc/>
    /// <exception cref="IOException">The file is damaged, is of a newer format, or was saved with other settings.</exception>
    public byte[]? Load(RunKey run)
    {
        ArgumentNullException.ThrowIfNull(run);
        return Read(Origin.Of(run))?.State;
    }

    /// <inheritdoc/>
    /// <exception cref="IOException">The file cannot be written. The checkpoint before it is kept.</exception>
    public void Save(RunKey run, ReadOnlySpan<byte> state)
    {
        ArgumentNullException.ThrowIfNull(run);
        Write(Origin.Of(run), state);
    }

    /// <summary>The store of one solve, which is kept like one run of a learner.</summary>
    internal SolveCheckpoints OfSolve(Model model, Goal goal, SolveOptions options)
    {
        var run = new Origin(model.Name, model.States.Count, model.Actions.Count, model.Discount, goal, options.Seed) { Solver = options };
        return new(Interval, () => Read(run)?.State, state => Write(run, state));
    }

    private void Write(Origin run, ReadOnlySpan<byte> state)
    {
        var settings = JsonSerializer.SerializeToUtf8Bytes(run with { Source = Source }, SavedJson.Options);
        using var body = new MemoryStream(HeadLength + settings.Length + state.Length);
        using var writer = new BinaryWriter(body, Encoding.UTF8);
        writer.Write(Magic);
        writer.Write(SavedFile.Format);
        writer.Write(settings.Length);
        writer.Write(settings);
        writer.Write(state);
        AtomicFile.Write(FileOf(run.Goal, run.Seed), Checkpoint, stream =>
        {
            body.WriteTo(stream);
            stream.Write(SHA256.HashData(body.GetBuffer().AsSpan(0, (int)body.Length)));
        });
    }

    /// <summary>Reads every saved run, so that a fault in one is found before another is replaced.</summary>
    /// <returns>How many of them do not record their model's text and parameters, as those of Mfql 0.1.0 do not.</returns>
    internal int Verify(Problem problem, Goal goal, LearnOptions options) =>
        Seeds(options).Count(seed => Read(Origin.Of(new(problem, goal, options, seed))) is { HasSource: false });

    /// <summary>Deletes the checkpoints of an experiment, and the folder unless it holds anything else.</summary>
    internal void Delete(Experiment experiment)
    {
        foreach (var file in experiment.Goals.SelectMany(_ => experiment.Learn is { } learn ? Seeds(learn) : [experiment.Solve!.Seed], FileOf))
        {
            AtomicFile.Delete(file, Checkpoint);
        }

        Cleanup.RemoveIfEmpty(path);
    }

    private static IEnumerable<long> Seeds(LearnOptions options) =>
        Enumerable.Range(0, Math.Clamp(options.Runs, 0, Limits.Runs)).Select(run => options.Seed + run);

    private (byte[] State, bool HasSource)? Read(Origin run)
    {
        var file = FileOf(run.Goal, run.Seed);
        if (!File.Exists(file))
        {
            return null;
        }

        ReadOnlySpan<byte> bytes = File.ReadAllBytes(file);
        if (bytes.Length < HeadLength + SHA256.HashSizeInBytes || !bytes.StartsWith(Magic))
        {
            throw SavedFile.Damaged(file, "it is cut short, or is not a checkpoint");
        }

        SavedFile.RequireKnown(file, BinaryPrimitives.ReadInt32LittleEndian(bytes[4..]));
        var body = bytes[..^SHA256.HashSizeInBytes];
        if (!bytes.EndsWith(SHA256.HashData(body)))
        {
            throw SavedFile.Damaged(file, "its checksum does not match");
        }

        var stateStart = HeadLength + BinaryPrimitives.ReadInt32LittleEndian(bytes[8..]);
        var saved = JsonSerializer.Deserialize<Origin>(body[HeadLength..stateStart], SavedJson.Options)!;
        var hasSource = saved.Source is not null && Source is not null;
        SavedJson.RequireSame(file, saved, run with
        {
            Problem = AcceptsAnyName || hasSource ? saved.Problem : run.Problem,
            Source = hasSource ? Source : saved.Source,
        });
        return (body[stateStart..].ToArray(), hasSource);
    }

    private string FileOf(Goal goal, long seed) => Path.Combine(path, string.Create(CultureInfo.InvariantCulture, $"{goal.Spelled()}-{seed}.bin"));

    /// <summary>What can be saved of the run that a checkpoint belongs to.</summary>
    private sealed record Origin(string Problem, int States, int Actions, double Discount, Goal Goal, long Seed, LearnOptions? Options = null)
    {
        public SolveOptions? Solver { get; init; }

        public ModelSource? Source { get; init; }

        public static Origin Of(RunKey run) =>
            new(run.Problem.Name, run.Problem.States.Count, run.Problem.Actions.Count, run.Problem.Discount, run.Goal, run.Seed, run.Options);
    }
}
