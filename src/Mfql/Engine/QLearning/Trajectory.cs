using System.Runtime.CompilerServices;
using Microsoft.FSharp.Core;

namespace Mfql.Engine;

/// <summary>One run of Q-learning along one agent's path, in mutable buffers: the engine's form of the core's iterate.</summary>
internal sealed unsafe class Trajectory
{
    private readonly QLearner learner;
    private readonly long seed;
    private readonly double[] offsets;
    private readonly CycleWatch cycle;
    private readonly int watchedStates;
    private readonly bool hasHorizon;
    private Core.Priced.Prices prices;
    private ulong counter;
    private Core.Rng lots;
    private long episode;
    private int origin;
    private double populationRate;

    public Trajectory(QLearner learner, long seed)
    {
        (this.learner, this.seed, hasHorizon) = (learner, seed, learner.Problem.HasHorizon);
        var frame = learner.Problem.Frame;
        offsets = new double[learner.Problem.Source is Model { HasKernel: false } model ? model.Diffusions.Count : 0];
        prices = Core.Priced.free(frame);
        counter = Core.RngModule.ofSeed(seed).Counter;
        Rows = new(learner.Problem, learner.Steps);
        Populations = new(learner);
        Final = new(frame);
        cycle = new(frame.StateCount, learner.Settings.EpisodeLength);
        watchedStates = Core.Ties.watched(learner.Settings.EpisodeLength, frame);
    }

    public QRows Rows { get; }

    public StepPopulations Populations { get; }

    /// <summary>The law of an episode's start: μ_T, or μ₀ for good where there is a horizon.</summary>
    public FinalPopulation Final { get; }

    /// <summary>The number of episodes begun.</summary>
    public long Episode => episode;

    /// <summary>Without a horizon, ‖Δμ_T‖₁ over the last episode.</summary>
    public double PopulationIncrement { get; private set; }

    /// <summary>The row of the agent's state.</summary>
    public Row* Here { get; set; }

    /// <summary>Whether this episode draws lots among tied actions.</summary>
    public bool DrawsLots { get; private set; }

    /// <summary>Whether <see cref="BeforeStep"/> is due. Once it is not, it stays so for the rest of the episode.</summary>
    public bool IsWatched => !hasHorizon && (DrawsLots || cycle.IsOpen);

    private Core.Sampler Sampler => field ??= learner.Problem.NewSampler();

    private Core.Simulator Simulator => field ??= Sampler.ToSimulator(learner.Problem.Frame);

    public void BeginEpisode()
    {
        populationRate = Core.RateModule.at(++episode, learner.Settings.PopulationRate);
        var (level, rest) = Core.RngModule.uniform(new(counter));
        (counter, lots, origin) = (rest.Counter, rest, Final.Draw(level));
        Here = Rows[origin];
        DrawsLots = !hasHorizon && Rows.TiesPersist(origin, watchedStates);
        cycle.Begin();
        offsets.AsSpan().Clear();
        Populations.BeginEpisode(episode, populationRate, learner.LocalRate is { } local ? Core.RateModule.at(episode, local) : populationRate);
    }

    /// <summary>Notes the agent's state on the path, and draws the lot of its next step.</summary>
    public void BeforeStep(int state)
    {
        cycle.Visit(state);
        if (DrawsLots)
        {
            (var noise, lots) = Core.NoiseModule.draw(lots);
            Rows.DrawLot(state, noise);
        }
    }

    public void EndEpisode()
    {
        if (!hasHorizon)
        {
            PopulationIncrement = Final.Renew(origin, cycle.End(Here->State), populationRate);
        }

        if (learner.Probes > 0)
        {
            Reprice();
        }
    }

    /// <summary>Reserves the next random words, and returns the counter before them.</summary>
    public ulong TakeWords(int count)
    {
        var before = counter;
        counter += (ulong)count * Core.RngModule.Stride;
        return before;
    }

    /// <summary>Asks the problem's sampler for a whole step, against a μₙ that has already moved. It reports any fault.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void Sample(Draws* lane, int step)
    {
        var (state, noise) = (lane->Here->State, new Core.Noise(lane->Word[step & (Draws.Length - 1)]));
        (lane->Cost, lane->Next) = Sampler.Step(state, lane->Cell->Action, in Populations.Show(step, state).Crowd, noise, offsets);
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref episode);
        stream.Transfer(ref counter);
        StateStream.Expect(episode >= 0 && episode <= learner.Episodes);
        Rows.Transfer(stream, episode * learner.Settings.EpisodeLength);
        Populations.Transfer(stream);
        Final.Transfer(stream);
        stream.Transfer(prices.Estimates.AsSpan());
        stream.Transfer(prices.Probes.AsSpan());
        ChargeToll();
    }

    public ModelException InThisEpisode(ModelException error) =>
        new(FormattableString.Invariant($"{error.Message} This happened in episode {episode} of the run with seed {seed}."), error);

    /// <summary>Probes are few, so the core takes them itself.</summary>
    private void Reprice()
    {
        var masses = new double[learner.Problem.Frame.StateCount];
        Final.CopyTo(masses);
        var (greedy, value) = (FuncConvert.FromFunc<int, int>(Rows.Greedy), FuncConvert.FromFunc<int, double>(Rows.Minimum));
        try
        {
            (prices, var rest) = Core.Priced.reprice(learner.Probes, Simulator, new(masses), greedy, value, prices, new(counter));
            counter = rest.Counter;
        }
        catch (ModelException error)
        {
            throw InThisEpisode(error);
        }

        ChargeToll();
    }

    private void ChargeToll()
    {
        for (var state = 0; state < learner.Problem.Frame.StateCount; state++)
        {
            Rows[state]->Toll = Core.Priced.toll(learner.Problem.Frame, prices, state);
        }
    }
}
