/// The synchronous scheme of section 3.5, for a simulator that can start a step anywhere:
///
///     μ ← μ + ρ^μ·P̌(Q, μ, X, A) with X ~ μ        Q(x, a) ← Q(x, a) + ρ^Q·Ť(Q, μ, x, a) for every x and a
///
/// On average it moves as the deterministic iteration does, so it too can reach only the game. Greedy ties, which the
/// paper leaves open, are drawn by lot.
[<RequireQualifiedAccess>]
module Mfql.Core.Synchronous

open System

/// The state of the scheme.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// The number of iterations so far.
        Iteration: int64
        /// The Q-table.
        Q: QTable
        /// The population.
        Population: Distribution
        /// The random source.
        Rng: Rng
        /// Whether an update overflowed. Q is the last finite table, and steps no longer change it.
        HasDiverged: bool
    }

    interface IIterate with
        member iterate.Q = iterate.Q
        member iterate.Population = iterate.Population
        member iterate.HasDiverged = iterate.HasDiverged

/// The samples of one iteration: one for each state and allowed action, and one for the population.
let samplesPerStep (frame: Frame) : int64 =
    1L + Array.sumBy (Array.length >> int64) frame.Choices

/// The iterate at a Q-table and a population.
let start (settings: TwoTimescale.Settings) (frame: Frame) (q: QTable) (population: Distribution) (rng: Rng) : Iterate =
    TwoTimescale.validate settings frame q population

    { Iteration = 0L; Q = q; Population = population; Rng = rng; HasDiverged = false }

/// Q + ρ·Ť, unless it overflows. It draws what `Sampled.bellmanError` would at each pair in turn, but finds the minima
/// and the means only once.
let private sweep (rate: float) (simulator: Simulator) (iterate: Iterate) : QTable option * Rng =
    let frame = simulator.Frame
    let sample = OptimizedClosures.FSharpFunc<_, _, _, _, _>.Adapt simulator.Step
    let crowds = Frame.observe iterate.Population frame
    let values = QTable.values iterate.Q
    let entries = Array.copy iterate.Q.Entries
    let mutable rng = iterate.Rng
    let mutable finite = true

    for state in 0 .. frame.StateCount - 1 do
        let position = Position.at state
        let crowd = crowds state

        for action in frame.Choices[state] do
            let struct (noise, rest) = Noise.draw rng
            let struct (cost, next) = sample.Invoke(position, action, crowd, noise)
            Simulator.requireValid state action cost next.State frame
            let cell = state * frame.ActionCount + action

            entries[cell] <- entries[cell] + rate * (cost + frame.Discount * values[next.State] - entries[cell])

            finite <- finite && Double.IsFinite entries[cell]
            rng <- rest

    (if finite then Some(QTable(frame.ActionCount, entries)) else None), rng

/// The action of the agent who moves μ. A lot takes the half of the coming step's word that is the learner's.
let private select (selection: Selection) (q: QTable) (state: int) (rng: Rng) : struct (int * Rng) =
    match selection with
    | Selection.Greedy ->
        let struct (noise, _) = Noise.draw rng
        struct (Ties.draw state q noise, rng)
    | Selection.Softmin _ -> Selection.sample selection state q rng

/// One iteration. Both updates read the old Q and the old μ.
let step (settings: TwoTimescale.Settings) (simulator: Simulator) (iterate: Iterate) : Iterate =
    let count = iterate.Iteration + 1L

    match sweep (Rate.at count settings.QRate) simulator iterate with
    | Some q, rng when not iterate.HasDiverged ->
        let struct (origin, _) = Distribution.sample iterate.Population rng

        let struct (next, rng) =
            Sampled.arrival (select settings.Selection iterate.Q) simulator iterate.Population rng

        { iterate with
            Iteration = count
            Q = q
            Population =
                FixedTypes.renew
                    simulator.Frame
                    origin
                    [| next |]
                    (Rate.at count settings.PopulationRate)
                    iterate.Population
            Rng = rng }
    | _ -> { iterate with HasDiverged = true }

/// The lazy sequence of iterates, from Q = 0 and the initial distribution.
let iterates (settings: TwoTimescale.Settings) (simulator: Simulator) (rng: Rng) : Iterate seq =
    let frame = simulator.Frame
    Driver.iterates (step settings simulator) (start settings frame (Frame.zeroQ frame) frame.Initial rng)
