using System.Runtime.InteropServices;

namespace Mfql.Engine;

/// <summary>Zeroed memory that starts on a cache line and never moves. Its address is valid while this object lives.</summary>
internal sealed unsafe class PinnedBuffer
{
    public const int CacheLine = 64;

    private readonly long[] storage;

    public PinnedBuffer(long bytes)
    {
        // A spare line at each end also keeps other threads' data off this buffer's lines.
        storage = GC.AllocateArray<long>(checked((int)((bytes + 2 * CacheLine) / sizeof(long))), pinned: true);
        Start = (byte*)((Marshal.UnsafeAddrOfPinnedArrayElement(storage, 0) + CacheLine - 1) & -CacheLine);
    }

    public byte* Start { get; }
}
