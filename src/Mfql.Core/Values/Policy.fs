namespace Mfql.Core

/// The probability of each action in each state: π(a | x).
[<Sealed>]
type Policy internal (actionCount: int, probabilities: float[]) =
    /// Row by row: the probability of (x, a) is at x·ActionCount + a.
    member internal _.Probabilities: float[] = probabilities

    /// The number of states.
    member _.StateCount: int = probabilities.Length / actionCount

    /// The number of actions.
    member _.ActionCount: int = actionCount

    /// π(action | state).
    member _.Item
        with get (state: int, action: int): float =
            probabilities[state * actionCount + Check.index actionCount "action" action]

    override _.ToString() =
        $"%A{Array.chunkBySize actionCount probabilities}"

/// Makes and reads policies.
[<RequireQualifiedAccess>]
module Policy =
    /// The policy with these rows of probabilities, one for each state.
    let ofRows (rows: #seq<float> seq) : Policy =
        let copy = rows |> Seq.map Array.ofSeq |> Array.ofSeq
        Check.atLeast 1 "The number of states" copy.Length

        let check (state: int) (row: float[]) =
            Check.length copy[0].Length $"Row {state} of a policy" row.Length

            if not (Array.forall (fun p -> p >= 0.0) row && abs (Array.sum row - 1.0) <= Check.MassTolerance) then
                Check.refuse $"Row {state} of a policy must hold probabilities that sum to 1, but is %A{row}."

        Array.iteri check copy
        Policy(copy[0].Length, Array.concat copy)

    /// Rows of weights, each scaled to sum to 1.
    let internal normalise (actions: int) (weights: float[]) : float[] =
        let totals = Array.zeroCreate (weights.Length / actions)

        weights
        |> Array.iteri (fun pair weight -> totals[pair / actions] <- totals[pair / actions] + weight)

        weights |> Array.mapi (fun pair weight -> weight / totals[pair / actions])

    /// The policy whose rows are in proportion to those of some weights.
    let internal ofWeights (actions: int) (weights: float[]) : Policy =
        Policy(actions, normalise actions weights)

    /// A copy of the rows.
    let toRows (policy: Policy) : float[][] =
        Array.chunkBySize policy.ActionCount policy.Probabilities

    /// The policy that takes the greedy action of Q in each state.
    let greedy (q: QTable) : Policy =
        let probabilities = Array.zeroCreate q.Entries.Length

        for state in 0 .. q.StateCount - 1 do
            probabilities[state * q.ActionCount + QTable.greedy state q] <- 1.0

        Policy(q.ActionCount, probabilities)

    /// π(a | x) ∝ exp(−Q(x, a) / τ). Each row's minimum is taken out first, so no temperature overflows.
    let softmin (temperature: float) (q: QTable) : Policy =
        Check.positive "The temperature" temperature
        let probabilities = Array.zeroCreate q.Entries.Length

        for state in 0 .. q.StateCount - 1 do
            let first = state * q.ActionCount
            let least = QTable.minimum state q
            let mutable total = 0.0

            for cell in first .. first + q.ActionCount - 1 do
                probabilities[cell] <- exp ((least - q.Entries[cell]) / temperature)
                total <- total + probabilities[cell]

            for cell in first .. first + q.ActionCount - 1 do
                probabilities[cell] <- probabilities[cell] / total

        Policy(q.ActionCount, probabilities)

    /// Draws an action in a state.
    let sample (state: int) (policy: Policy) (rng: Rng) : struct (int * Rng) =
        let struct (level, rest) = Rng.uniform rng
        struct (Distribution.invert policy.ActionCount (fun action -> policy[state, action]) level, rest)
