using System.Runtime.InteropServices;

namespace Mfql;

/// <summary>Saves values or loads them in place, so that one method states a checkpoint's layout for both directions.</summary>
internal sealed class StateStream
{
    private readonly BinaryWriter? writer;
    private readonly BinaryReader? reader;

    public StateStream(BinaryWriter writer) => this.writer = writer;

    public StateStream(BinaryReader reader) => this.reader = reader;

    public bool IsLoading => reader is not null;

    /// <summary>Refuses a loaded value that no run could have saved.</summary>
    public static void Expect(bool possible)
    {
        if (!possible)
        {
            throw new InvalidDataException();
        }
    }

    public void Transfer<T>(Span<T> values)
        where T : unmanaged
    {
        writer?.Write(MemoryMarshal.AsBytes(values));
        reader?.ReadExactly(MemoryMarshal.AsBytes(values));
    }

    public void Transfer<T>(ref T value)
        where T : unmanaged => Transfer(new Span<T>(ref value));
}
