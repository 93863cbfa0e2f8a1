namespace Mfql.Core

/// One time of a flow, linearised. Its matrices act on the same input, which joins
///
///     seen      the change in each signal, in its own unit,
///     prices    the change in the planner's price of each signal, of which the game has none,
///     growth    δμ/μ at each state,
///     next      δVₜ₊₁,
///     1         for the policy's own excess cost.
///
/// Masses change in proportion to themselves, so a state that holds 10⁻²⁰ of the population is as well scaled as any.
[<NoEquality; NoComparison>]
type internal Response =
    {
        /// What is seen, and then the prices.
        Feedback: Sparse
        /// The number of signals.
        SeenCount: int
        /// The rows of the feedback that the policy's response to them changes in turn: those of the means of actions.
        Circular: int[]
        /// δ log π for each state and action.
        Logits: Sparse
        /// The growth at the next time.
        Growth: Sparse
        /// δVₜ.
        Value: Sparse
        /// The proximal weight that each state and action was given.
        ProximalWeights: float[]
    }

/// Linearises the condition Q + τ·log π = constant, in each state, for the step that has proximal weight T ≥ τ:
///
///     T·δ log π + δQ = −(Q + τ·log π) + constant.
///
/// With T = τ this is Newton's step. A greater T keeps the new policy nearer to the old, as a proximal step does.
[<RequireQualifiedAccess>]
module internal Response =
    /// A state with less mass has no growth, as dividing by its mass could overflow.
    [<Literal>]
    let private LeastMass = 1e-250

    /// Arrivals below this share of a state's mass are left out, which keeps the rows sparse.
    [<Literal>]
    let private LeastShare = 1e-30

    /// A stage with its derivatives.
    let slopes (goal: Goal) (own: Evaluation) (time: int) (stage: Stage) : Stage * Sensitivity =
        let future = Stage.future own.Values[time + 1] stage
        stage, Sensitivity.ofStage (if goal.IsGame then 1 else 2) stage.Masses future stage

    /// The unit of each signal: the range of one that all read, and otherwise its own size.
    let private units (stage: Stage) : float[] =
        let coupling = stage.Model.Coupling

        coupling.Signals
        |> Array.mapi (fun index signal ->
            if index < coupling.SharedCount then
                let low, high = Nudge.range stage.Field.Time index stage.Model
                if high > low then high - low else 1.0
            else
                max LeastMass (abs (Nudge.level signal stage.Field)))

    /// How much the population's costs would change if it were spread quite otherwise.
    let coupling (stage: Stage, sensitivity: Sensitivity) : float =
        let units, occupancy = units stage, Stage.occupancy stage.Masses stage.Policy
        let total = [| 0.0 |]

        for pair in 0 .. occupancy.Length - 1 do
            Sensitivity.iterSlopes pair sensitivity (fun signal slope ->
                total[0] <- total[0] + occupancy[pair] * units[signal] * abs slope)

        total[0]

    /// Where each part of the input starts.
    type private Layout(states: int, signals: int, isTolled: bool) =
        member _.Prices: int = signals
        member val Growth: int = if isTolled then 2 * signals else signals
        member layout.Next: int = layout.Growth + states
        member layout.One: int = layout.Next + states

        member layout.Matrix(height: int, fill: int -> RowBuilder -> unit) : Sparse =
            Sparse.ofRows height (layout.One + 1) (6 * height) fill

    /// δμₜ₊₁/μₜ₊₁, from the change in who takes each action and in where it leads.
    let private growth
        (layout: Layout)
        (units: float[])
        (stage: Stage, sensitivity: Sensitivity)
        (logits: Sparse)
        : Sparse =
        let arrivals, diverted = Sparse.transpose (Kernel.rows stage.Kernel), Sparse.transpose sensitivity.Flows
        let next = (Kernel.push stage.Policy stage.Population stage.Kernel).Masses

        layout.Matrix(
            next.Length,
            fun target row ->
                if next[target] > LeastMass then
                    Sparse.iterRow target arrivals (fun pair probability ->
                        let state = pair / stage.Policy.ActionCount
                        let share = stage.Masses[state] * stage.Policy.Probabilities[pair] * probability / next[target]

                        if share > LeastShare then
                            row.Add(layout.Growth + state, share)
                            row.AddRow(logits, pair, share))

                    Sparse.iterRow target diverted (fun signal change ->
                        row.Add(signal, units[signal] * change / next[target]))
        )

    /// The change in each signal, Σ φ·μ·π, and then in the price of each, Σ μ·π·∂Q.
    let private feedback
        (goal: Goal)
        (layout: Layout)
        (units: float[])
        (stage: Stage, sensitivity: Sensitivity)
        (logits: Sparse)
        : Sparse =
        let features, actions = stage.Model.Coupling.Features stage.Field.Time, stage.Policy.ActionCount
        let readers = lazy (Sensitivity.bySignal logits.Height sensitivity)

        let addOccupancy (row: RowBuilder) (matrix: Sparse) (signal: int) (unit: float) =
            Sparse.iterRow signal matrix (fun pair outcome ->
                let effect = stage.Masses[pair / actions] * stage.Policy.Probabilities[pair] / unit * outcome
                row.Add(layout.Growth + pair / actions, effect)
                row.AddRow(logits, pair, effect))

        layout.Matrix(
            layout.Growth,
            fun index row ->
                let signal = index % units.Length

                if index < layout.Prices then
                    Sparse.iterRow signal features.OfStates (fun state feature ->
                        row.Add(layout.Growth + state, stage.Masses[state] / units[signal] * feature))

                    addOccupancy row features.OfPairs signal units[signal]
                elif stage.Model.Coupling.IsTolled(goal, signal) then
                    addOccupancy row readers.Value signal 1.0

                    Sparse.iterRow signal sensitivity.Curvature.Value (fun other bend ->
                        row.Add(other, units[other] * bend))

                    Sparse.iterRow signal sensitivity.Flows (fun target change ->
                        row.Add(layout.Next + target, stage.Model.Frame.Discount * change))
        )

    /// The response of one time, given its Q at the temperature, and each pair's proximal weight at an excess cost.
    let create
        (goal: Goal)
        (temperature: float)
        (weightAt: int -> float -> float)
        (q: QTable)
        (at: Stage, sensitivity: Sensitivity)
        : Response =
        let frame, chances = at.Model.Frame, at.Policy.Probabilities
        let states, actions = frame.StateCount, frame.ActionCount
        let coupling, units, kernel = at.Model.Coupling, units at, Kernel.rows at.Kernel
        let layout, features = Layout(states, units.Length, not goal.IsGame), coupling.Features at.Field.Time
        // The level of Q comes off first. Its rounding, over a small proximal weight, would make mass out of nothing.
        let least = QTable.values q

        let excess =
            q.Entries
            |> Array.mapi (fun pair entry -> entry - least[pair / actions] + temperature * log chances[pair])

        let meanExcess = Chain.average at.Policy excess

        let proximal =
            excess
            |> Array.mapi (fun pair cost ->
                if chances[pair] > 0.0 then weightAt pair (cost - meanExcess[pair / actions]) else 0.0)

        let inverses = proximal |> Array.map (fun own -> if own > 0.0 then 1.0 / own else 0.0)

        // The constant keeps the sum of each state's probabilities, so it is a mean weighted by how readily each moves.
        let scalings = Array.map2 (*) chances inverses |> Policy.ofWeights actions
        let level = Chain.average scalings excess

        let tolledIn (matrix: Sparse) =
            if goal.IsGame then None else Some(Sparse.transpose matrix)

        let byPair, byState =
            tolledIn features.OfPairs |> Option.filter (fun matrix -> matrix.Height > 0), tolledIn features.OfStates

        let addToll (matrix: Sparse option) (index: int) (factor: float) (row: RowBuilder) =
            if matrix.IsSome then
                Sparse.iterRow index matrix.Value (fun signal feature ->
                    row.Add(layout.Prices + signal, factor * feature))

        /// Adds factor·δQ of a state and action to a row.
        let addChange (pair: int) (factor: float) (row: RowBuilder) =
            if factor <> 0.0 then
                Sensitivity.iterSlopes pair sensitivity (fun signal slope ->
                    row.Add(signal, factor * (units[signal] * slope)))

                Sparse.iterRow pair kernel (fun target probability ->
                    row.Add(layout.Next + target, factor * frame.Discount * probability))

                addToll byPair pair factor row

        let meanChange (toll: Sparse option) (weights: float[]) =
            layout.Matrix(
                states,
                fun state row ->
                    addToll toll state 1.0 row

                    for action in frame.Choices[state] do
                        addChange (state * actions + action) weights[state * actions + action] row
            )

        let levelChange = meanChange None scalings.Probabilities

        let logits =
            layout.Matrix(
                chances.Length,
                fun pair row ->
                    if chances[pair] > 0.0 then
                        row.AddRow(levelChange, pair / actions, inverses[pair])
                        addChange pair -inverses[pair] row
                        row.Add(layout.One, (level[pair / actions] - excess[pair]) * inverses[pair])
            )

        { Feedback = feedback goal layout units (at, sensitivity) logits
          SeenCount = units.Length
          Circular =
            Array.init layout.Growth id
            |> Array.filter (fun index -> coupling.ReadsAction(index % units.Length))
          Logits = logits
          Growth = growth layout units (at, sensitivity) logits
          Value = meanChange byState chances
          ProximalWeights = proximal }

    /// The input, from its parts. The first holds what is seen and the prices.
    let input (feedback: float[]) (growth: float[]) (next: float[]) (one: float) : float[] =
        Array.concat [| feedback; growth; next; [| one |] |]
