using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>Reads the policies in a JSON, CSV or NumPy file, or in a folder of results. The content tells the format, and not the name.</summary>
internal static partial class PolicyFile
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
        if (bytes is [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', _, _, _, _, _, _, ..])
        {
            return [NumPy(path, bytes)];
        }

        var text = CsvRows.Decode(bytes, null).TrimStart("\uFEFF \t\r\n"u8);
        Require.That(!text.IsEmpty, $"{path} is empty.");
        if (text.Span[0] is (byte)'[' or (byte)'{')
        {
            return PolicyJson.Read(path, text);
        }

        var table = CsvTable.Read(path, bytes, null);
        return [new(path, [.. table.Shape], [.. table.Numbers])];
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

    /// <summary>What numpy.save writes: a version, the length of a header, the header, and the numbers.</summary>
    private static GivenPolicy NumPy(string path, byte[] bytes)
    {
        var start = (int)Math.Min(bytes.Length, bytes[6] == 1 ? 10L + BitConverter.ToUInt16(bytes, 8) : 12L + BitConverter.ToUInt32(bytes, 8));
        var header = NumPyHeader().Match(Encoding.Latin1.GetString(bytes, 0, start));
        Require.That(header.Success, $"{path} is not an array of floating-point numbers in C order. Save it as numpy.ascontiguousarray(policy, dtype=float).");
        int[] shape = [.. header.Groups["length"].Captures.Select(length => int.Parse(length.Value, CultureInfo.InvariantCulture))];
        double[] numbers = header.Groups["bytes"].Value == "8"
            ? MemoryMarshal.Cast<byte, double>(bytes.AsSpan(start)).ToArray()
            : Array.ConvertAll(MemoryMarshal.Cast<byte, float>(bytes.AsSpan(start)).ToArray(), single => (double)single);
        Require.That(numbers.Length == shape.Aggregate(1.0, (size, length) => size * length), $"{path} is damaged: its numbers do not fill its shape.");
        return new(path, shape, numbers);
    }

    [GeneratedRegex(@"'descr': '<f(?<bytes>[48])', 'fortran_order': False, 'shape': \(((?<length>[0-9]{1,9}),? ?)+\)", RegexOptions.ExplicitCapture)]
    private static partial Regex NumPyHeader();
}
