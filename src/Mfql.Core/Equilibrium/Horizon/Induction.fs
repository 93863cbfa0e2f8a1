namespace Mfql.Core

/// What a flow's own policy costs from each time on. Values have one more row, of zeros, for the time after the horizon.
[<NoEquality; NoComparison>]
type internal Evaluation =
    {
        /// Qₜ = f + γPVₜ₊₁. It leaves out the toll of time t, which is the same for every action.
        Q: QTable[]
        Values: float[][]
        /// For the game, zeros.
        Tolls: float[][]
    }

/// Backward induction against the population of a flow:
///
///     Vₜ(x) = gₜ(x) + Σₐ πₜ(a | x)·Qₜ(x, a)   for the flow's own policy, and
///     Vₜ(x) = gₜ(x) + minₐ Qₜ(x, a)           for a best response.
///
/// For control, the toll gₜ is taken at the policy's own Vₜ₊₁. That makes V the adjoint of the flow, so that
/// γᵗ·μₜ(x)·Qₜ(x, a) is the gradient of the social cost in πₜ(a | x). A temperature τ adds τ·log π to each cost.
[<RequireQualifiedAccess>]
module internal Induction =
    /// f + γP·next.
    let backUp (discount: float) (costs: QTable) (kernel: Kernel) (next: float[]) : QTable =
        let starts, targets, probabilities = kernel.Starts, kernel.Targets, kernel.Probabilities
        let paid = costs.Entries
        let entries = Array.zeroCreate paid.Length
        let mutable entry = 0

        for pair in 0 .. entries.Length - 1 do
            let last = starts[pair + 1]
            let mutable expected = 0.0

            while entry < last do
                expected <- expected + probabilities[entry] * next[targets[entry]]
                entry <- entry + 1

            entries[pair] <- paid[pair] + discount * expected

        QTable(costs.ActionCount, entries)

    /// Σₐ π·log π at each state.
    let negativeEntropy (policy: Policy) : float[] =
        Chain.average policy (Array.map log policy.Probabilities)

    /// The cost-to-go of the flow's own policy.
    let evaluate (goal: Goal) (temperature: float) (flow: Flow) : Evaluation =
        let frame = flow.Model.Frame
        let zeros = Array.zeroCreate frame.StateCount
        let q = Array.zeroCreate flow.Stages.Length
        let values = Array.create (flow.Horizon + 2) zeros
        let tolls = Array.create flow.Stages.Length zeros

        for time in flow.Horizon .. -1 .. 0 do
            let stage = flow.Stages[time]
            q[time] <- backUp frame.Discount stage.Costs stage.Kernel values[time + 1]
            values[time] <- Chain.average stage.Policy q[time].Entries

            if temperature > 0.0 then
                values[time] <- Dense.along temperature (negativeEntropy stage.Policy) values[time]

            if goal.IsControl then
                // Probabilities keep their sum, so the level of V drops out. Taking it off first spares its rounding.
                let level = Distribution.expect (Array.get values[time + 1]) stage.Population
                let future = values[time + 1] |> Array.map (fun value -> frame.Discount * (value - level))
                tolls[time] <- Toll.atStep (Stage.snapshot time future stage)
                values[time] <- Dense.along 1.0 tolls[time] values[time]

        { Q = q; Values = values; Tolls = tolls }

    /// −τ·log Σₐ exp(−Q/τ), which is the minimum at τ = 0.
    let private softMinimum (temperature: float) (q: QTable) (state: int) : float =
        let least = QTable.minimum state q

        if temperature > 0.0 then
            let mutable total = 0.0

            for action in 0 .. q.ActionCount - 1 do
                total <- total + exp ((least - q[state, action]) / temperature)

            least - temperature * log total
        else
            least

    /// The cost-to-go of a best response, for an agent who pays these tolls.
    let respond (temperature: float) (tolls: float[][]) (flow: Flow) : Evaluation =
        let frame = flow.Model.Frame
        let q = Array.zeroCreate flow.Stages.Length
        let values = Array.create (flow.Horizon + 2) (Array.zeroCreate frame.StateCount)

        for time in flow.Horizon .. -1 .. 0 do
            let stage = flow.Stages[time]
            q[time] <- backUp frame.Discount stage.Costs stage.Kernel values[time + 1]
            values[time] <- tolls[time] |> Array.mapi (fun state toll -> toll + softMinimum temperature q[time] state)

        { Q = q; Values = values; Tolls = tolls }

    /// What an agent drawn from μₜ saves by a best response from time t on, for each t.
    let regrets (own: Evaluation) (best: Evaluation) (flow: Flow) : float[] =
        flow.Stages
        |> Array.mapi (fun time stage ->
            max 0.0 (Dense.dot stage.Population.Masses (Dense.minus own.Values[time] best.Values[time])))
