namespace Mfql.Core

/// What a policy costs from each state, split so that a discount near 1 loses no digits: V = Gain/(1 − γ) + Bias.
[<NoEquality; NoComparison>]
type internal Worth = { Gain: float[]; Bias: float[] }

/// How costs over an endless time are added up.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Criterion =
    /// With a discount. The gain is then the mean cost of a step in the given population.
    | Discounted of discount: float * population: Distribution
    /// As the average cost of a step.
    | Average

    member criterion.Discount: float =
        match criterion with
        | Discounted(discount, _) -> discount
        | Average -> 1.0

/// One agent against a population that stands still: Howard's policy iteration, for chains of any structure.
[<RequireQualifiedAccess>]
module internal BestResponse =
    /// The worth of following a chain, as a linear function of the cost at each state.
    let evaluator (criterion: Criterion) (chain: Chain) : float[] -> Worth =
        match criterion with
        | Criterion.Discounted(discount, population) ->
            let factors = Chain.resolvent (1.0 - discount) discount chain

            fun costs ->
                let gain = Array.create costs.Length (Dense.dot population.Masses costs)

                {
                    Gain = gain
                    Bias = Elimination.solve factors (Dense.minus costs gain)
                }
        | Criterion.Average ->
            let longRun = Chain.gain chain
            let factors = Chain.resolvent 1e-15 1.0 chain

            fun costs ->
                let gain = longRun costs
                let bias = Elimination.solve factors (Dense.minus costs gain)

                {
                    Gain = gain
                    Bias = Dense.minus bias (longRun bias)
                }

    /// The policy with a better action wherever one wins by more than rounding: by its gain first, then by its bias.
    let private improve (discount: float) (costs: float[]) (kernel: Kernel) (policy: Policy) (worth: Worth) =
        let rows = Sparse.ofKernel kernel
        let actions = policy.ActionCount
        let gains = Sparse.times worth.Gain rows
        let q = Dense.along discount (Sparse.times worth.Bias rows) costs
        let ownGains, ownQ = Chain.average policy gains, Chain.average policy q
        let noise = if discount < 1.0 then infinity else 1e-12 * Dense.largest worth.Gain
        let improved = Array.copy policy.Probabilities

        for state in 0 .. policy.StateCount - 1 do
            let mutable gain = ownGains[state]
            let mutable least = ownQ[state] - 1e-14 * (abs ownQ[state] + abs worth.Gain[state])

            for pair in state * actions .. (state + 1) * actions - 1 do
                if q[pair] < infinity && (gains[pair] < gain - noise || gains[pair] <= gain + noise && q[pair] < least) then
                    gain <- gains[pair]
                    least <- q[pair]
                    Array.fill improved (state * actions) actions 0.0
                    improved[pair] <- 1.0

        Policy(actions, improved)

    /// A best response, and what it saves from each state. Where the given policy is best already, it is kept.
    let find (criterion: Criterion) (costs: float[]) (kernel: Kernel) (policy: Policy) : Policy * Worth =
        let evaluate (candidate: Policy) =
            evaluator criterion (Chain.ofPolicy candidate kernel) (Chain.average candidate costs)

        let saving (before: Worth) (after: Worth) =
            {
                Gain = Dense.minus before.Gain after.Gain
                Bias = Dense.minus before.Bias after.Bias
            }

        // Every true improvement saves something in total, so a round that does not is rounding, and the last.
        let advances (before: Worth) (after: Worth) =
            let saved = saving before after
            let gain, bias = Array.sum saved.Gain, Array.sum saved.Bias

            match criterion with
            | Criterion.Discounted(discount, _) -> gain / (1.0 - discount) + bias > 0.0
            | Criterion.Average -> if abs gain > 1e-13 * Dense.total before.Gain then gain > 0.0 else bias > 0.0

        let rec iterate (rounds: int) (current: Policy) (worth: Worth) =
            let next = improve criterion.Discount costs kernel current worth

            if rounds = 0 || next.Probabilities = current.Probabilities then
                current, worth
            else
                let nextWorth = evaluate next
                if advances worth nextWorth then iterate (rounds - 1) next nextWorth else next, nextWorth

        let own = evaluate policy
        let best, worth = iterate (1000 + 10 * policy.StateCount) policy own
        best, saving own worth
