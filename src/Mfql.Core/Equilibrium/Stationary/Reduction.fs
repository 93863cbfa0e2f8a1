namespace Mfql.Core

open System

/// What agents do when the aggregates stand at a point, and where that takes them.
[<NoEquality; NoComparison>]
type internal Reaction =
    {
        At: float[]
        /// The model, with its unknowns as they are at the point.
        Model: CompiledModel
        /// The aggregates of the point, with the masses of the stationary law.
        Field: MeanField
        /// By state and action, with the toll.
        Costs: float[]
        Kernel: Kernel
        /// A best response, but for the states that were already mixing.
        Best: Evaluated
        Advantages: float[]
        /// The factors of εI + I − P, for an ε that stands in for 0.
        LongRun: Factors
    }

/// A stationary problem as a fixed point in a few numbers: the level of each signal that agents read, then the price of
/// each that carries a toll, then each unknown.
[<Sealed>]
type internal Reduction private (goal: Goal, isAverage: bool, findsUnknowns: bool, model: CompiledModel) =
    /// The most signals. Each takes two solves in a step, and a row and a column of a dense system.
    static let mostSignals = 128

    /// The most signals times states, which bounds the memory of a step.
    static let mostSlopes = 16_000_000

    /// The ε of the long run. A smaller one would blow up the rounding of a bias.
    static let longRunLeak = 1e-15

    /// The discount that stands in for 1 under average cost. Values have twice the usual digits, so they can spare these.
    static let averageDiscount = 1.0 - 2.0 ** -40.0

    let frame, coupling = model.Frame, model.Coupling
    let states, actions, levels = frame.StateCount, frame.ActionCount, coupling.Signals.Length
    let tolled = Array.init levels id |> Array.filter (fun signal -> coupling.IsTolled(goal, signal))
    let unknowns = if findsUnknowns then frame.Unknowns else [||]
    let discount = if isAverage then averageDiscount else frame.Discount
    let weights = frame.Means |> Array.map (fun mean -> mean.Weights 0)

    let means, places =
        coupling.Signals
        |> Array.map (function
            | Signal.Aggregate(mean, place) -> mean, place
            | _ -> invalidOp "Only aggregates can be reduced.")
        |> Array.unzip

    let feature (signal: int) (state: int) (action: int) : float =
        let mean, place = means[signal], places[signal]

        if place = mean || int frame.Means[mean].Entries[state, action] = place - frame.Layout.Firsts[mean] then
            weights[mean][state, action]
        else
            0.0

    let charge (point: float[]) (costs: float[]) : unit =
        for index, signal in Array.indexed tolled do
            let price, readsAction = point[levels + index], coupling.ReadsAction signal

            Workers.ForRanges(
                states,
                actions,
                fun first last ->
                    for state in first..last do
                        let shared = if readsAction then 0.0 else price * feature signal state 0

                        for pair in state * actions .. (state + 1) * actions - 1 do
                            if costs[pair] < infinity then
                                costs[pair] <-
                                    costs[pair]
                                    + (if readsAction then
                                           price * feature signal state (pair - state * actions)
                                       else
                                           shared)
            )

    /// The reduction of a model whose agents read only a few aggregates.
    static member TryCreate
        (goal: Goal, formulation: Formulation, findsUnknowns: bool, model: CompiledModel)
        : Reduction option =
        let signals = model.Coupling.Signals.Length

        if model.Frame.Sight.IsMeans && signals <= min mostSignals (mostSlopes / model.Frame.StateCount) then
            Some(Reduction(goal, not goal.IsGame && formulation.IsStationary, findsUnknowns, model))
        else
            None

    member _.Goal: Goal = goal
    member _.IsAverage: bool = isAverage
    member _.Model: CompiledModel = model
    member _.Discount: float = discount
    member _.Levels: int = levels

    /// The signal of each price.
    member _.Tolled: int[] = tolled
    member _.Unknowns: Unknown[] = unknowns
    member _.FirstUnknown: int = levels + tolled.Length
    member _.Count: int = levels + tolled.Length + unknowns.Length

    /// The least and the greatest value of each coordinate.
    member val Ranges: (float * float)[] =
        [| for signal in 0 .. levels - 1 do
               Nudge.range 0 signal model
           for _ in tolled do
               -infinity, infinity
           for unknown in unknowns do
               unknown.Low, unknown.High |]

    /// φ of a signal.
    member _.Feature(signal: int, state: int, action: int) : float = feature signal state action

    /// What each unknown that is sought must make vanish.
    member _.Excess(field: MeanField) : float[] =
        if findsUnknowns then Clearing.excess frame field else [||]

    /// The mean field of some masses that act at random.
    member _.Believing(masses: float[]) : MeanField =
        Frame.pricedField
            0
            masses
            (if Frame.readsActions frame then (Frame.uniformPolicy frame).Probabilities else [||])
            frame

    /// The point of a mean field, without tolls.
    member _.PointOf(field: MeanField) : float[] =
        Array.concat
            [ Array.map (Array.get field.Aggregates) places
              Array.zeroCreate tolled.Length
              Array.sub field.Aggregates frame.MeanCount unknowns.Length ]

    /// The model with the unknowns of a point.
    member reduction.ModelAt(point: float[]) : CompiledModel =
        if findsUnknowns then
            Clearing.given [| point[reduction.FirstUnknown ..] |] model
        else
            model

    /// The mean field of a point. It need not be that of any population.
    member reduction.FieldAt(point: float[]) : MeanField =
        let aggregates = Array.zeroCreate frame.Layout.Count
        places |> Array.iteri (fun signal place -> aggregates[place] <- point[signal])

        Frame.priced
            { Frame.fieldOf 0 aggregates frame.Initial.Masses frame with
                Layout = { frame.Layout with IsNudged = true } }
            (reduction.ModelAt point).Frame

    /// The point with the levels that a reaction brings about.
    member _.Outcome(reaction: Reaction) : float[] =
        let choices, masses = reaction.Best.Chain.Choices, reaction.Field.Masses

        let level (signal: int) =
            let mutable total = 0.0

            for state in 0 .. states - 1 do
                for entry in choices.Starts[state] .. choices.Starts[state + 1] - 1 do
                    total <-
                        total
                        + masses[state]
                          * choices.Values[entry]
                          * feature signal state (choices.Columns[entry] - state * actions)

            total

        Array.append (Array.init levels level) reaction.At[levels..]

    /// The reaction to a point, by policy iteration from some choices, until few states would change or it is interrupted.
    member reduction.React(point: float[], start: Sparse option, few: int, interrupted: unit -> bool) : Reaction =
        let field = reduction.FieldAt point
        let costs, kernel = (model.Costs field).Entries, model.Kernel field
        charge point costs

        let choices =
            match start with
            | None -> Choices.ofPairs actions (Backup.leaders (QTable(actions, costs)))
            | Some given ->
                let mended =
                    Sparse.times costs given
                    |> Array.mapi (fun state paid -> if paid < infinity then -1 else QTable.leader actions costs state)

                Choices.switch mended given

        let isFree = Array.init states (fun state -> not (Choices.isMixed state choices))

        let best, advantages =
            Chain.ofChoices (BestResponse.roughly few isFree discount costs kernel choices) kernel
            |> BestResponse.evaluateChain discount costs
            |> BestResponse.improve (fun changes -> changes > few && not (interrupted ())) isFree discount costs kernel

        let longRun = Chain.resolvent longRunLeak 1.0 best.Chain

        let settle (masses: float[]) =
            let visits = Elimination.solveLeft longRun masses |> Array.map (fun visits -> Math.Max(0.0, visits))
            Dense.scale (1.0 / Array.sum visits) visits

        let masses = settle (settle frame.Initial.Masses)

        { At = point
          Model = reduction.ModelAt point
          Field = { field with Masses = masses; Densities = masses }
          Costs = costs
          Kernel = kernel
          Best = best
          Advantages = advantages
          LongRun = longRun }
