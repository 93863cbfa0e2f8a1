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

                { Gain = gain; Bias = Elimination.solve factors (Dense.minus costs gain) }
        | Criterion.Average ->
            let longRun = Chain.gain chain
            let factors = Chain.resolvent 1e-15 1.0 chain

            fun costs ->
                let gain = longRun costs
                let bias = Elimination.solve factors (Dense.minus costs gain)

                { Gain = gain; Bias = Dense.minus bias (longRun bias) }

    /// Two sweeps of value iteration in place, up the states and down again. They carry good news along a whole
    /// corridor, which policy iteration alone would cross one state in each round.
    let private lookAhead (discount: float) (costs: float[]) (kernel: Kernel) (worth: Worth) : Worth =
        let bias, last = Array.copy worth.Bias, kernel.StateCount - 1

        for visit in 0 .. 2 * last do
            let state = min visit (2 * last - visit)

            for action in 0 .. kernel.ActionCount - 1 do
                let cost = costs[state * kernel.ActionCount + action] - worth.Gain[state]
                bias[state] <- min bias[state] (cost + discount * Kernel.expect bias state action kernel)

        { worth with Bias = bias }

    /// The policy with a better action wherever one wins by more than rounding: by its gain first, then by its bias.
    let private improve (discount: float) (costs: float[]) (kernel: Kernel) (policy: Policy) (worth: Worth) =
        let rows = Kernel.rows kernel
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
                if
                    q[pair] < infinity && (gains[pair] < gain - noise || gains[pair] <= gain + noise && q[pair] < least)
                then
                    gain <- gains[pair]
                    least <- q[pair]
                    Array.fill improved (state * actions) actions 0.0
                    improved[pair] <- 1.0

        Policy(actions, improved)

    /// Every true improvement saves something in total, so a round that does not is rounding.
    let private advances (criterion: Criterion) (before: Worth) (after: Worth) : bool =
        let gain = Array.sum (Dense.minus before.Gain after.Gain)
        let bias = Array.sum (Dense.minus before.Bias after.Bias)

        match criterion with
        | Criterion.Discounted(discount, _) -> gain / (1.0 - discount) + bias > 0.0
        | Criterion.Average when abs gain > 1e-13 * Dense.total before.Gain -> gain > 0.0
        | Criterion.Average -> bias > 0.0

    /// A best response, and what it saves an agent drawn from a population that is stationary under the given policy:
    /// in all when discounted, and else per step. Where the given policy is best already, it is kept.
    let find
        (criterion: Criterion)
        (costs: float[])
        (kernel: Kernel)
        (masses: float[])
        (policy: Policy)
        : Policy * float =
        let evaluate (candidate: Policy) =
            evaluator criterion (Chain.ofPolicy candidate kernel) (Chain.average candidate costs)

        let own = evaluate policy
        let paid = Dense.dot masses (Chain.average policy costs)

        // The population's cost is not read from the policy's gain, which also counts traps that take 10²⁰ steps to find.
        let saving (worth: Worth) =
            match criterion with
            | Criterion.Average -> paid - Dense.dot masses worth.Gain
            | Criterion.Discounted(discount, _) ->
                (own.Gain[0] - worth.Gain[0]) / (1.0 - discount)
                + Dense.dot masses (Dense.minus own.Bias worth.Bias)

        let rec iterate (rounds: int) (patience: int) (most: float) (current: Policy) (worth: Worth) =
            let hoped = if criterion.IsAverage then worth else lookAhead criterion.Discount costs kernel worth

            let next = improve criterion.Discount costs kernel current hoped

            if rounds = 0 || patience = 0 || next.Probabilities = current.Probabilities then
                current, most
            else
                let after = evaluate next

                let left = if advances criterion worth after then patience else patience - 1

                iterate (rounds - 1) left (max most (saving after)) next after

        // Rounding blurs the bias of a nearly reducible chain, so under average cost one idle round proves little.
        let patience = if criterion.IsAverage then 8 else 1
        iterate (1000 + 10 * policy.StateCount) patience (max 0.0 (saving own)) policy own
