namespace Mfql.Tests;

/// <summary>Cancels a learner after some reports of its progress.</summary>
internal sealed class StopAfterLegs(int reports) : CancellationTokenSource, IProgress<LearnProgress>
{
    /// <summary>The samples that the first report told of, which a resumed run has from its checkpoint.</summary>
    public long? FirstSamples { get; private set; }

    public void Report(LearnProgress value)
    {
        FirstSamples ??= value.Samples;
        if (--reports == 0)
        {
            Cancel();
        }
    }
}
