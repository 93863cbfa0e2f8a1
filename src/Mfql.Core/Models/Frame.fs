namespace Mfql.Core

open System

/// A mean Σ φ(x, a)·μ(x)·π(a | x). An indexed one is also summed apart over each group of states and actions.
[<NoEquality; NoComparison>]
type internal Mean =
    {
        /// φ at each time.
        Weights: int -> Table
        /// Whether φ or the entry depends on the action.
        ReadsAction: bool
        ReadsTime: bool
        /// The number of entries, which is 0 unless the mean is indexed.
        Size: int
        /// The entry that each state and action adds to.
        Entries: Table
        /// Whether it is the mean of the agent's own group, which the control game tolls.
        IsLocal: bool
    }

/// A number, such as a price, that must make a function of the aggregates vanish.
[<NoEquality; NoComparison>]
type internal Unknown = { Name: string; Low: float; High: float; Zero: Crowd -> float }

/// A problem's specification: all but its costs and dynamics. Models and simulators share it.
[<NoEquality; NoComparison>]
type Frame =
    internal
        {
            Actions: int
            Gamma: float
            Start: Distribution
            Means: Mean[]
            /// φ of each mean, by state. Where it reads more, this is its mean over the allowed actions at time 0.
            Features: float[][]
            Unknowns: Unknown[]
            /// The values that the unknowns take, given the other aggregates. Solvers set it.
            Pricing: MeanField -> float[]
            Layout: Layout
            /// Which of the allowed actions can be taken against a crowd, where that depends on it.
            Feasible: (int -> int -> Crowd -> bool) option
            Sees: Sight
            /// The allowed actions of each state, in rising order.
            Choices: int[][]
            /// The fixed type of each state, or nothing where all have the same.
            Types: int[]
        }

    /// The number of states.
    member frame.StateCount: int = frame.Start.Count

    /// The number of actions.
    member frame.ActionCount: int = frame.Actions

    /// The discount γ of one step.
    member frame.Discount: float = frame.Gamma

    /// The initial distribution μ₀.
    member frame.Initial: Distribution = frame.Start

    /// The number of declared means.
    member frame.MeanCount: int = frame.Features.Length

    /// How much of the population is read beyond the means.
    member frame.Sight: Sight = frame.Sees

/// Makes frames, and shows a population through one.
[<RequireQualifiedAccess>]
module Frame =
    /// A frame with a uniform start, no means, full sight and every action allowed.
    /// A discount of 1 suits only problems with a horizon.
    let create (stateCount: int) (actionCount: int) (discount: float) : Frame =
        Check.atLeast 1 "The number of actions" actionCount
        Check.probability "The discount" discount
        let start = Distribution.uniform stateCount

        { Actions = actionCount
          Gamma = discount
          Start = start
          Means = [||]
          Features = [||]
          Unknowns = [||]
          Pricing = fun _ -> [||]
          Layout = { MeanCount = 0; UnknownCount = 0; Firsts = [| 0 |]; Recorder = null; IsNudged = false }
          Feasible = None
          Sees = Sight.Everything
          Types = [||]
          Choices = Array.create stateCount [| 0 .. actionCount - 1 |] }

    /// The frame with another initial distribution.
    let withInitial (initial: Distribution) (frame: Frame) : Frame =
        Check.length frame.StateCount "The initial distribution" initial.Count
        { frame with Start = initial }

    /// The frame with these aggregates in place of its own.
    let internal withAggregates (means: Mean[]) (unknowns: Unknown[]) (frame: Frame) : Frame =
        let feature (index: int) (mean: Mean) =
            let weights = mean.Weights 0

            Array.init frame.StateCount (fun state ->
                let value =
                    if weights.ActionStride = 0 then
                        weights[state, 0]
                    else
                        frame.Choices[state] |> Array.averageBy (fun action -> weights[state, action])

                if not (Double.IsFinite value) then
                    Check.refuse $"Mean {index} must be finite, but is {value} at state {state}."

                value)

        { frame with
            Means = means
            Features = Array.mapi feature means
            Unknowns = unknowns
            Pricing = fun _ -> unknowns |> Array.map (fun unknown -> (unknown.Low + unknown.High) / 2.0)
            Layout =
                { MeanCount = means.Length
                  UnknownCount = unknowns.Length
                  Firsts = means |> Array.scan (fun first mean -> first + mean.Size) (means.Length + unknowns.Length)
                  Recorder = null
                  IsNudged = false } }

    let private plainMean (weights: int -> Table) : Mean =
        { Weights = weights
          ReadsAction = false
          ReadsTime = false
          Size = 0
          Entries = Table.byState [||]
          IsLocal = false }

    /// The frame of a model that reads these means Σ φ(x)·μ(x), each given by its φ, and what the sight adds.
    let withView (sight: Sight) (means: (int -> float) seq) (frame: Frame) : Frame =
        let tabulate (feature: int -> float) =
            let weights = Table.byState (Array.init frame.StateCount feature)
            plainMean (fun _ -> weights)

        withAggregates (means |> Seq.map tabulate |> Array.ofSeq) frame.Unknowns { frame with Sees = sight }

    /// The table of a function at the allowed actions, with 0 at the others.
    let internal byPair (entry: int -> int -> float) (frame: Frame) : Table =
        let values = Array.zeroCreate (frame.StateCount * frame.Actions)

        for state in 0 .. frame.StateCount - 1 do
            for action in frame.Choices[state] do
                values[state * frame.Actions + action] <- entry state action

        Table.byPair frame.Actions values

    /// The frame with one more mean, under the joint law of state and action. Its φ takes the time, the state and the action.
    let withJointMean (weight: int -> int -> int -> float) (frame: Frame) : Frame =
        let mean =
            { plainMean (fun time -> byPair (weight time) frame) with
                ReadsAction = true
                ReadsTime = true }

        withAggregates (Array.append frame.Means [| mean |]) frame.Unknowns frame

    let private changeMean (index: int) (change: Mean -> Mean) (frame: Frame) : Frame =
        let mean = frame.Means[Check.index frame.Means.Length "declared mean" index]
        withAggregates (Array.updateAt index (change mean) frame.Means) frame.Unknowns frame

    /// The frame in which a mean is indexed: each state and action adds to one of so many entries. See `Crowd.Entry`.
    let withEntries (index: int) (size: int) (entry: int -> int -> int) (frame: Frame) : Frame =
        Check.atLeast 1 "The number of entries" size
        let entries = byPair (fun state action -> float (Check.index size "entry" (entry state action))) frame
        changeMean index (fun mean -> { mean with Size = size; Entries = entries; ReadsAction = true }) frame

    /// The frame in which a mean is that of the agent's own cooperating group. Only the control game tells the difference.
    let withLocal (index: int) (frame: Frame) : Frame =
        changeMean index (fun mean -> { mean with IsLocal = true }) frame

    /// The frame with one more unknown, which lies between two ends and makes a function of the aggregates vanish.
    let withUnknown (name: string) (low: float) (high: float) (zero: Crowd -> float) (frame: Frame) : Frame =
        if not (low < high && Double.IsFinite(high - low)) then
            Check.refuse $"The unknown {name} needs finite ends, the lower one first, but has {low} and {high}."

        let unknown = { Name = name; Low = low; High = high; Zero = zero }
        withAggregates frame.Means (Array.append frame.Unknowns [| unknown |]) frame

    /// The frame in which an allowed action must also pass a test that reads the crowd, as a budget does.
    let withFeasible (feasible: int -> int -> Crowd -> bool) (frame: Frame) : Frame =
        { frame with Feasible = Some feasible }

    /// The frame that allows only the actions for which the test of state and action holds.
    let withAllowed (allowed: int -> int -> bool) (frame: Frame) : Frame =
        let choices (state: int) =
            match Array.filter (allowed state) frame.Choices[state] with
            | [||] -> Check.refuse $"State {state} has no allowed action."
            | actions -> actions

        { frame with Choices = Array.init frame.StateCount choices }

    /// Whether an action may be taken in a state.
    let allows (state: int) (action: int) (frame: Frame) : bool =
        let choices = frame.Choices[state]
        let action = Check.index frame.Actions "action" action
        choices.Length = frame.Actions || Array.BinarySearch(choices, action) >= 0

    /// The table of a function of state and action, with +∞ at forbidden actions.
    let tabulate (entry: int -> int -> float) (frame: Frame) : QTable =
        let entries = Array.create (frame.StateCount * frame.Actions) infinity

        for state in 0 .. frame.StateCount - 1 do
            for action in frame.Choices[state] do
                entries[state * frame.Actions + action] <- entry state action

        QTable(frame.Actions, entries)

    /// Q = 0 at every allowed action.
    let zeroQ (frame: Frame) : QTable = tabulate (fun _ _ -> 0.0) frame

    /// The policy that is uniform over the allowed actions.
    let uniformPolicy (frame: Frame) : Policy = Policy.softmin 1.0 (zeroQ frame)

    /// Refuses a frame whose costs would add up without bound over an endless time.
    let internal requireDiscount (frame: Frame) : unit =
        if frame.Gamma >= 1.0 then
            Check.refuse "This method needs a discount below 1. Give the model one, or solve it with a horizon."

    let internal readsActions (frame: Frame) : bool =
        frame.Means |> Array.exists _.ReadsAction

    /// What a frame has that only the exact solvers can handle, if anything.
    let internal beyondStates (frame: Frame) : string option =
        if frame.Unknowns.Length > 0 then Some "unknowns that clear a market"
        elif readsActions frame then Some "a mean that reads the action"
        elif frame.Feasible.IsSome then Some "allowed actions that depend on the population"
        else None

    /// Adds a mean's total and its entries to the aggregates. The policy is read only if the mean reads the action.
    let private addMean (frame: Frame) (field: MeanField) (policy: float[]) (index: int) : unit =
        let mean, masses, aggregates = frame.Means[index], field.Masses, field.Aggregates
        let weights, first = mean.Weights field.Time, frame.Layout.Firsts[index]
        let actions = if mean.ReadsAction then frame.Actions else 1
        let mutable total = 0.0

        for state in 0 .. masses.Length - 1 do
            for action in 0 .. actions - 1 do
                let mass =
                    if mean.ReadsAction then
                        masses[state] * policy[state * actions + action]
                    else
                        masses[state]

                if mass <> 0.0 then
                    let share = weights[state, action] * mass
                    total <- total + share

                    if mean.Size > 0 then
                        let place = first + int mean.Entries[state, action]
                        aggregates[place] <- aggregates[place] + share

        aggregates[index] <- total

    /// The mean field of given aggregates and masses.
    let internal fieldOf (time: int) (aggregates: float[]) (masses: float[]) (frame: Frame) : MeanField =
        { Aggregates = aggregates
          Masses = masses
          Densities = masses
          Time = time
          Sight = frame.Sees
          Layout = frame.Layout }

    /// The mean field of a population that follows a policy, given row by row, with the unknowns at some values.
    let internal field (time: int) (masses: float[]) (policy: float[]) (unknowns: float[]) (frame: Frame) : MeanField =
        Check.length frame.StateCount "The population" masses.Length
        let field = fieldOf time (Array.zeroCreate frame.Layout.Count) masses frame
        unknowns.CopyTo(field.Aggregates, frame.MeanCount)

        for index in 0 .. frame.MeanCount - 1 do
            addMean frame field policy index

        field

    /// A mean field that is not yet shared, with the unknowns that its other aggregates bring.
    let internal priced (field: MeanField) (frame: Frame) : MeanField =
        (frame.Pricing field).CopyTo(field.Aggregates, frame.MeanCount)
        field

    /// The mean field of a population that follows a policy, with the unknowns that it brings.
    let internal pricedField (time: int) (masses: float[]) (policy: float[]) (frame: Frame) : MeanField =
        priced (field time masses policy [||] frame) frame

    /// The mean field before anything is known: the initial distribution under the uniform policy.
    let internal initialField (frame: Frame) : MeanField =
        pricedField
            0
            frame.Start.Masses
            (if readsActions frame then (uniformPolicy frame).Probabilities else [||])
            frame

    /// The mean field of a population alone, which is all that the paper's methods and the learners keep.
    let internal stateField (time: int) (population: Distribution) (frame: Frame) : MeanField =
        match beyondStates frame with
        | Some feature -> Check.refuse $"This method cannot handle {feature}. Solve the model with the exact method."
        | None -> field time population.Masses [||] [||] frame

    /// The declared means of a population. They must not read the action.
    let means (population: Distribution) (frame: Frame) : float[] =
        Array.truncate frame.MeanCount (stateField 0 population frame).Aggregates

    /// What an agent at each state sees of a population at a time step. The means are computed once.
    let observeAt (time: int) (population: Distribution) (frame: Frame) : int -> Crowd =
        (stateField time population frame).Crowd

    /// What an agent at each state sees of a stationary population.
    let observe (population: Distribution) (frame: Frame) : int -> Crowd = observeAt 0 population frame
