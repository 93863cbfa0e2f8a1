namespace Mfql.Tests;

/// <summary>Finds files in the checkout that the tests were built from.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string PathOf(string relative) => Path.Combine(Root, relative);

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "Mfql.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}
