using System.Text.Json;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Ways to compare saved work.</summary>
internal static class Folders
{
    /// <summary>Every number of the results but their wall times. Doubles are written so that equal text means equal bits.</summary>
    public static string Exactly(ExperimentResults saved) =>
        JsonSerializer.Serialize(saved.Results.Select(result => result with { Seconds = 0 }), SavedJson.Options);

    /// <summary>The name, the time of writing and the content of every file.</summary>
    public static string[] Snapshot(string path) => [.. Directory.GetFiles(path, "*", SearchOption.AllDirectories)
        .Order(StringComparer.Ordinal)
        .Select(file => $"{file} {File.GetLastWriteTimeUtc(file).Ticks} {Convert.ToBase64String(File.ReadAllBytes(file))}")];

    /// <summary>Copies a committed folder to where a test may change it.</summary>
    public static string CopyOfFixture(string name, TemporaryFolder folder)
    {
        var source = Repository.PathOf($"tests/Mfql.Tests/Results/Fixtures/{name}");
        foreach (var file in Directory.GetFiles(source, "*", SearchOption.AllDirectories))
        {
            var target = Path.Combine(folder.PathOf(name), Path.GetRelativePath(source, file));
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.Copy(file, target);
        }

        return folder.PathOf(name);
    }
}
