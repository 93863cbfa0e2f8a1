using System.IO.Pipes;
using System.Runtime.InteropServices;
using System.Text;
using Mfql.External;

namespace Mfql.Tests.External;

/// <summary>A batch, read as docs/simulators.md lays it out.</summary>
internal sealed record Request(int Number, int Time, double[] Means, int[] States, int[] Actions, double[] Uniforms, double[] Rest)
{
    /// <summary>The answer that a function of each sample's index gives.</summary>
    public byte[] Answer(Func<int, (double Cost, int Next)> step)
    {
        var steps = Enumerable.Range(0, States.Length).Select(step).ToList();
        return PipedSimulator.Message(
            "NEXT", [.. MemoryMarshal.AsBytes<double>([.. steps.Select(taken => taken.Cost)]), .. MemoryMarshal.AsBytes<int>([.. steps.Select(taken => taken.Next)])]);
    }
}

/// <summary>The other side of the protocol, on a thread at the far end of two pipes.</summary>
internal sealed class PipedSimulator : IDisposable
{
    private readonly AnonymousPipeServerStream requests = new(PipeDirection.Out);
    private readonly AnonymousPipeServerStream answers = new(PipeDirection.In);
    private readonly Thread thread;

    /// <summary>Sends the first bytes, and then what a function makes of each batch. Where that is null, it closes its output.</summary>
    public PipedSimulator(byte[] first, int means, Func<Request, byte[]?> answer)
    {
        thread = new(() =>
        {
            using var source = new AnonymousPipeClientStream(PipeDirection.In, requests.ClientSafePipeHandle);
            using var sink = new AnonymousPipeClientStream(PipeDirection.Out, answers.ClientSafePipeHandle);
            Serve(source, sink, first, means, answer);
        })
        { IsBackground = true };
        thread.Start();
    }

    public static byte[] Message(string tag, byte[] body) => [.. Encoding.ASCII.GetBytes(tag), .. BitConverter.GetBytes(body.Length), .. body];

    public static byte[] Message(string tag, string body) => Message(tag, Encoding.UTF8.GetBytes(body));

    /// <summary>Answers batches until another message comes, and returns the body of that.</summary>
    public static string Serve(Stream source, Stream sink, byte[] first, int means, Func<Request, byte[]?> answer)
    {
        var (reader, number) = (new BinaryReader(source), 0);
        for (var message = first; message is not null;)
        {
            sink.Write(message);
            sink.Flush();
            if (reader.ReadBytes(8) is not { Length: 8 } head)
            {
                break;
            }

            var body = new MemoryStream(reader.ReadBytes(BitConverter.ToInt32(head, 4)));
            if (!head.AsSpan().StartsWith("STEP"u8))
            {
                return Encoding.UTF8.GetString(body.ToArray());
            }

            var count = Read<int>(body, 1)[0];
            message = answer(new(
                ++number, Read<int>(body, 1)[0], Read<double>(body, means), Read<int>(body, count), Read<int>(body, count), Read<double>(body, 4 * count),
                Read<double>(body, (int)(body.Length - body.Position) / sizeof(double))));
        }

        return "";
    }

    /// <summary>The problem that it states, as the tool would read it.</summary>
    public Simulator Problem(double seconds = 300) => SimulatorStatement.Read(new(answers, requests, TimeSpan.FromSeconds(seconds), CancellationToken.None));

    public void Dispose()
    {
        requests.SafePipeHandle.Dispose();
        thread.Join();
        requests.Dispose();
        answers.Dispose();
    }

    private static T[] Read<T>(Stream stream, int count)
        where T : struct
    {
        var numbers = new T[count];
        stream.ReadExactly(MemoryMarshal.AsBytes(numbers.AsSpan()));
        return numbers;
    }
}
