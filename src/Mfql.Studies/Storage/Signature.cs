using System.Text;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>
/// How the files of one kind that Mfql writes begin, in every version so far. A file that begins otherwise is the user's, whatever
/// its name, and is never replaced or deleted.
/// </summary>
/// <param name="pattern">A regular expression for the file's first bytes, read as Latin-1.</param>
internal sealed class Signature(string pattern)
{
    private const int HeadLength = 1 << 16;

    private readonly Regex head = new($@"\A(?:{pattern})", RegexOptions.Singleline);

    /// <summary>For a file that is the user's once it is written.</summary>
    public static Signature None { get; } = new("(?!)");

    /// <summary>Whether a path is a file of this kind.</summary>
    public bool Marks(string path) => File.Exists(path) && Head(path) is { Length: > 0 } text && head.IsMatch(text);

    /// <summary>Whether a path is a file that holds something else. An empty one, as a full disk leaves, holds nothing to lose.</summary>
    public bool IsForeign(string path) => File.Exists(path) && Head(path) is { Length: > 0 } text && !head.IsMatch(text);

    /// <summary>Refuses a path at which writing would replace the user's file.</summary>
    public void RequireReplaceable(string path)
    {
        if (IsForeign(path))
        {
            throw new IOException($"{path} is not a file that Mfql wrote, so it is left as it is. Move it away, and repeat the command.");
        }
    }

    /// <summary>Deletes a file, unless it is missing or the user's.</summary>
    public void Delete(string path)
    {
        if (File.Exists(path) && !IsForeign(path))
        {
            File.Delete(path);
        }
    }

    private static string Head(string path)
    {
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        var bytes = new byte[Math.Min(file.CanSeek ? file.Length : 0, HeadLength)];
        return Encoding.Latin1.GetString(bytes, 0, file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false));
    }
}
