namespace Mfql.Studies;

/// <summary>The folder of a model file, which is all that the model may read. Each refusal is an <see cref="ArgumentException"/>.</summary>
/// <param name="modelPath">The path of the model file.</param>
internal sealed class ModelFolder(string modelPath)
{
    /// <summary>As many links as Linux follows in one path. More mean a loop.</summary>
    private const int MostLinks = 40;

    private static readonly char[] Separators = [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar];

    /// <summary>The bytes of a file in or under the folder. Either kind of slash separates folders, on every system.</summary>
    public byte[] Read(string name)
    {
        Require.That(name.Trim().Length > 0 && !name.Any(char.IsControl), $"'{name}' is not the name of a file. Write / between folders.");
        var relative = name.Replace('\\', '/');
        try
        {
            var folder = Resolved(Path.GetDirectoryName(Path.GetFullPath(modelPath))!);
            Require.That(
                !Path.IsPathRooted(relative) && relative is not [_, ':', ..] && IsInside(Path.GetFullPath(relative, folder), folder),
                $"A model reads nothing outside its own folder, so '{name}' must be a relative path that stays in it. Copy the file there.");
            var file = new FileInfo(Resolved(Path.GetFullPath(relative, folder)));
            Require.That(IsInside(file.FullName, folder), $"'{name}' leads through a link out of the model's folder, and a model reads nothing outside it. Copy the file there.");
            Require.That(!Directory.Exists(file.FullName), $"'{name}' is a folder, not a file.");
            if (!file.Exists)
            {
                var others = file.Directory!.Exists ? file.Directory.EnumerateFiles("*.?sv").Select(other => other.Name).Order(StringComparer.Ordinal).ToList() : [];
                throw new ArgumentException($"There is no file '{name}' in the model's folder.{(others.Count > 0 ? $" {Spelling.Hint(file.Name, others)}" : "")}");
            }

            // A pipe or a device has no length either, and reading it might never end.
            Require.That(file.Length > 0, $"{name} is empty.");
            Require.That(file.Length <= FileLimits.TableBytes, $"{name} is larger than the limit of {FileLimits.TableBytes:N0} bytes.");

            // A spreadsheet that has the file open keeps the right to write it.
            using var stream = new FileStream(file.FullName, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            var bytes = new byte[file.Length];
            stream.ReadExactly(bytes);
            return bytes;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ArgumentException($"{name} cannot be read. {error.Message}", error);
        }
    }

    private static bool IsInside(string path, string folder) =>
        (path + Path.DirectorySeparatorChar).StartsWith(folder.TrimEnd(Separators) + Path.DirectorySeparatorChar, StringComparison.Ordinal);

    /// <summary>A full path with every link in it replaced by where it leads.</summary>
    private static string Resolved(string path)
    {
        var links = 0;
        return Follow("", path);

        string Follow(string from, string route)
        {
            var root = Path.GetPathRoot(route)!;
            return route[root.Length..].Split(Separators, StringSplitOptions.RemoveEmptyEntries).Aggregate(root.Length > 0 ? root : from, (here, part) =>
            {
                var next = Path.GetFullPath(part, here);
                return new FileInfo(next).LinkTarget is not { } target ? next
                    : ++links <= MostLinks ? Follow(here, target)
                    : throw new IOException("Its links form a loop.");
            });
        }
    }
}
