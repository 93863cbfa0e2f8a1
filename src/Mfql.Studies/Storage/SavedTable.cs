using System.IO.Compression;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mfql.Studies;

/// <summary>A model's table as it is saved.</summary>
/// <param name="Shape">The number of positions of each index.</param>
/// <param name="Sha256">The checksum of the numbers, by which tables are compared, as compressors differ.</param>
/// <param name="Zlib">The numbers as little-endian doubles, compressed.</param>
internal sealed record SavedTable(int[] Shape, string Sha256, byte[] Zlib)
{
    /// <summary>A table is saved with each cell of a sweep, and packed only once.</summary>
    private static readonly ConditionalWeakTable<ModelTable, SavedTable> Packed = [];

    public static SavedTable Of(ModelTable table) => Packed.GetValue(table, _ =>
    {
        var bytes = MemoryMarshal.AsBytes(table.Numbers.AsSpan());
        using var packed = new MemoryStream();
        using (var packer = new ZLibStream(packed, CompressionLevel.Fastest))
        {
            packer.Write(bytes);
        }

        return new([.. table.Shape], Convert.ToHexStringLower(SHA256.HashData(bytes)), packed.ToArray());
    });

    private ModelTable Unpack()
    {
        var numbers = new double[Shape.Aggregate(1.0, (product, count) => product * count) is >= 1 and <= ModelTable.MostNumbers and var size ? (int)size : 0];
        using var unpacker = new ZLibStream(new MemoryStream(Zlib), CompressionMode.Decompress);
        try
        {
            unpacker.ReadExactly(MemoryMarshal.AsBytes(numbers.AsSpan()));
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw new JsonException("A table's numbers cannot be unpacked.", error);
        }

        var table = new ModelTable(Shape, numbers);
        Packed.Add(table, this);
        return table;
    }

    public sealed class Converter : JsonConverter<ModelTable>
    {
        public override ModelTable Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            JsonSerializer.Deserialize<SavedTable>(ref reader, options)!.Unpack();

        public override void Write(Utf8JsonWriter writer, ModelTable value, JsonSerializerOptions options) => JsonSerializer.Serialize(writer, Of(value), options);
    }
}
