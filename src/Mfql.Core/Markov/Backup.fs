namespace Mfql.Core

/// A cost-to-go in twice the usual precision: V = Coarse + Fine. Differences between states keep their digits, however
/// large a level they share.
[<NoEquality; NoComparison>]
type internal CostToGo =
    { Coarse: float[]
      Fine: float[] }

    /// V(state) − V(other).
    member value.Difference(state: int, other: int) : float =
        (value.Coarse[state] - value.Coarse[other]) + (value.Fine[state] - value.Fine[other])

    static member Of(values: float[]) : CostToGo =
        { Coarse = values; Fine = Array.zeroCreate values.Length }

/// The Bellman backup, Q(x, a) = f(x, a) + γ Σ p(x′ | x, a)·V(x′), as it stands and as differences between actions.
[<RequireQualifiedAccess>]
module internal Backup =
    /// f + γP·next, for each state and action.
    let table (discount: float) (costs: float[]) (kernel: Kernel) (next: float[]) : QTable =
        let starts, targets, probabilities = kernel.Moves.Starts, kernel.Moves.Columns, kernel.Moves.Values
        let next = Kernel.beforeShocks next kernel
        let entries = Array.zeroCreate costs.Length
        let mutable entry = 0

        for pair in 0 .. entries.Length - 1 do
            let last = starts[pair + 1]
            let mutable expected = 0.0

            while entry < last do
                expected <- expected + probabilities[entry] * next[targets[entry]]
                entry <- entry + 1

            entries[pair] <- costs[pair] + discount * expected

        QTable(kernel.ActionCount, entries)

    /// The pair with the least entry in each state.
    let leaders (q: QTable) : int[] =
        Array.init q.StateCount (QTable.leader q.ActionCount q.Entries)

    /// The state that a pair's move is likeliest to lead to, before any shock.
    let likeliest (kernel: Kernel) (pair: int) : int = Sparse.greatestIn kernel.Moves pair

    /// Σ p(x′ | pair)·term(x′), over the states other than the origin that the move leads to, before any shock.
    let inline away (kernel: Kernel) (origin: int) (pair: int) ([<InlineIfLambda>] term: int -> float) : float =
        let moves = kernel.Moves
        let mutable total = 0.0

        for entry in moves.Starts[pair] .. moves.Starts[pair + 1] - 1 do
            if moves.Columns[entry] <> origin then
                total <- total + moves.Values[entry] * term moves.Columns[entry]

        total

    /// The mean of a cost-to-go over the shocks, as a function of the state that a move leads to.
    let beforeShocks (next: CostToGo) (kernel: Kernel) : CostToGo =
        let before (shock: Sparse) (later: CostToGo) =
            let origins = Array.init shock.Height (Sparse.greatestIn shock)

            let fine (state: int) (origin: int) =
                let mutable total = 0.0

                for entry in shock.Starts[state] .. shock.Starts[state + 1] - 1 do
                    total <- total + shock.Values[entry] * later.Difference(shock.Columns[entry], origin)

                later.Fine[origin] + total

            { Coarse = Array.map (Array.get later.Coarse) origins; Fine = Array.mapi fine origins }

        List.foldBack before kernel.Shocks next

    /// Q(x, a) − Q(x, b), where b is the given leader of x. Costs are measured from b's, and values from that of b's
    /// likeliest successor. What both actions share then cancels exactly, and a move of probability 10⁻³⁰ still counts.
    let relative (discount: float) (costs: float[]) (kernel: Kernel) (next: CostToGo) (leaders: int[]) : QTable =
        let actions, next = kernel.ActionCount, beforeShocks next kernel
        let entries = Array.zeroCreate costs.Length

        for state in 0 .. leaders.Length - 1 do
            let leader = leaders[state]
            let origin = likeliest kernel leader
            let led = away kernel origin leader (fun target -> next.Difference(target, origin))

            for pair in state * actions .. (state + 1) * actions - 1 do
                let ahead = away kernel origin pair (fun target -> next.Difference(target, origin))
                entries[pair] <- (costs[pair] - costs[leader]) + discount * (ahead - led)

        QTable(actions, entries)

    /// A plain backup gives a difference of this share of its terms to ten digits. A smaller one is taken as in `relative`.
    [<Literal>]
    let private Plain = 1e-6

    /// Writes the `advantages` into a table, and gives the best pair of each state.
    let fillAdvantages (discount: float) (costs: float[]) (kernel: Kernel) (next: CostToGo) (entries: float[]) : int[] =
        let actions, moves, next = kernel.ActionCount, kernel.Moves, beforeShocks next kernel
        let rough = Array.init next.Coarse.Length (fun state -> next.Difference(state, 0))
        let size, bests = Dense.largest rough, Array.zeroCreate kernel.StateCount

        Workers.ForRanges(
            bests.Length,
            4 * Sparse.entryCount moves / bests.Length,
            fun first last ->
                let starts, targets, chances = moves.Starts, moves.Columns, moves.Values

                for state in first..last do
                    let mutable leader, least = state * actions, infinity

                    for pair in state * actions .. (state + 1) * actions - 1 do
                        let mutable q = costs[pair]

                        if q < infinity then
                            let stop = starts[pair + 1]
                            let mutable entry, expected = starts[pair], 0.0

                            while entry < stop do
                                expected <- expected + chances[entry] * rough[targets[entry]]
                                entry <- entry + 1

                            q <- q + discount * expected

                            if q < least then
                                leader <- pair
                                least <- q

                        entries[pair] <- q

                    let origin, near = likeliest kernel leader, Plain * (size + abs least)
                    let led = away kernel origin leader (fun target -> next.Difference(target, origin))
                    let mutable best, lowest = leader, 0.0

                    for pair in state * actions .. (state + 1) * actions - 1 do
                        let excess = entries[pair] - least

                        if excess > near then
                            entries[pair] <- excess
                        else
                            let ahead = away kernel origin pair (fun target -> next.Difference(target, origin))
                            entries[pair] <- (costs[pair] - costs[leader]) + discount * (ahead - led)

                            if entries[pair] < lowest || entries[pair] = lowest && pair < best then
                                best <- pair
                                lowest <- entries[pair]

                    if lowest < 0.0 then
                        for pair in state * actions .. (state + 1) * actions - 1 do
                            entries[pair] <- entries[pair] - lowest

                    bests[state] <- best
        )

        bests

    /// The advantage of each state's best action over each of its actions, Q(x, a) − minₐ Q(x, a), which is never negative.
    let advantages (discount: float) (costs: float[]) (kernel: Kernel) (next: CostToGo) : QTable =
        let entries = System.GC.AllocateUninitializedArray<float> costs.Length
        fillAdvantages discount costs kernel next entries |> ignore
        QTable(kernel.ActionCount, entries)
