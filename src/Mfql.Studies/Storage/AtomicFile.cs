using System.Text;

namespace Mfql.Studies;

/// <summary>Writes files so that a reader, or a crash, finds the old content or the new and never a part.</summary>
internal static class AtomicFile
{
    private const string DraftEnding = ".tmp";

    /// <summary>Writes a file, in place of any that has the signature of its kind.</summary>
    public static void Write(string path, Signature kind, Action<Stream> write)
    {
        kind.RequireReplaceable(path);
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            var draft = DraftOf(path, kind);
            using var discard = new Cleanup(() => File.Delete(draft));
            using (var stream = new FileStream(draft, FileMode.Create, FileAccess.Write, FileShare.None))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(draft, path, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException(
                $"Cannot write {path}: {error.Message.Split(" : ")[0].TrimEnd('.')}. What was saved before is unchanged.", error);
        }
    }

    public static void WriteText(string path, Signature kind, string text) =>
        Write(path, kind, stream => stream.Write(Encoding.UTF8.GetBytes(text)));

    /// <summary>Deletes a file of a kind, and any draft of it that a crash left.</summary>
    public static void Delete(string path, Signature kind)
    {
        kind.Delete(path);
        kind.Delete(DraftOf(path, kind));
    }

    private static string DraftOf(string path, Signature kind) =>
        kind.IsForeign(path + DraftEnding) ? DraftOf(path + DraftEnding, kind) : path + DraftEnding;
}
