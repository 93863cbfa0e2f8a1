// A simulator in a process of its own, which uses nothing of Mfql but the protocol of docs/simulators.md:
//     mfql learn --simulator "dotnet OwnProcess.dll" --samples 2e5
using System.Runtime.InteropServices;

using var source = new BinaryReader(Console.OpenStandardInput());
using var sink = Console.OpenStandardOutput();
Send("MFQL"u8, """
    {
      "protocol": 1, "name": "Commute", "discount": 0.9,
      "states": [{"name": "route", "labels": ["train", "road"]}],
      "actions": [{"name": "tomorrow", "labels": ["train", "road"]}],
      "means": [{"name": "driving", "of": [0, 1]}]
    }
    """u8);

while (source.ReadBytes(4).AsSpan().SequenceEqual("STEP"u8))
{
    var (_, count, _, driving) = (source.ReadInt32(), source.ReadInt32(), source.ReadInt32(), source.ReadDouble());
    var (states, actions, uniforms) = (Read<int>(count), Read<int>(count), Read<double>(4 * count));

    // The train takes 60 minutes, and the road slows with its traffic. One in ten keeps today's route whatever they plan.
    var costs = Array.ConvertAll(states, state => state == 0 ? 60 : 15 + 90 * driving);
    int[] arrivals = [.. Enumerable.Range(0, count).Select(sample => uniforms[sample] < 0.9 ? actions[sample] : states[sample])];
    Send("NEXT"u8, [.. MemoryMarshal.AsBytes<double>(costs), .. MemoryMarshal.AsBytes<int>(arrivals)]);
}

T[] Read<T>(int count)
    where T : struct
{
    var numbers = new T[count];
    source.ReadExactly(MemoryMarshal.AsBytes(numbers.AsSpan()));
    return numbers;
}

void Send(ReadOnlySpan<byte> tag, ReadOnlySpan<byte> body) => sink.Write([.. tag, .. BitConverter.GetBytes(body.Length), .. body]);
