using System.Runtime.CompilerServices;
using Microsoft.FSharp.Core;

namespace Mfql.Engine;

/// <summary>One run of Algorithm 1, in mutable buffers: the engine's form of the core's iterate.</summary>
internal sealed unsafe class Walker
{
    private readonly Plan plan;
    private readonly long seed;
    private readonly double[] scratch = [0];
    private readonly Core.Sampler sampler;
    private readonly double[] offsets;
    private readonly Core.Simulator simulator;
    private readonly CycleWatch cycle;
    private readonly int watchedStates;
    private Core.Priced.Prices prices;
    private ulong counter;
    private Core.Rng lots;
    private long episode;
    private int step;

    public Walker(Plan plan, long seed)
    {
        this.plan = plan;
        this.seed = seed;
        var frame = plan.Problem.Frame;
        sampler = plan.Problem.NewSampler();
        offsets = new double[sampler.OffsetCount];
        simulator = plan.Problem.NewSimulator();
        prices = Core.Priced.free(frame);
        counter = Core.RngModule.ofSeed(seed).Counter;
        Rows = new(frame, plan.Steps);
        Populations = new(frame, plan.Settings.EpisodeLength, plan.Steps.Centre);
        Final = new(frame.Initial);
        cycle = new(frame.StateCount, plan.Settings.EpisodeLength);
        watchedStates = Core.Ties.watched(plan.Settings.EpisodeLength, frame);
    }

    public QRows Rows { get; }

    public StepPopulations Populations { get; }

    public FinalPopulation Final { get; }

    /// <summary>The number of episodes begun.</summary>
    public long Episode => episode;

    /// <summary>This episode's ρ^μ.</summary>
    public double PopulationRate { get; private set; }

    /// <summary>‖Δμ_T‖₁ over the last episode.</summary>
    public double PopulationIncrement { get; private set; }

    /// <summary>The row of the agent's state.</summary>
    public Row* Here { get; set; }

    /// <summary>Whether this episode draws lots among tied actions.</summary>
    public bool DrawsLots { get; private set; }

    /// <summary>Whether <see cref="BeforeStep"/> is due. Once it is not, it stays so for the rest of the episode.</summary>
    public bool IsWatched => DrawsLots || cycle.IsOpen;

    public void BeginEpisode()
    {
        PopulationRate = Core.RateModule.at(++episode, plan.Settings.PopulationRate);
        var (level, rest) = Core.RngModule.uniform(new(counter));
        counter = rest.Counter;
        Here = Rows[Final.Draw(level)];
        (step, lots, DrawsLots) = (0, rest, Rows.TiesPersist(Here->State, watchedStates));
        cycle.Begin();
        Array.Clear(offsets);
        Populations.BeginEpisode(PopulationRate);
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
        PopulationIncrement = Final.MoveTowards(cycle.End(Here->State), PopulationRate);
        if (plan.Probes > 0)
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

    /// <summary>Updates μₙ, and asks the model for the step's cost.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public double Cost(int state, int action)
    {
        try
        {
            return plan.Problem.Pairs!.Cost(state, action, Populations.Visit(step++, state), scratch);
        }
        catch (ModelException error)
        {
            throw InThisEpisode(error);
        }
    }

    /// <summary>Updates μₙ, asks the problem for the whole step, moves <see cref="Here"/> and returns the cost.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public double Sample(int state, int action, ulong word)
    {
        try
        {
            var (cost, next) = sampler.Step(state, action, Populations.Visit(step++, state), new(word), offsets);
            Here = Rows[next];
            return cost;
        }
        catch (ModelException error)
        {
            throw InThisEpisode(error);
        }
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref episode);
        stream.Transfer(ref counter);
        StateStream.Expect(episode >= 0 && episode <= plan.Episodes);
        Rows.Transfer(stream, episode * plan.Settings.EpisodeLength);
        Populations.Transfer(stream, plan.Settings.EpisodeLength);
        Final.Transfer(stream);
        stream.Transfer(prices.Estimates.AsSpan());
        stream.Transfer(prices.Probes.AsSpan());
        ChargeToll();
    }

    /// <summary>Probes are few, so the core takes them itself.</summary>
    private void Reprice()
    {
        var masses = new double[plan.Problem.Frame.StateCount];
        Final.CopyTo(masses);
        var (greedy, value) = (FuncConvert.FromFunc<int, int>(Rows.Greedy), FuncConvert.FromFunc<int, double>(Rows.Minimum));
        try
        {
            (prices, var rest) = Core.Priced.reprice(plan.Probes, simulator, new(masses), greedy, value, prices, new(counter));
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
        for (var state = 0; state < plan.Problem.Frame.StateCount; state++)
        {
            Rows[state]->Toll = Core.Priced.toll(plan.Problem.Frame, prices, state);
        }
    }

    private ModelException InThisEpisode(ModelException error) =>
        new(FormattableString.Invariant($"{error.Message} This happened in episode {episode} of the run with seed {seed}."), error);
}
