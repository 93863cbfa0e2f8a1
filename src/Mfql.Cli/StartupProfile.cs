using System.Runtime;

namespace Mfql.Cli;

/// <summary>
/// The list of methods that a command compiled when it last ran, which the runtime then compiles ahead on a spare core.
/// A run takes the list out of the user's cache and puts its own back in one step, so no two runs share a file, and a
/// damaged list is read only once. Without a cache to write to, a command only starts slower.
/// </summary>
internal sealed class StartupProfile : IDisposable
{
    private readonly string kept, own;

    private StartupProfile(string kept) => (this.kept, own) = (kept, $"{kept}.{Path.GetRandomFileName()}");

    /// <summary>Starts the profile of a command line. Under a host the tool is another build, so it has lists of its own.</summary>
    public static StartupProfile? Start(IReadOnlyList<string> command, bool isHosted)
    {
        if (command is not [("solve" or "learn" or "verify" or "certify" or "simulate" or "report") and var name, ..] || Cache() is not { } cache)
        {
            return null;
        }

        var folder = Path.Combine(cache, "mfql");
        var profile = new StartupProfile(Path.Combine(folder, isHosted ? $"{name}.hosted" : name));
        Try(() =>
        {
            Directory.CreateDirectory(folder);
            File.Move(profile.kept, profile.own, overwrite: true);
        });
        ProfileOptimization.SetProfileRoot(folder);
        ProfileOptimization.StartProfile(Path.GetFileName(profile.own));
        // The runtime has read it all, and a run that is killed should leave nothing behind.
        Try(() => File.Delete(profile.own));
        return profile;
    }

    public void Dispose()
    {
        ProfileOptimization.StartProfile(null);
        Try(() => File.Move(own, kept, overwrite: true));
    }

    private static string? Cache()
    {
        var folder = Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is { Length: > 0 } chosen ? chosen
            : OperatingSystem.IsWindows() ? Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData)
            : Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache");
        return Path.IsPathFullyQualified(folder) ? folder : null;
    }

    private static void Try(Action change)
    {
        try
        {
            change();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
        }
    }
}
