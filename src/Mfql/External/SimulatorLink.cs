using System.Buffers.Binary;
using System.Text;
using static System.FormattableString;

namespace Mfql.External;

/// <summary>
/// The messages to and from a simulator in another process, as docs/simulators.md defines them. Threads take turns, and after
/// one fault all that follow get the same error.
/// </summary>
/// <param name="source">What the simulator writes.</param>
/// <param name="sink">What it reads.</param>
/// <param name="timeout">How long it may take over a message, or <see cref="Timeout.InfiniteTimeSpan"/>.</param>
/// <param name="cancellationToken">Once this is set, a fault counts as the interruption, which may well have caused it.</param>
internal sealed class SimulatorLink(Stream source, Stream sink, TimeSpan timeout, CancellationToken cancellationToken)
{
    /// <summary>A tag and a length.</summary>
    public const int HeadLength = 8;

    private const int TagLength = 4;

    /// <summary>Room for a table by state and action of the largest problem.</summary>
    private const int LongestStatement = 512 << 20;

    private const int LongestComplaint = 1 << 20;

    /// <summary>How much stray text an error quotes.</summary>
    private const int LongestQuote = 120;

    private readonly Lock turn = new();
    private long batches;
    private Exception? fault;

    /// <summary>How the simulator ended, to follow "The simulator".</summary>
    public Func<string> Ending { get; init; } = () => "closed its output";

    /// <summary>Whether the two sides still agree on where a message starts.</summary>
    public bool IsSound => fault is null;

    public static void WriteHead(Span<byte> message, ReadOnlySpan<byte> tag)
    {
        tag.CopyTo(message);
        BinaryPrimitives.WriteInt32LittleEndian(message[TagLength..], message.Length - HeadLength);
    }

    /// <summary>The body of the first message.</summary>
    public ReadOnlyMemory<byte> ReadStatement()
    {
        var message = new ReadOnlyMemory<byte>();
        Converse(
            () => message = Receive("MFQL", new byte[HeadLength + LongestQuote], length => length is >= 0 and <= LongestStatement ? null : Invariant($"sent the length {length}")),
            cause => new ModelException($"Mfql waited for the first message, which states the problem, but the simulator {cause}."));
        return message[HeadLength..];
    }

    /// <summary>Sends a batch, and reads the answer into a buffer that has room for more than it.</summary>
    /// <param name="request">The whole message.</param>
    /// <param name="answer">Receives the whole message.</param>
    /// <param name="expected">The length of the answer's body.</param>
    /// <param name="refuse">Makes the error from the batch's number and what the simulator did.</param>
    /// <returns>The batch's number, counted from 1.</returns>
    public long Exchange(ReadOnlyMemory<byte> request, byte[] answer, int expected, Func<long, string, Exception> refuse)
    {
        lock (turn)
        {
            Converse(
                () =>
                {
                    Send(request.Span);
                    Receive("NEXT", answer, length => length == expected ? null
                        : Invariant($"answered with {length} bytes, where a float64 cost and an int32 next state for each sample make {expected}"));
                },
                cause => refuse(batches + 1, cause));
            return ++batches;
        }
    }

    /// <summary>Sends the last message, if the simulator still listens.</summary>
    public void Finish(string text)
    {
        byte[] message = [.. new byte[HeadLength], .. Encoding.UTF8.GetBytes(text)];
        WriteHead(message, "DONE"u8);
        lock (turn)
        {
            _ = IsSound && Task.Run(() => Send(message)).Wait(timeout, CancellationToken.None);
        }
    }

    /// <summary>A read or a write on a pipe cannot be timed out, so another thread does them.</summary>
    private void Converse(Action talk, Func<string, Exception> refuse)
    {
        if (fault is null)
        {
            var cause = Task.Run(() => Fault(talk)) is var work && work.Wait(timeout, CancellationToken.None)
                ? work.Result
                : Invariant($"did not answer within {timeout.TotalSeconds:G6} s (does it flush its output? --simulator-timeout allows more time)");
            fault = cause is null ? null : cancellationToken.IsCancellationRequested ? new OperationCanceledException(cancellationToken) : refuse(cause);
        }

        if (fault is not null)
        {
            throw fault;
        }

        static string? Fault(Action talk)
        {
            try
            {
                talk();
                return null;
            }
            catch (Exception error) when (error is InvalidDataException or IOException)
            {
                return error is IOException ? $"could not be read ({error.Message})" : error.Message;
            }
        }
    }

    private void Send(ReadOnlySpan<byte> message)
    {
        try
        {
            sink.Write(message);
            sink.Flush();
        }
        catch (IOException)
        {
            // The simulator has gone. What it wrote last, if anything, tells why.
        }
    }

    /// <summary>One whole message, in the buffer if it fits. The test gives what is wrong with the length of a body, or null.</summary>
    private ReadOnlyMemory<byte> Receive(string tag, byte[] buffer, Func<int, string?> test)
    {
        var count = 0;
        while (count < HeadLength)
        {
            count += ReadSome(buffer.AsSpan(count), count > 0);
            var start = Encoding.Latin1.GetString(buffer, 0, Math.Min(count, TagLength));
            if (!tag.StartsWith(start, StringComparison.Ordinal) && !"FAIL".StartsWith(start, StringComparison.Ordinal))
            {
                throw Stray(buffer.AsSpan(0, count));
            }
        }

        var (givesUp, length) = (buffer.AsSpan().StartsWith("FAIL"u8), BinaryPrimitives.ReadInt32LittleEndian(buffer.AsSpan(TagLength)));
        if (givesUp && length is < 0 or > LongestComplaint)
        {
            throw Stray(buffer.AsSpan(0, count));
        }

        if (!givesUp && test(length) is { } complaint)
        {
            throw new InvalidDataException(complaint);
        }

        var end = HeadLength + length;
        Array.Resize(ref buffer, Math.Max(buffer.Length, end));
        while (count < end)
        {
            count += ReadSome(buffer.AsSpan(count), true);
        }

        return givesUp ? throw new InvalidDataException($"gave up: {Encoding.UTF8.GetString(buffer, HeadLength, length).TrimEnd().TrimEnd('.')}")
            : count > end ? throw Stray(buffer.AsSpan(end..count))
            : buffer.AsMemory(0, end);
    }

    private int ReadSome(Span<byte> room, bool hasBegun) =>
        source.Read(room) is > 0 and var count ? count : throw new InvalidDataException(Ending() + (hasBegun ? " in the middle of a message" : ""));

    private static InvalidDataException Stray(ReadOnlySpan<byte> bytes)
    {
        var line = Encoding.UTF8.GetString(bytes[..Math.Min(bytes.Length, LongestQuote)]).TrimStart('\r', '\n').TakeWhile(letter => !char.IsControl(letter));
        return new($"wrote \"{string.Concat(line)}\" on its standard output, which is for messages alone (print to standard error instead)");
    }
}
