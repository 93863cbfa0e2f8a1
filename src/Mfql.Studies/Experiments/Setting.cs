namespace Mfql.Studies;

/// <summary>One setting of an experiment, by name. It is both an option of the tool and something that a sweep can vary.</summary>
/// <param name="Name">The option's name without its dashes.</param>
/// <param name="Shape">What its value looks like, for help.</param>
/// <param name="Description">What it does, for help.</param>
/// <param name="Apply">The experiment with the setting changed.</param>
internal sealed record Setting(string Name, string Shape, string Description, Func<Experiment, Typed, Experiment> Apply)
{
    /// <summary>The learners that read it.</summary>
    public LearnMethod[] Learners { get; init; } = [];

    /// <summary>The solvers that read it.</summary>
    public SolveMethod[] Solvers { get; init; } = [];

    /// <summary>The settings that say the same thing in another way.</summary>
    public string[] Excludes { get; init; } = [];

    public string Flag => "--" + Name;

    /// <summary>Refuses a setting that the experiment's method would ignore.</summary>
    public void RequireFit(Experiment experiment)
    {
        if (experiment.Learn is { } learn ? Learners.Contains(learn.Method) : Solvers.Contains(experiment.Solve!.Method))
        {
            return;
        }

        var users = new[] { Users("learn", Learners), Users("solve", Solvers) }.OfType<string>();
        var command = experiment.Learn is null ? "solve" : "learn";
        throw new ArgumentException(
            $"{Flag} does not apply to {command} --method {experiment.Method}. It is for {string.Join(", and for ", users)}.");
    }

    private static string? Users<T>(string command, T[] methods)
        where T : struct, Enum =>
        methods.Length == 0 ? null
        : methods.Length == Enum.GetValues<T>().Length ? command
        : $"{command} --method {string.Join(" or ", methods.Select(method => method.Spelled()))}";
}
