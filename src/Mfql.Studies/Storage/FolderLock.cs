namespace Mfql.Studies;

/// <summary>The sole right to write in a folder. The system drops it when its process ends, however that happens.</summary>
internal sealed class FolderLock : IDisposable
{
    /// <summary>What Mfql writes at the top of a folder, and so must not find there from other work.</summary>
    private static readonly string[] OwnNames =
        ["experiment.json", "results.json", "checkpoints", "sweep.json", "sweep.csv", "cells", "study.json", "parts", .. ReportNames];

    private readonly string path;
    private readonly Cleanup release;

    public FolderLock(string path)
    {
        Require.That(!string.IsNullOrWhiteSpace(path), $"The folder's name is empty.");
        this.path = path;
        var madeFolder = !Directory.Exists(path);
        try
        {
            Directory.CreateDirectory(path);

            // A file that was there already may be the user's. It serves as the lock, and stays as it is.
            var file = Lock(FileMode.OpenOrCreate, File.Exists(LockPath) ? FileOptions.None : FileOptions.DeleteOnClose);
            release = new(() =>
            {
                file.Dispose();
                if (madeFolder)
                {
                    Cleanup.RemoveIfEmpty(path);
                }
            });
        }
        catch (IOException error) when (error.HResult is 11 or 35 or unchecked((int)0x80070020))
        {
            // EWOULDBLOCK on Linux and on macOS, and Windows' sharing violation.
            throw new FolderInUseException($"Another process is writing to {path}. Wait for it to end, or choose another folder.", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException(
                $"Cannot use {path} as a folder for results: {(File.Exists(path) ? "it is a file." : error.Message)}", error);
        }
    }

    /// <summary>What to tell the user if the lock keeps nobody out. The runtime is silent about that, so this tries to take it twice.</summary>
    public string? Warning
    {
        get
        {
            try
            {
                Lock(FileMode.Open, FileOptions.None).Dispose();
                return $"File locks do not work in {path}, so nothing keeps a second process out. Run only one command there at a time.";
            }
            catch (IOException)
            {
                return null;
            }
        }
    }

    private static string[] ReportNames => ["report.html", "figures"];

    private string LockPath => Path.Combine(path, ".lock");

    /// <summary>Refuses a folder that holds other work.</summary>
    /// <param name="adopted">What may be there from this same work, whose settings were lost. With any, so may its report.</param>
    public void RequireUnused(params string[] adopted)
    {
        var names = adopted.Length == 0 ? OwnNames : OwnNames.Except([.. adopted, .. ReportNames]);
        if (names.FirstOrDefault(name => Path.Exists(Path.Combine(path, name))) is { } found)
        {
            throw new IOException($"{path} already holds other results ({found}). Choose another folder.");
        }
    }

    /// <summary>Lets go, and removes the folder if it was made for nothing.</summary>
    public void Dispose() => release.Dispose();

    private FileStream Lock(FileMode mode, FileOptions options) => new(LockPath, mode, FileAccess.Write, FileShare.None, 1, options);
}

/// <summary>Another process holds a folder's lock.</summary>
internal sealed class FolderInUseException(string message, Exception innerException) : IOException(message, innerException);
