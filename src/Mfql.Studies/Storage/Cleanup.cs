namespace Mfql.Studies;

/// <summary>Removes something temporary when it is disposed, or when the process exits while its owner is still at work.</summary>
internal sealed class Cleanup : IDisposable
{
    private Action? remove;

    public Cleanup(Action remove)
    {
        this.remove = remove;
        AppDomain.CurrentDomain.ProcessExit += OnExit;
    }

    /// <summary>Removes a folder if it holds nothing.</summary>
    public static void RemoveIfEmpty(string folder)
    {
        if (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any())
        {
            Directory.Delete(folder);
        }
    }

    public void Dispose()
    {
        AppDomain.CurrentDomain.ProcessExit -= OnExit;
        try
        {
            Interlocked.Exchange(ref remove, null)?.Invoke();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // What is left over does no harm, and this failure must not hide the one that led here.
        }
    }

    private void OnExit(object? sender, EventArgs arguments) => Dispose();
}
