/// Algorithm 1 for a planner: the agent pays, on top of each cost, an estimate of the toll
///
///     g(x) = E[ ∂/∂μ(x) (f(Y, A, μ) + γ·min Q(Y′, ·)) ],   Y ~ μ,  A greedy,  Y′ ~ p(· | Y, A, μ).
///
/// After each episode a few probes ask the simulator for the same step against two nudged populations. Each probe
/// improves one price: that of a mean, of the density at a state or, under full sight, of the mass at a state.
[<RequireQualifiedAccess>]
module Mfql.Core.Priced

/// The estimated prices, from which the toll follows.
[<NoEquality; NoComparison>]
type Prices =
    internal
        {
            /// One for each mean, then one for each state.
            Estimates: float[]
            /// How many probes went into each estimate.
            Probes: int64[]
        }

/// The state of the algorithm between episodes.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// Algorithm 1, whose Q includes the toll.
        Learner: Episodic.Iterate
        /// The prices so far.
        Prices: Prices
    }

/// How far a probe moves each way, as a share of the room there is. A smaller nudge seldom changes the next state,
/// which makes the estimate noisy where the dynamics depend on the population.
[<Literal>]
let private Nudge = 0.02

/// Prices must follow the population, so they forget faster than it does.
let private priceRate = Rate.decaying 0.7

/// The number of probes after an episode. Each takes two samples, so they add about 1% to the episode.
/// A problem that sees nothing of the population needs none.
let probeCount (settings: Episodic.Settings) (frame: Frame) : int =
    if frame.MeanCount = 0 && frame.Sight.IsMeans then 0 else 1 + settings.EpisodeLength / 200

/// Prices of zero.
let free (frame: Frame) : Prices =
    let count = frame.MeanCount + (if frame.Sight.IsMeans then 0 else frame.StateCount)

    { Estimates = Array.zeroCreate count; Probes = Array.zeroCreate count }

/// The toll at a state.
let toll (frame: Frame) (prices: Prices) (state: int) : float =
    let mutable total = if frame.Sight.IsMeans then 0.0 else prices.Estimates[frame.MeanCount + state]

    for index in 0 .. frame.MeanCount - 1 do
        total <- total + prices.Estimates[index] * frame.Features[index][state]

    total

/// Picks a price to probe for an agent at a state. It gives the price's index, the crowd nudged down and up, and the
/// size of the nudge in the units of that price.
let private nudges (frame: Frame) (population: Distribution) : int -> Rng -> struct (int * Crowd * Crowd * float) =
    let observe = Frame.observe population frame

    let ranges = frame.Features |> Array.map (fun feature -> Array.min feature, Array.max feature)

    fun state rng ->
        let crowd = observe state

        if frame.Sight.IsEverything then
            let struct (target, _) = Rng.below frame.StateCount rng

            let nudged = Frame.observe (Distribution.towards target Nudge population) frame state

            struct (frame.MeanCount + target, crowd, nudged, Nudge)
        else
            let struct (index, _) = Rng.below (frame.MeanCount + (if frame.Sight.IsDensity then 1 else 0)) rng

            if index < frame.MeanCount then
                let least, most = ranges[index]
                let low = max least (crowd.Mean index - Nudge * (most - least))
                let high = min most (crowd.Mean index + Nudge * (most - least))

                let at (level: float) =
                    { crowd with Means = Array.updateAt index level crowd.Means }

                struct (index, at low, at high, high - low)
            else
                // The density's toll is μ(x)·∂/∂μ(x), which a relative nudge measures.
                let low, high = (1.0 - Nudge) * crowd.Density, min 1.0 ((1.0 + Nudge) * crowd.Density)

                struct (frame.MeanCount + state,
                        { crowd with OwnMass = low },
                        { crowd with OwnMass = high },
                        (high - low) / crowd.Density)

/// Improves the prices by some probes, given the population and the greedy action and least Q of each state.
let reprice
    (probes: int)
    (simulator: Simulator)
    (population: Distribution)
    (greedy: int -> int)
    (value: int -> float)
    (prices: Prices)
    (rng: Rng)
    : struct (Prices * Rng) =
    let frame = simulator.Frame
    let nudge = nudges frame population
    let estimates, counts = Array.copy prices.Estimates, Array.copy prices.Probes
    let mutable rng = rng

    for _ in 1..probes do
        let struct (own, rest) = Rng.split rng
        let struct (state, own) = Distribution.sample population own
        let struct (noise, own) = Noise.draw own
        let struct (index, low, high, width) = nudge state own
        rng <- rest

        // Both samples share their noise, so only the nudge tells them apart.
        let inline costToGo (crowd: Crowd) =
            let struct (cost, next) = Simulator.sample (Position.at state) (greedy state) crowd noise simulator

            cost + frame.Discount * value next.State

        let rise = costToGo high - costToGo low
        let slope = if width > 0.0 then rise / width else 0.0
        estimates[index] <- estimates[index] + Rate.at counts[index] priceRate * (slope - estimates[index])
        counts[index] <- counts[index] + 1L

    struct ({ Estimates = estimates; Probes = counts }, rng)

/// One episode of Algorithm 1 under the current toll, then the probes.
let episode (settings: Episodic.Settings) (simulator: Simulator) (iterate: Iterate) : Iterate =
    let charge position action crowd noise =
        let struct (cost, next) = simulator.Step position action crowd noise
        struct (cost + toll simulator.Frame iterate.Prices position.State, next)

    let learner = Episodic.episode settings { simulator with Step = charge } iterate.Learner

    let q = learner.Agent.Q
    let probes = probeCount settings simulator.Frame

    let struct (prices, rng) =
        reprice
            probes
            simulator
            learner.Population
            (fun state -> QTable.greedy state q)
            (fun state -> QTable.minimum state q)
            iterate.Prices
            learner.Agent.Rng

    { Learner = { learner with Agent.Rng = rng }; Prices = prices }

/// The lazy sequence of iterates, one for each episode. The game's rates suit it.
let iterates (settings: Episodic.Settings) (simulator: Simulator) (rng: Rng) : Iterate seq =
    Driver.iterates
        (episode settings simulator)
        { Learner = Episodic.start settings simulator.Frame rng; Prices = free simulator.Frame }
