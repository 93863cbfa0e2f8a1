namespace Mfql.Core

/// A policy's discounted cost-to-go.
[<NoEquality; NoComparison>]
type internal Evaluated =
    {
        Policy: Policy
        Value: CostToGo
        /// The factors of I − γP for the policy's chain.
        Resolvent: Factors
        /// False if the chain is too large to factor and GMRES fell short, so that the value proves nothing.
        IsAccurate: bool
    }

/// One agent who discounts, against a population that stands still: Howard's policy iteration.
[<RequireQualifiedAccess>]
module internal BestResponse =
    /// The V with V = c + γPV, and whether the solve succeeded. The fine part is one step of iterative refinement, whose
    /// residual is written in differences of V. So neither a discount near 1 nor a constant in the costs loses digits.
    let costToGo (discount: float) (chain: Chain) (resolvent: Factors) (costs: float[]) : CostToGo * bool =
        let coarse = Elimination.solve resolvent costs

        let residual (state: int) =
            let mutable ahead = 0.0

            for entry in chain.Moves.Starts[state] .. chain.Moves.Starts[state + 1] - 1 do
                ahead <- ahead + chain.Moves.Values[entry] * (coarse[chain.Moves.Columns[entry]] - coarse[state])

            System.Math.FusedMultiplyAdd(discount - 1.0, coarse[state], costs[state]) + discount * ahead

        let residuals = Array.init costs.Length residual
        let fine = Elimination.trySolve resolvent residuals

        { Coarse = coarse; Fine = fine.Vector },
        resolvent.Complete
        || fine.Shortfall * Dense.largest residuals <= Krylov.Accurate * Dense.largest costs

    /// The cost-to-go of a policy, given the cost of each state and action.
    let evaluate (discount: float) (costs: float[]) (kernel: Kernel) (policy: Policy) : Evaluated =
        let chain = Chain.ofPolicy policy kernel
        let resolvent = Chain.resolvent (1.0 - discount) discount chain
        let value, isAccurate = costToGo discount chain resolvent (Chain.average policy costs)
        { Policy = policy; Value = value; Resolvent = resolvent; IsAccurate = isAccurate }

    /// The policy that takes, in each state, the pair that a function names, or else keeps its own actions.
    let switch (policy: Policy) (better: int -> int option) : Policy =
        let switched = Array.copy policy.Probabilities

        for state in 0 .. policy.StateCount - 1 do
            for pair in Option.toList (better state) do
                Array.fill switched (state * policy.ActionCount) policy.ActionCount 0.0
                switched[pair] <- 1.0

        Policy(policy.ActionCount, switched)

    /// The policy with a better action wherever there is one. Two sweeps of value iteration, up the states and down again,
    /// first carry each saving along a whole corridor, which policy iteration alone would cross one state in each round.
    let private improve (discount: float) (costs: float[]) (kernel: Kernel) (current: Evaluated) : Policy =
        let actions, last = kernel.ActionCount, kernel.StateCount - 1
        let advantages = (Backup.advantages discount costs kernel current.Value).Entries
        let regrets = Chain.average current.Policy advantages
        let excess = advantages |> Array.mapi (fun pair advantage -> advantage - regrets[pair / actions])
        let change = Array.zeroCreate (last + 1)

        for visit in 0 .. 2 * last do
            let state = min visit (2 * last - visit)

            for action in 0 .. actions - 1 do
                let ahead = discount * Kernel.expect change state action kernel
                change[state] <- min change[state] (excess[state * actions + action] + ahead)

        let q = Backup.table discount excess kernel change
        let own, leaders = Chain.average current.Policy q.Entries, Backup.leaders q

        switch current.Policy (fun state ->
            if q.Entries[leaders[state]] < own[state] then Some leaders[state] else None)

    /// The most rounds of policy iteration. It takes a handful, unless rounding makes it cycle.
    let mostRounds (kernel: Kernel) : int = 1000 + 10 * kernel.StateCount

    /// A best response, sought from a policy. Where that is best already, it is kept.
    let find (discount: float) (costs: float[]) (kernel: Kernel) (start: Evaluated) : Evaluated =
        // Every true improvement sets a new low for some state, on that state's own scale.
        let rec iterate (rounds: int) (lows: float[]) (current: Evaluated) =
            let next = improve discount costs kernel current

            if next.Probabilities = current.Policy.Probabilities then
                current
            elif rounds = 0 then
                { current with IsAccurate = false }
            else
                let after = evaluate discount costs kernel next
                let values = Dense.along 1.0 after.Value.Fine after.Value.Coarse

                if Array.exists2 (fun low value -> value < low - Dense.Rounding * abs low) lows values then
                    iterate (rounds - 1) (Array.map2 min lows values) after
                else
                    after

        iterate (mostRounds kernel) (Dense.along 1.0 start.Value.Fine start.Value.Coarse) start
