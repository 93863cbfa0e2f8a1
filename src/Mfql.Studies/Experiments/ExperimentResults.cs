using System.Collections.Immutable;
using System.Reflection;

namespace Mfql.Studies;

/// <summary>An experiment and its results: what a <see cref="ResultFolder"/> holds.</summary>
/// <param name="Experiment">The model and the settings.</param>
/// <param name="Results">One result for each goal that was reached, in the experiment's order.</param>
public sealed record ExperimentResults(Experiment Experiment, ImmutableArray<Result> Results)
{
    /// <summary>The version of Mfql that computed the results.</summary>
    public string MfqlVersion { get; init; } = CurrentVersion;

    /// <summary>Whether every goal has a result that was not interrupted.</summary>
    public bool IsComplete => Finished.Count() == Experiment.Goals.Length;

    /// <summary>The version of Mfql that is running.</summary>
    internal static string CurrentVersion { get; } =
        typeof(ExperimentResults).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    internal IEnumerable<Result> Finished => Results.Where(result => result.StopReason != StopReason.Interrupted);
}
