using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Mfql.External;

/// <summary>Has batches drawn by a simulator in another process, and checks what comes back. .NET is little-endian, as the protocol is.</summary>
internal sealed class LinkSampler(SimulatorLink link, Problem problem) : Core.Sampler, Core.IBatchSampler
{
    private const int Uniforms = 4;

    /// <summary>Room after an answer, in which text that follows it shows at once.</summary>
    private const int Slack = 256;

    private byte[] request = [];
    private byte[] answer = [];

    public override int OffsetCount => 0;

    public override (double, int) Step(int state, int action, in Core.Crowd crowd, Core.Noise noise, Span<double> offsets) =>
        throw new NotSupportedException("A simulator in another process takes only whole batches.");

    public void Draw(Core.MeanField field, Core.Batch batch)
    {
        var (count, length) = (batch.Count, (sizeof(double) + sizeof(int)) * batch.Count);
        if (count == 0)
        {
            return;
        }

        Reserve(ref answer, SimulatorLink.HeadLength + length + Slack);
        var number = link.Exchange(Request(field, batch), answer, length, (number, cause) =>
            Fault(Invariant($"The simulator {cause}. That was at batch {number}, of {count:N0} samples, which begins with sample 0"), 0));
        var body = answer.AsSpan(SimulatorLink.HeadLength, length);
        MemoryMarshal.Cast<byte, double>(body[..(sizeof(double) * count)]).CopyTo(batch.Costs);
        MemoryMarshal.Cast<byte, int>(body[(sizeof(double) * count)..]).CopyTo(batch.Arrivals);
        var (costs, arrivals, states) = (batch.Costs, batch.Arrivals, problem.States.Count);
        for (var sample = 0; sample < count; sample++)
        {
            if (!double.IsFinite(costs[sample]) || (uint)arrivals[sample] >= (uint)states)
            {
                throw Fault(Invariant($"{SimulatorSampler.Cause(costs[sample], arrivals[sample], states)}, in sample {sample} of the simulator's batch {number}"), sample);
            }
        }

        ModelException Fault(string cause, int sample) => problem.Fault(cause, batch.States[sample], batch.Actions[sample], field.Crowd(batch.States[sample]));
    }

    private static void Reserve(ref byte[] buffer, int length) => buffer = buffer.Length >= length ? buffer : new byte[length + length / 4];

    /// <summary>The next so many numbers of a message.</summary>
    private static Span<T> Take<T>(scoped ref Span<byte> rest, int count)
        where T : struct
    {
        var part = MemoryMarshal.Cast<byte, T>(rest)[..count];
        rest = rest[MemoryMarshal.AsBytes(part).Length..];
        return part;
    }

    private ReadOnlyMemory<byte> Request(Core.MeanField field, Core.Batch batch)
    {
        var count = batch.Count;
        var (densities, masses) = (field.Sight.IsMeans ? 0 : count, field.Sight.IsEverything ? field.Masses : []);
        var length = SimulatorLink.HeadLength + sizeof(int) * (2 + 2 * count) + sizeof(double) * (field.Aggregates.Length + Uniforms * count + densities + masses.Length);
        Reserve(ref request, length);
        SimulatorLink.WriteHead(request.AsSpan(0, length), "STEP"u8);
        var rest = request.AsSpan(SimulatorLink.HeadLength..length);
        (Take<int>(ref rest, 1)[0], Take<int>(ref rest, 1)[0]) = (count, field.Time);
        field.Aggregates.CopyTo(Take<double>(ref rest, field.Aggregates.Length));
        batch.States.AsSpan(0, count).CopyTo(Take<int>(ref rest, count));
        batch.Actions.AsSpan(0, count).CopyTo(Take<int>(ref rest, count));
        WriteUniforms(batch.Noises.AsSpan(0, count), Take<double>(ref rest, Uniforms * count));
        var own = Take<double>(ref rest, densities);
        for (var sample = 0; sample < densities; sample++)
        {
            own[sample] = field.Densities[batch.States[sample]];
        }

        masses.CopyTo(Take<double>(ref rest, masses.Length));
        return request.AsMemory(0, length);
    }

    /// <summary>The first number is the one by which a model picks its next state, and which learners spread most evenly.</summary>
    private static void WriteUniforms(ReadOnlySpan<Core.Noise> noises, Span<double> uniforms)
    {
        for (var sample = 0; sample < noises.Length; sample++)
        {
            uniforms[sample] = noises[sample].Uniform;
            var source = noises[sample].Source;
            for (var column = 1; column < Uniforms; column++)
            {
                (uniforms[column * noises.Length + sample], source) = Core.RngModule.uniform(source);
            }
        }
    }
}
