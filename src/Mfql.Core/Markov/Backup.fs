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
        Array.init q.StateCount (fun state -> state * q.ActionCount + QTable.greedy state q)

    /// The likeliest successor of a pair.
    let likeliest (kernel: Kernel) (pair: int) : int =
        let mutable best = kernel.Starts[pair]

        for entry in best + 1 .. kernel.Starts[pair + 1] - 1 do
            if kernel.Probabilities[entry] > kernel.Probabilities[best] then
                best <- entry

        kernel.Targets[best]

    /// Σ p(x′ | pair)·term(x′), over the successors other than the origin.
    let inline away (kernel: Kernel) (origin: int) (pair: int) ([<InlineIfLambda>] term: int -> float) : float =
        let mutable total = 0.0

        for entry in kernel.Starts[pair] .. kernel.Starts[pair + 1] - 1 do
            if kernel.Targets[entry] <> origin then
                total <- total + kernel.Probabilities[entry] * term kernel.Targets[entry]

        total

    /// Q(x, a) − Q(x, b), where b is the given leader of x. Costs are measured from b's, and values from that of b's
    /// likeliest successor. What both actions share then cancels exactly, and a move of probability 10⁻³⁰ still counts.
    let relative (discount: float) (costs: float[]) (kernel: Kernel) (next: CostToGo) (leaders: int[]) : QTable =
        let actions = kernel.ActionCount
        let entries = Array.zeroCreate costs.Length

        for state in 0 .. leaders.Length - 1 do
            let leader = leaders[state]
            let origin = likeliest kernel leader
            let led = away kernel origin leader (fun target -> next.Difference(target, origin))

            for pair in state * actions .. (state + 1) * actions - 1 do
                let ahead = away kernel origin pair (fun target -> next.Difference(target, origin))
                entries[pair] <- (costs[pair] - costs[leader]) + discount * (ahead - led)

        QTable(actions, entries)

    /// The advantage of each state's best action over each of its actions, Q(x, a) − minₐ Q(x, a), which is never negative.
    let advantages (discount: float) (costs: float[]) (kernel: Kernel) (next: CostToGo) : QTable =
        let q = table discount costs kernel next.Coarse |> leaders |> relative discount costs kernel next
        let least = QTable.values q
        QTable(q.ActionCount, q.Entries |> Array.mapi (fun pair entry -> entry - least[pair / q.ActionCount]))
