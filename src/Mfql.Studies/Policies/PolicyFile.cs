namespace Mfql.Studies;

/// <summary>Reads the policies in a JSON, CSV or NumPy file, or in a folder of results. The content tells the format, and not the name.</summary>
internal static class PolicyFile
{
    /// <summary>The most that one array of bytes holds, with room to spare.</summary>
    private const int MostBytes = 2_000_000_000;

    /// <summary>One policy, or one for each goal where Mfql wrote them.</summary>
    public static List<GivenPolicy> Read(string path)
    {
        if (Directory.Exists(path))
        {
            return [.. ResultFolder.Load(path).Results.Select(result => Of(path, result))];
        }

        var bytes = Bytes(path);
        if (NumPyFile.Is(bytes))
        {
            return [NumPy(path, bytes)];
        }

        var text = CsvRows.Decode(bytes, null).TrimStart("\uFEFF \t\r\n"u8);
        Require.That(!text.IsEmpty, $"{path} is empty.");
        if (text.Span[0] is (byte)'[' or (byte)'{')
        {
            return PolicyJson.Read(path, text);
        }

        var labels = new MatrixLabels();
        var table = CsvTable.Read(path, bytes, null, labels: labels);
        return [new(path, [.. table.Shape], [.. table.Numbers]) { Labels = labels }];
    }

    /// <summary>The array in a NumPy file.</summary>
    public static GivenPolicy NumPy(string path, byte[] bytes)
    {
        var (shape, numbers) = NumPyFile.Read(path, bytes);
        return new(path, shape, numbers);
    }

    private static GivenPolicy Of(string path, Result result) => new(
        path,
        [.. result.Timeline.IsEmpty ? [] : new[] { result.Timeline.Length }, result.Policy.Length, result.Policy[0].Length],
        [.. result.Times().SelectMany(moment => moment.Policy).SelectMany(row => row)])
    {
        Goal = result.Goal,
        Formulation = result.Formulation,
        Claimed = result,
    };

    private static byte[] Bytes(string path)
    {
        Require.That(File.Exists(path), $"There is no policy file {path}.");
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        Require.That(!file.CanSeek || file.Length <= MostBytes, $"{path} is larger than the limit of {MostBytes:N0} bytes.");
        using var bytes = new MemoryStream(file.CanSeek ? (int)file.Length : 0);
        file.CopyTo(bytes);
        return bytes.Length == bytes.Capacity ? bytes.GetBuffer() : bytes.ToArray();
    }
}
