namespace Mfql.Studies;

/// <summary>The sole right to write in a folder. The system drops it when its process ends, however that happens.</summary>
internal sealed class FolderLock : IDisposable
{
    /// <summary>What Mfql writes at the top of a folder, and so must not find there from other work.</summary>
    private static readonly string[] OwnNames =
        ["experiment.json", "results.json", "checkpoints", "sweep.json", "sweep.csv", "cells", "study.json", "parts", "report.html", "figures"];

    private readonly string path;
    private readonly bool madeFolder;
    private readonly FileStream file;

    public FolderLock(string path)
    {
        Require.That(!string.IsNullOrWhiteSpace(path), $"The folder's name is empty.");
        (this.path, madeFolder) = (path, !Directory.Exists(path));
        try
        {
            Directory.CreateDirectory(path);
            file = new(Path.Combine(path, ".lock"), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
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

    /// <summary>Refuses a folder in which new work would replace something.</summary>
    public void RequireUnused()
    {
        if (OwnNames.FirstOrDefault(name => Path.Exists(Path.Combine(path, name))) is { } found)
        {
            throw new IOException($"{path} already holds other results ({found}). Choose another folder.");
        }
    }

    /// <summary>Lets go, and removes the folder if it was made for nothing.</summary>
    public void Dispose()
    {
        file.Dispose();
        if (madeFolder && Directory.Exists(path) && !Directory.EnumerateFileSystemEntries(path).Any())
        {
            Directory.Delete(path);
        }
    }
}

/// <summary>Another process holds a folder's lock.</summary>
internal sealed class FolderInUseException(string message, Exception innerException) : IOException(message, innerException);
