namespace Mfql;

/// <summary>A schedule of learning rates, ρ(n) = Scale·(1 + n)^−Exponent.</summary>
public sealed record LearningRate
{
    private LearningRate(Core.Rate rate) => (Scale, Exponent) = (rate.Scale, rate.Exponent);

    /// <summary>The rate at count zero.</summary>
    public double Scale { get; }

    /// <summary>The paper's ω, or 0 for a constant rate.</summary>
    public double Exponent { get; }

    /// <summary>The paper's schedule (1 + n)^−ω, for ω in (0, 1].</summary>
    public static LearningRate Decaying(double omega) => new(Core.RateModule.decaying(omega));

    /// <summary>The same rate, in (0, 1], at every count.</summary>
    public static LearningRate Constant(double rate) => new(Core.RateModule.constant(rate));

    /// <summary>The rate at the given visit, episode or iteration, counting from 1.</summary>
    public double At(long count) => Core.RateModule.at(count, ToCore());

    /// <summary>The paper's ρ^Q and ρ^μ for a goal.</summary>
    internal static (LearningRate Q, LearningRate Population) OfPaper(Goal goal)
    {
        var paper = Core.Episodic.paper(goal.ToCore());
        return (new(paper.QRate), new(paper.PopulationRate));
    }

    internal Core.Rate ToCore() => new(Scale, Exponent);
}
