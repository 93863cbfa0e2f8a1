namespace Mfql.Core

/// A policy's discounted cost-to-go.
[<NoEquality; NoComparison>]
type internal Evaluated =
    {
        Chain: Chain
        Value: CostToGo
        /// The factors of I − γP for the policy's chain.
        Resolvent: Factors
        /// False if the chain is too large to factor and GMRES fell short, so that the value proves nothing.
        IsAccurate: bool
    }

    member evaluated.Policy: Policy = Choices.toPolicy evaluated.Chain.Choices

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

    /// The cost-to-go of a chain, given the cost of each state and action.
    let evaluateChain (discount: float) (costs: float[]) (chain: Chain) : Evaluated =
        let resolvent = Chain.resolvent (1.0 - discount) discount chain
        let value, isAccurate = costToGo discount chain resolvent (Sparse.times costs chain.Choices)
        { Chain = chain; Value = value; Resolvent = resolvent; IsAccurate = isAccurate }

    /// The cost-to-go of a policy.
    let evaluate (discount: float) (costs: float[]) (kernel: Kernel) (policy: Policy) : Evaluated =
        evaluateChain discount costs (Chain.ofPolicy policy kernel)

    /// The policy that takes, in each state, the pair that a function names, or else keeps its own actions.
    let switch (policy: Policy) (better: int -> int option) : Policy =
        Choices.ofPolicy policy
        |> Choices.switch (Array.init policy.StateCount (better >> Option.defaultValue -1))
        |> Choices.toPolicy

    /// The better pair of each state, or −1, after two sweeps of value iteration, up the states and down again. They
    /// carry each saving along a whole corridor, which policy iteration alone would cross one state in each round.
    let private swept
        (discount: float)
        (kernel: Kernel)
        (choices: Sparse)
        (isFree: bool[])
        (advantages: float[])
        (regrets: float[])
        : int[] =
        let actions, last, moves = kernel.ActionCount, kernel.StateCount - 1, kernel.Moves
        let change, better = Array.zeroCreate (last + 1), Array.create (last + 1) -1

        let inline excess (state: int) (pair: int) =
            advantages[pair] - regrets[state] + discount * Sparse.rowTimes pair change moves

        for visit in 0 .. 2 * last do
            let state = min visit (2 * last - visit)

            if isFree[state] then
                for pair in state * actions .. (state + 1) * actions - 1 do
                    let saved = excess state pair

                    if saved < change[state] then
                        change[state] <- saved

        Workers.ForRanges(
            last + 1,
            2 * Sparse.entryCount moves / (last + 1),
            fun first last ->
                for state in first..last do
                    if isFree[state] then
                        let mutable least = 0.0

                        for entry in choices.Starts[state] .. choices.Starts[state + 1] - 1 do
                            least <- least + choices.Values[entry] * excess state choices.Columns[entry]

                        for pair in state * actions .. (state + 1) * actions - 1 do
                            let saved = excess state pair

                            if saved < least then
                                least <- saved
                                better[state] <- pair
        )

        better

    /// Steps of a chain stand in for its factors only if those that one backup pays for discount to less than this.
    [<Literal>]
    let private Forgotten = 0.1

    /// The most rounds of modified policy iteration, which need not settle.
    [<Literal>]
    let private RoughRounds = 20

    /// Better choices in the states that are free to change, by modified policy iteration, until few would change. Where
    /// there are many actions, a backup takes as long as many steps of the chain, and those are cheaper than its factors.
    let roughly
        (few: int)
        (isFree: bool[])
        (discount: float)
        (costs: float[])
        (kernel: Kernel)
        (start: Sparse)
        : Sparse =
        let steps = Sparse.entryCount kernel.Moves / Sparse.entryCount (Chain.ofChoices start kernel).Moves

        let rec iterate (rounds: int) (advantages: float[]) (before: float[]) (choices: Sparse) =
            let moves, paid, values =
                (Chain.ofChoices choices kernel).Moves, Sparse.times costs choices, Array.copy before

            for _ in 1 .. (if rounds = 0 then 2 * steps else steps) do
                for state in 0 .. values.Length - 1 do
                    values[state] <- paid[state] + discount * Sparse.rowTimes state values moves

            let better =
                Backup.fillAdvantages discount costs kernel (CostToGo.Of values) advantages
                |> Array.mapi (fun state best ->
                    if isFree[state] && Sparse.rowTimes state advantages choices > 0.0 then best else -1)

            let next = Choices.switch better choices
            let changes = better |> Array.sumBy (fun pair -> if pair >= 0 then 1 else 0)

            if changes <= few || rounds = RoughRounds then
                next
            else
                iterate (rounds + 1) advantages values next

        if few = 0 || discount ** float steps > Forgotten then
            start
        else
            iterate
                0
                (System.GC.AllocateUninitializedArray<float> costs.Length)
                (Array.zeroCreate kernel.StateCount)
                start

    /// The most rounds of policy iteration. It takes a handful, unless rounding makes it cycle.
    let mostRounds (kernel: Kernel) : int = 1000 + 10 * kernel.StateCount

    /// A best response in the states that are free to change, with the `Backup.advantages` against it. Before each
    /// round, a function is given the number of states that would change, and tells whether to go on.
    let improve
        (goesOn: int -> bool)
        (isFree: bool[])
        (discount: float)
        (costs: float[])
        (kernel: Kernel)
        (start: Evaluated)
        : Evaluated * float[] =
        let advantages = System.GC.AllocateUninitializedArray<float> costs.Length

        // Every true improvement sets a new low for some state, on that state's own scale.
        let rec iterate (rounds: int) (lows: float[]) (current: Evaluated) =
            let choices, values = current.Chain.Choices, Dense.along 1.0 current.Value.Fine current.Value.Coarse
            let bests = Backup.fillAdvantages discount costs kernel current.Value advantages
            let regrets = Sparse.times advantages choices

            let plain =
                bests |> Array.mapi (fun state best -> if isFree[state] && regrets[state] > 0.0 then best else -1)

            let changes = plain |> Array.sumBy (fun pair -> if pair >= 0 then 1 else 0)

            let isLower =
                lows.Length = 0
                || Array.exists2 (fun low value -> value < low - Dense.Rounding * abs low) lows values

            if changes = 0 || not isLower || not (goesOn changes) then
                current
            elif rounds = 0 then
                { current with IsAccurate = false }
            else
                let better =
                    if kernel.Shocks.IsEmpty then
                        swept discount kernel choices isFree advantages regrets
                    else
                        plain

                Chain.ofChoices (Choices.switch better choices) kernel
                |> evaluateChain discount costs
                |> iterate (rounds - 1) (if lows.Length = 0 then values else Array.map2 min lows values)

        iterate (mostRounds kernel) [||] start, advantages

    /// A best response, sought from a policy, with the advantages against it. Where that policy is best already, it is kept.
    let withAdvantages (discount: float) (costs: float[]) (kernel: Kernel) (start: Evaluated) : Evaluated * float[] =
        improve (fun _ -> true) (Array.create kernel.StateCount true) discount costs kernel start

    let find (discount: float) (costs: float[]) (kernel: Kernel) (start: Evaluated) : Evaluated =
        fst (withAdvantages discount costs kernel start)
