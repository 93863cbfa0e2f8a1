namespace Mfql.Engine;

/// <summary>
/// One run of the actor-critic, in mutable buffers. In a round the population and the policy are frozen, and agents at every
/// state try every action side by side. It sees the problem only through batches of steps.
/// </summary>
internal sealed class ActorCritic
{
    /// <summary>Without a horizon, the share of a step that the flow and the critic take in a round. A whole one would keep a periodic chain swinging.</summary>
    private const double StepShare = 0.9;

    /// <summary>How far a price moves towards a probe of it, for each round since the last.</summary>
    private const double PriceRate = 0.25;

    private readonly RoundDesign design;
    private readonly Core.Frame frame;
    private readonly Core.IBatchSampler sampler;
    private readonly Core.Batch batch;
    private readonly Strata strata;

    /// <summary>Scratch space, with a number for each state.</summary>
    private readonly double[] byState;

    /// <summary>The value of what follows a horizon.</summary>
    private readonly double[] nothing;

    private long round;

    public ActorCritic(RoundDesign design, Core.IBatchSampler sampler, long seed)
    {
        (this.design, this.sampler, frame, strata) = (design, sampler, design.Problem.Frame, new(seed, design.Problem.Frame.StateCount));
        batch = new(design.BatchCapacity, sampler.OffsetCount);
        (byState, nothing) = (new double[frame.StateCount], new double[frame.StateCount]);
        Stages = [.. Enumerable.Range(0, design.Problem.Times).Select(time => new Stage(design, time))];
    }

    public Stage[] Stages { get; }

    /// <summary>The number of rounds begun.</summary>
    public long Round => round;

    /// <summary>Takes a round: forwards in time for the population, and backwards for the rest. It returns ‖Δμ‖₁ and ‖ΔQ‖₁,₁.</summary>
    public (double Population, double Q) Advance()
    {
        round++;
        var (populationIncrement, qIncrement, share) = (0.0, 0.0, design.Problem.HasHorizon ? 1 : StepShare);
        foreach (var stage in Stages)
        {
            populationIncrement += stage.See();
            SampleEveryPair(stage);
            if (Following(stage)?.Flow is { } flow)
            {
                stage.Push(byState);
                for (var state = 0; state < flow.Length; state++)
                {
                    flow[state] += share * (byState[state] - flow[state]);
                }
            }
        }

        var sizes = StepSizes.At(round, design);
        for (var time = Stages.Length - 1; time >= 0; time--)
        {
            var (stage, later) = (Stages[time], Following(Stages[time])?.Values ?? nothing);
            Reprice(stage, later);
            qIncrement += stage.Criticise(later);
            stage.Improve(share, sizes);
        }

        return double.IsFinite(qIncrement) ? (populationIncrement, qIncrement) : throw RunSummary.Overflow();
    }

    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref round);
        StateStream.Expect(round >= 0 && round <= design.Rounds);
        Array.ForEach(Stages, stage => stage.Transfer(stream));
    }

    private Stage? Following(Stage stage) => design.Problem.HasHorizon ? Stages.ElementAtOrDefault(stage.Time + 1) : stage;

    /// <summary>The actions of a state share their noise, so their differences are far quieter than their values.</summary>
    private void SampleEveryPair(Stage stage)
    {
        var (repeats, stratum, sampled) = (design.Repeats, ulong.MaxValue / (ulong)design.Repeats, 0);
        var (states, actions, noises, costs) = (batch.States, batch.Actions, batch.Noises, batch.Costs);
        for (var first = 0; first < frame.StateCount; first += design.BatchStates)
        {
            var count = 0;
            for (var state = first; state < Math.Min(first + design.BatchStates, frame.StateCount); state++)
            {
                var start = strata.OfRound(stage.Time, state, round) / (ulong)repeats;
                foreach (var action in frame.Choices[state])
                {
                    for (var (word, end) = (start, count + repeats); count < end; count++, word += stratum)
                    {
                        (states[count], actions[count], noises[count]) = (state, action, new(word));
                    }
                }
            }

            Draw(stage.Field, count);
            batch.Arrivals.AsSpan(0, count).CopyTo(stage.Arrivals.AsSpan(sampled));
            sampled += count;
            for (var agent = 0; agent < count; agent += repeats)
            {
                var total = 0.0;
                foreach (var cost in costs.AsSpan(agent, repeats))
                {
                    total += cost;
                }

                stage.Costs[states[agent] * frame.ActionCount + actions[agent]] = total / repeats;
            }
        }
    }

    /// <summary>Probes the signals whose turn it is. The price of z is Σ μ(x)·π(a | x)·∂/∂z [cost + γ·V(X′)].</summary>
    private void Reprice(Stage stage, double[] later)
    {
        if (design.ProbedPrices == 0)
        {
            return;
        }

        var (signals, field) = (design.Prices.Signals, stage.Field);
        for (var turn = (round - 1) * design.ProbedPrices; turn < round * design.ProbedPrices; turn++)
        {
            var signal = signals[turn % signals.Length];
            var (low, high) = (Copy(field), Copy(field));
            var width = design.Prices.Show(signal, isUp: true, field, high) - design.Prices.Show(signal, isUp: false, field, low);
            Probe(stage, later, low, high, (int)(turn % signals.Length), turn / signals.Length);
            var prices = stage.Prices.AsSpan(signal.Place, signal.Kind == SignalKind.Density ? frame.StateCount : 1);
            var (scale, rate) = (1 / (width * design.ProbeRepeats), Math.Min(1, PriceRate * signals.Length / design.ProbedPrices));
            for (var index = 0; index < prices.Length; index++)
            {
                var slope = scale * (signal.Kind == SignalKind.Density ? byState[index] : Core.Dense.dot(stage.Masses, byState));
                prices[index] += rate * (slope - prices[index]);
            }
        }

        design.Prices.Charge(stage.Time, stage.Prices, stage.Toll);

        Core.MeanField Copy(Core.MeanField seen) =>
            Core.FrameModule.fieldOf(seen.Time, [.. seen.Aggregates], frame.Sight.IsMeans ? seen.Masses : [.. seen.Masses], frame);
    }

    /// <summary>For each state, the total rise in cost-to-go of agents who follow the policy, each with the same noise against two populations.</summary>
    private void Probe(Stage stage, double[] later, Core.MeanField low, Core.MeanField high, int signal, long earlierProbes)
    {
        var repeats = design.ProbeRepeats;
        for (var first = 0; first < frame.StateCount; first += design.BatchStates)
        {
            var (last, count) = (Math.Min(first + design.BatchStates, frame.StateCount), 0);
            for (var state = first; state < last; state++)
            {
                // Evenly spaced levels pick the actions.
                var word = strata.OfProbe(stage.Time, state, signal, earlierProbes * repeats);
                var level = new Core.Noise(Core.RngModule.mix(word)).Uniform;
                var (choices, slot, passed) = (frame.Choices[state], -1, 0.0);
                for (var agent = 0; agent < repeats; agent++, count++, word += Strata.GoldenTurn)
                {
                    while (passed <= agent + level && slot + 1 < choices.Length)
                    {
                        passed += repeats * stage.Policy[state * frame.ActionCount + choices[++slot]];
                    }

                    (batch.States[count], batch.Actions[count], batch.Noises[count]) = (state, choices[slot], new(word));
                }
            }

            Array.Clear(byState, first, last - first);
            AddCostsToGo(high, 1, count, later);
            AddCostsToGo(low, -1, count, later);
        }
    }

    private void AddCostsToGo(Core.MeanField field, double sign, int count, double[] later)
    {
        Draw(field, count);
        var (costs, arrivals, repeats) = (batch.Costs, batch.Arrivals, design.ProbeRepeats);
        for (var first = 0; first < count; first += repeats)
        {
            var total = 0.0;
            for (var agent = first; agent < first + repeats; agent++)
            {
                total += costs[agent] + frame.Discount * later[arrivals[agent]];
            }

            byState[batch.States[first]] += sign * total;
        }
    }

    /// <summary>A continuous position starts anywhere in its cell, as one at the centre would seldom get out.</summary>
    private void Draw(Core.MeanField field, int count)
    {
        var offsets = sampler.OffsetCount;
        for (var place = 0; place < count * offsets; place++)
        {
            batch.Offsets[place] = new Core.Noise(Core.RngModule.mix(~batch.Noises[place / offsets].Word + (ulong)(place % offsets))).Uniform - 0.5;
        }

        batch.Count = count;
        sampler.Draw(field, batch);
    }
}
