namespace Mfql;

/// <summary>The settings of the paper's three schemes. The defaults are the paper's for the game.</summary>
public sealed record SchemeOptions
{
    private static readonly Core.Episodic.Settings Paper = Core.Episodic.paper(Core.Goal.Game);

    /// <summary>ρ^Q: by iteration, or in the episodic scheme by the visits to a state and action.</summary>
    public LearningRate QRate { get; init; } = LearningRate.Decaying(Paper.QRate.Exponent);

    /// <summary>ρ^μ, by iteration or episode.</summary>
    public LearningRate PopulationRate { get; init; } = LearningRate.Decaying(Paper.PopulationRate.Exponent);

    /// <summary>For the deterministic and synchronous schemes, the temperature of a softmin policy in place of the greedy one.</summary>
    public double? Temperature { get; init; }

    /// <summary>For the synchronous and episodic schemes, the seed.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>For the episodic scheme, the number of steps in an episode.</summary>
    public int EpisodeLength { get; init; } = Paper.EpisodeLength;

    /// <summary>For the episodic scheme, the probability ε of a random action.</summary>
    public double Exploration { get; init; } = Paper.Exploration;

    internal Core.TwoTimescale.Settings ToCore()
    {
        ArgumentNullException.ThrowIfNull(QRate);
        ArgumentNullException.ThrowIfNull(PopulationRate);
        return new(QRate.ToCore(), PopulationRate.ToCore(), Temperature.ToSelection());
    }
}
