namespace Mfql.Core

/// One time of a flow, linearised. Each of the last four matrices acts on the same input, which joins
///
///     seen      the change in each sum that all agents see, then in the log of each density if they see that,
///     growth    δμ/μ at each state,
///     next      δVₜ₊₁,
///     1         for the policy's own excess cost.
///
/// Masses change in proportion to themselves, so a state that holds 10⁻²⁰ of the population is as well scaled as any.
[<NoEquality; NoComparison>]
type internal Response =
    {
        /// From growth to what is seen.
        View: Sparse
        /// From prices, with a row for each thing seen, to the toll.
        Spread: Sparse
        /// δ log π for each state and action.
        Logits: Sparse
        /// The growth at the next time.
        Growth: Sparse
        /// δVₜ, without the change in the toll.
        Value: Sparse
        /// The change in the planner's price of each thing seen. It has no rows in the game.
        Prices: Sparse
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

    /// A stage with its derivatives along each channel.
    let slopes (goal: Goal) (own: Evaluation) (time: int) (stage: Stage) : Snapshot * Slope[] =
        let frame = stage.Model.Frame

        let at = Stage.snapshot time own.Values[time + 1] stage

        at, Sensitivity.channels frame |> Array.map (Sensitivity.slope (if goal.IsControl then 2 else 1) at)

    /// How much the population's costs would change if it were spread quite otherwise.
    let coupling (at: Snapshot, slopes: Slope[]) : float =
        let range (channel: Channel) =
            match channel with
            | Channel.Mean index -> Array.max at.Model.Frame.Features[index] - Array.min at.Model.Frame.Features[index]
            | _ -> 1.0

        slopes
        |> Array.sumBy (fun slope ->
            range slope.Channel * Dense.dot at.Masses (Chain.average at.Policy (Array.map abs slope.Q)))

    /// Where each part of the input starts.
    type private Layout(frame: Frame, channels: int) =
        let shared = if frame.Sight.IsMeans then channels else channels - 1
        member _.Shared: int = shared
        member val Growth: int = if frame.Sight.IsMeans then shared else shared + frame.StateCount
        member layout.Next: int = layout.Growth + frame.StateCount
        member layout.One: int = layout.Next + frame.StateCount

        /// What an agent at a state sees along a channel.
        member _.Seen(channel: int, state: int) : int =
            if channel < shared then channel else shared + state

        member layout.Matrix(height: int, fill: int -> RowBuilder -> unit) : Sparse =
            Sparse.ofRows height (layout.One + 1) (6 * height) fill

    /// Adds factor·δQ of a state and action to a row.
    let private addChange
        (layout: Layout)
        (at: Snapshot)
        (slopes: Slope[])
        (pair: int)
        (factor: float)
        (row: RowBuilder)
        : unit =
        for channel in 0 .. slopes.Length - 1 do
            row.Add(layout.Seen(channel, pair / at.Policy.ActionCount), factor * slopes[channel].Q[pair])

        for entry in at.Kernel.Starts[pair] .. at.Kernel.Starts[pair + 1] - 1 do
            row.Add(
                layout.Next + at.Kernel.Targets[entry],
                factor * at.Model.Frame.Discount * at.Kernel.Probabilities[entry]
            )

    /// δμₜ₊₁/μₜ₊₁, from the change in who takes each action and in where it leads.
    let private growth (layout: Layout) (at: Snapshot) (slopes: Slope[]) (logits: Sparse) : Sparse =
        let arrivals = Sparse.transpose (Kernel.rows at.Kernel)
        let diverted = slopes |> Array.map (fun slope -> Option.map Sparse.transpose slope.Moves)
        let next = Sparse.timesLeft at.Masses at.Chain.Moves

        layout.Matrix(
            next.Length,
            fun target row ->
                if next[target] > LeastMass then
                    Sparse.iterRow target arrivals (fun pair probability ->
                        let state = pair / at.Policy.ActionCount
                        let share = at.Masses[state] * at.Policy.Probabilities[pair] * probability / next[target]

                        if share > LeastShare then
                            row.Add(layout.Growth + state, share)
                            row.AddRow(logits, pair, share))

                    for channel in 0 .. slopes.Length - 1 do
                        for moves in Option.toList diverted[channel] do
                            Sparse.iterRow target moves (fun state change ->
                                row.Add(layout.Seen(channel, state), at.Masses[state] * change / next[target]))
        )

    /// The change in each price. A price is Σₐ π·∂Q at one state for the density, and its mean over states otherwise.
    let private prices (layout: Layout) (at: Snapshot) (slopes: Slope[]) (logits: Sparse) : Sparse =
        let actions = at.Policy.ActionCount

        let curvature = Sensitivity.curvatures at slopes

        let addEffect (channel: int) (state: int) (weight: float) (row: RowBuilder) =
            for pair in state * actions .. (state + 1) * actions - 1 do
                let effect = weight * at.Policy.Probabilities[pair] * slopes[channel].Q[pair]
                row.Add(layout.Growth + state, effect)
                row.AddRow(logits, pair, effect)

            for other in 0 .. slopes.Length - 1 do
                row.Add(layout.Seen(other, state), weight * (curvature channel other)[state])

            for moves in Option.toList slopes[channel].Moves do
                Sparse.iterRow state moves (fun target change ->
                    row.Add(layout.Next + target, weight * at.Model.Frame.Discount * change))

        layout.Matrix(
            layout.Growth,
            fun index row ->
                if index < layout.Shared then
                    at.Masses |> Array.iteri (fun state mass -> addEffect index state mass row)
                else
                    addEffect layout.Shared (index - layout.Shared) 1.0 row
        )

    /// The response of one time, given its Q at the temperature, and each pair's proximal weight at an excess cost.
    let create
        (goal: Goal)
        (temperature: float)
        (weightAt: int -> float -> float)
        (q: QTable)
        (at: Snapshot, slopes: Slope[])
        : Response =
        let frame, chances = at.Model.Frame, at.Policy.Probabilities
        let states, actions = frame.StateCount, frame.ActionCount
        let layout = Layout(frame, slopes.Length)
        let features = Sensitivity.features frame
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

        let seen (weight: int -> float) =
            Sparse.ofRows layout.Growth states states (fun index row ->
                if index < layout.Shared then
                    Sparse.iterRow index features (fun state value -> row.Add(state, weight state * value))
                else
                    row.Add(index - layout.Shared, 1.0))

        let meanChange (weights: float[]) =
            layout.Matrix(
                states,
                fun state row ->
                    for action in frame.Choices[state] do
                        addChange layout at slopes (state * actions + action) weights[state * actions + action] row
            )

        let levelChange = meanChange scalings.Probabilities

        let logits =
            layout.Matrix(
                chances.Length,
                fun pair row ->
                    if chances[pair] > 0.0 then
                        row.AddRow(levelChange, pair / actions, inverses[pair])
                        addChange layout at slopes pair -inverses[pair] row
                        row.Add(layout.One, (level[pair / actions] - excess[pair]) * inverses[pair])
            )

        { View = seen (Array.get at.Masses)
          Spread = seen (fun _ -> 1.0)
          Logits = logits
          Growth = growth layout at slopes logits
          Value = meanChange chances
          Prices = if goal.IsControl then prices layout at slopes logits else layout.Matrix(0, fun _ _ -> ())
          ProximalWeights = proximal }

    /// The input, from its parts.
    let input (seen: float[]) (growth: float[]) (next: float[]) (one: float) : float[] =
        Array.concat [| seen; growth; next; [| one |] |]

    /// δVₜ, with the change in the toll that some prices bring.
    let value (prices: float[]) (input: float[]) (response: Response) : float[] =
        let untolled = Sparse.times input response.Value

        if prices.Length = 0 then
            untolled
        else
            Dense.along 1.0 (Sparse.timesLeft prices response.Spread) untolled
