using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Mfql.Studies;

/// <summary>What numpy.save writes: a version, the length of a header, the header, and the numbers.</summary>
internal static partial class NumPyFile
{
    public static bool Is(ReadOnlySpan<byte> bytes) => bytes is [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', _, _, _, _, _, _, ..];

    /// <summary>The shape and the numbers, with the last index varying fastest. A refusal is an <see cref="ArgumentException"/> that names the file.</summary>
    public static (int[] Shape, double[] Numbers) Read(string file, byte[] bytes)
    {
        Require.That(Is(bytes), $"{file} is not a NumPy file.");
        var start = (int)Math.Min(bytes.Length, bytes[6] == 1 ? 10L + BitConverter.ToUInt16(bytes, 8) : 12L + BitConverter.ToUInt32(bytes, 8));
        var header = Header().Match(Encoding.Latin1.GetString(bytes, 0, start));
        Require.That(header.Success, $"{file} is not an array of floating-point numbers in C order. Save it as numpy.ascontiguousarray(array, dtype=float).");
        int[] shape = [.. header.Groups["length"].Captures.Select(length => int.Parse(length.Value, CultureInfo.InvariantCulture))];
        double[] numbers = header.Groups["bytes"].Value == "8"
            ? MemoryMarshal.Cast<byte, double>(bytes.AsSpan(start)).ToArray()
            : Array.ConvertAll(MemoryMarshal.Cast<byte, float>(bytes.AsSpan(start)).ToArray(), single => (double)single);
        Require.That(numbers.Length == shape.Aggregate(1.0, (size, length) => size * length), $"{file} is damaged: its numbers do not fill its shape.");
        return (shape, numbers);
    }

    [GeneratedRegex(@"'descr': '<f(?<bytes>[48])', 'fortran_order': False, 'shape': \(((?<length>[0-9]{1,9}),? ?)+\)", RegexOptions.ExplicitCapture)]
    private static partial Regex Header();
}
