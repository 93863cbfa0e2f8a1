namespace Mfql.Studies;

/// <summary>Passes on a learner's progress as the share of its budget that is spent, on the thread that reports it.</summary>
internal sealed class ShareProgress(Action<double> report) : IProgress<LearnProgress>
{
    public void Report(LearnProgress value) => report((double)value.Samples / Math.Max(value.Budget, 1));
}
