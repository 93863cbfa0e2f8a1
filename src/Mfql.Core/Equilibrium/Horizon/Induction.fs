namespace Mfql.Core

/// What a flow's own policy costs from each time on. Values have one more row, of zeros, for the time after the horizon.
[<NoEquality; NoComparison>]
type internal Evaluation =
    {
        /// Qₜ = f + γPVₜ₊₁. Of the toll of time t, it has only the part that tells actions apart.
        QAt: int -> QTable
        Values: float[][]
        /// For the game, zeros.
        Tolls: Toll[]
    }

    member evaluation.Q: QTable[] = Array.init evaluation.Tolls.Length evaluation.QAt

/// Backward induction against the population of a flow:
///
///     Vₜ(x) = gₜ(x) + Σₐ πₜ(a | x)·Qₜ(x, a)   for the flow's own policy, and
///     Vₜ(x) = gₜ(x) + minₐ Qₜ(x, a)           for a best response.
///
/// For control, the toll gₜ is taken at the policy's own Vₜ₊₁. That makes V the adjoint of the flow, so that
/// γᵗ·μₜ(x)·Qₜ(x, a) is the gradient of the social cost in πₜ(a | x). A temperature τ adds τ·log π to each cost.
[<RequireQualifiedAccess>]
module internal Induction =
    /// Past this many pairs over all times, Q is computed again when it is asked for, which halves the memory.
    [<Literal>]
    let private KeptPairs = 1e7

    /// The Q of each time, to be asked for once the toll of that time and the values of the next are filled in.
    let private tables (tolls: Toll[]) (values: float[][]) (flow: Flow) : int -> QTable =
        let table (time: int) =
            let stage = flow.Stages[time]
            Backup.table flow.Model.Frame.Discount (Toll.addPairs tolls[time] stage.Costs) stage.Kernel values[time + 1]

        if float flow.Stages.Length * float flow.Stages[0].Costs.Length > KeptPairs then
            table
        else
            let kept = Array.init flow.Stages.Length (fun time -> lazy (table time))
            fun time -> kept[time].Value

    /// Σₐ π·log π at each state.
    let negativeEntropy (policy: Policy) : float[] =
        Chain.average policy (Array.map log policy.Probabilities)

    /// The cost-to-go of the flow's own policy.
    let evaluate (goal: Goal) (temperature: float) (flow: Flow) : Evaluation =
        let frame = flow.Model.Frame
        let zeros = Array.zeroCreate frame.StateCount
        let values = Array.create (flow.Horizon + 2) zeros
        let tolls = Array.create flow.Stages.Length (Toll.none frame)
        let qAt = tables tolls values flow

        for time in flow.Horizon .. -1 .. 0 do
            let stage = flow.Stages[time]

            if not goal.IsGame then
                tolls[time] <- Toll.atStep goal (Stage.future values[time + 1] stage) stage

            values[time] <- Chain.average stage.Policy (qAt time).Entries
            Dense.accumulate 1.0 tolls[time].OfStates values[time]

            if temperature > 0.0 then
                Dense.accumulate temperature (negativeEntropy stage.Policy) values[time]

        { QAt = qAt; Values = values; Tolls = tolls }

    /// −τ·log Σₐ exp(−(Q − least)/τ): how far the soft minimum of a state lies from its least entry. It is 0 at τ = 0.
    let private softening (temperature: float) (q: QTable) (state: int) (least: float) : float =
        let mutable total = 0.0

        if temperature > 0.0 then
            for action in 0 .. q.ActionCount - 1 do
                total <- total + exp ((least - q[state, action]) / temperature)

        if temperature > 0.0 then -temperature * log total else 0.0

    /// The cost-to-go of a best response, for an agent who pays these tolls, and what it saves an agent drawn from μₜ
    /// from each time t on. A saving is a sum of advantages, none negative, so a huge value elsewhere cannot round it away.
    let respond (temperature: float) (tolls: Toll[]) (flow: Flow) : Evaluation * float[] =
        let frame, actions = flow.Model.Frame, flow.Model.Frame.ActionCount
        let values = Array.init (flow.Horizon + 2) (fun _ -> Array.zeroCreate frame.StateCount)
        let gaps, qAt = Array.zeroCreate (flow.Horizon + 2), tables tolls values flow

        for time in flow.Horizon .. -1 .. 0 do
            let stage, q = flow.Stages[time], qAt time
            gaps[time] <- frame.Discount * gaps[time + 1]
            let entries, chances = q.Entries, stage.Policy.Probabilities

            for state in 0 .. frame.StateCount - 1 do
                let least = QTable.minimum state q
                let soft = softening temperature q state least
                let mutable regret = -soft

                for pair in state * actions .. (state + 1) * actions - 1 do
                    if chances[pair] > 0.0 then
                        let entropy = if temperature > 0.0 then temperature * log chances[pair] else 0.0
                        regret <- regret + chances[pair] * (entries[pair] - least + entropy)

                values[time][state] <- tolls[time].OfStates[state] + (least + soft)
                gaps[time] <- gaps[time] + stage.Masses[state] * max 0.0 regret

        { QAt = qAt; Values = values; Tolls = tolls }, gaps
