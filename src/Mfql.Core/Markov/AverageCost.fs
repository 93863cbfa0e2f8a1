namespace Mfql.Core

/// What a policy costs from each state: its gain in each step of the long run, and its bias on the way there.
[<NoEquality; NoComparison>]
type internal GainAndBias = { Gain: float[]; Bias: float[] }

/// One agent who minimises the average cost of a step: Howard's policy iteration, for chains of any structure.
[<RequireQualifiedAccess>]
module internal AverageCost =
    /// The discount rate that stands in for 0 in the bias. A smaller one would blow up the rounding of the gain.
    [<Literal>]
    let private BiasLeak = 1e-15

    /// Gains within this share of each other are equal but for rounding.
    [<Literal>]
    let private GainNoise = 1e-13

    /// Rounding blurs the bias of a nearly reducible chain, so the search ends only after this many idle rounds.
    [<Literal>]
    let private Patience = 8

    /// The gain and bias of a chain, as a linear function of the cost at each state.
    let evaluator (chain: Chain) : float[] -> GainAndBias =
        let longRun = Law.gain chain
        let factors = Chain.resolvent BiasLeak 1.0 chain

        fun costs ->
            let gain = longRun costs
            let bias = Elimination.solve factors (Dense.minus costs gain)
            { Gain = gain; Bias = Dense.minus bias (longRun bias) }

    /// The policy with a better action wherever one wins by more than rounding: by its gain first, then by its bias.
    let private improve (costs: float[]) (kernel: Kernel) (policy: Policy) (value: GainAndBias) : Policy =
        let actions = policy.ActionCount
        let gains = Sparse.times value.Gain (Kernel.rows kernel)
        let q = (Backup.table 1.0 costs kernel value.Bias).Entries
        let ownGains, ownQ = Chain.average policy gains, Chain.average policy q

        BestResponse.switch policy (fun state ->
            let noise = 10.0 * GainNoise * abs value.Gain[state]
            let mutable best, gain = None, ownGains[state]
            let mutable least = ownQ[state] - 0.1 * GainNoise * (abs ownQ[state] + abs value.Gain[state])

            for pair in state * actions .. (state + 1) * actions - 1 do
                if
                    q[pair] < infinity
                    && (gains[pair] < gain - noise || gains[pair] <= gain + noise && q[pair] < least)
                then
                    best <- Some pair
                    gain <- gains[pair]
                    least <- q[pair]

            best)

    /// Every true improvement saves something in total, so a round that does not is rounding.
    let private advances (before: GainAndBias) (after: GainAndBias) : bool =
        let gain = Array.sum (Dense.minus before.Gain after.Gain)

        if abs gain > GainNoise * Dense.total before.Gain then
            gain > 0.0
        else
            Array.sum (Dense.minus before.Bias after.Bias) > 0.0

    /// A best response, and what it saves in each step an agent drawn from the given policy's stationary law.
    let bestResponse (costs: float[]) (kernel: Kernel) (masses: float[]) (policy: Policy) : Policy * float =
        // The level that all paid costs share comes off first, so that it does not count as a gain.
        let level = Chain.average policy costs |> Array.minBy abs
        let excess = costs |> Array.map (fun cost -> cost - level)
        let paid = Dense.dot masses (Chain.average policy excess)

        let evaluate (candidate: Policy) =
            evaluator (Chain.ofPolicy candidate kernel) (Chain.average candidate excess)

        let rec iterate (rounds: int) (patience: int) (saved: float) (current: Policy) (value: GainAndBias) =
            let next = improve excess kernel current value
            let most = max saved (paid - Dense.dot masses value.Gain)

            if rounds = 0 || patience = 0 || next.Probabilities = current.Probabilities then
                current, most
            else
                let after = evaluate next
                iterate (rounds - 1) (if advances value after then patience else patience - 1) most next after

        iterate (BestResponse.mostRounds kernel) Patience 0.0 policy (evaluate policy)
