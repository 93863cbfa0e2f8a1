namespace Mfql.Core

/// One possible next state. A state may be listed more than once, and its probabilities then add up.
[<Struct>]
type Successor =
    {
        /// The next state.
        Next: int
        /// Its probability.
        Probability: float
    }

/// The kernel p(· | x, a) against one population, as a sparse matrix with a row for each state and action.
///
/// It is kept in stages: the moves that the action brings, and then independent shocks, each a matrix from states to
/// states. Their product, which can be many times larger, is formed only for those who read whole rows.
[<Sealed>]
type Kernel internal (actionCount: int, moves: Sparse, shocks: Sparse list) =
    let rows =
        lazy
            (let entries =
                shocks
                |> List.fold (fun count shock -> count * float shock.Starts[1]) (float (Sparse.entryCount moves))

             if entries > float Kernel.MostEntries then
                 Check.refuse
                     $"This method needs the whole kernel, which has more than the limit of {Kernel.MostEntries} entries."

             List.fold Sparse.product moves shocks)

    static member internal MostEntries: int = 100_000_000

    /// The first stage. Its row x·ActionCount + a may repeat a column, and is empty where the action is forbidden.
    member internal _.Moves: Sparse = moves
    member internal _.Shocks: Sparse list = shocks

    /// What was last worked out from this kernel, kept to be used again. It never changes a result.
    member val internal Memo: obj = null with get, set

    /// All stages together.
    member internal _.Rows: Sparse = if shocks.IsEmpty then moves else rows.Value
    member internal kernel.Starts: int[] = kernel.Rows.Starts
    member internal kernel.Targets: int[] = kernel.Rows.Columns
    member internal kernel.Probabilities: float[] = kernel.Rows.Values

    /// The number of states.
    member _.StateCount: int = moves.Width

    /// The number of actions.
    member _.ActionCount: int = actionCount

    /// The number of entries that are not zero.
    member kernel.EntryCount: int = Sparse.entryCount kernel.Rows

/// Gathers the first stage of a kernel, row by row in rising order.
[<Sealed>]
type internal KernelBuilder(frame: Frame) =
    let starts = Array.zeroCreate (frame.StateCount * frame.ActionCount + 1)
    let targets = ResizeArray<int>(starts.Length)
    let probabilities = ResizeArray<float>(starts.Length)

    /// Sets the row of a state and action to the first so many successors.
    member _.Add(state: int, action: int, successors: Successor[], count: int) : unit =
        for index in 0 .. count - 1 do
            if successors[index].Probability <> 0.0 then
                targets.Add successors[index].Next
                probabilities.Add successors[index].Probability

        if targets.Count > Kernel.MostEntries then
            Check.refuse $"The kernel has more than the limit of {Kernel.MostEntries} entries."

        starts[state * frame.ActionCount + action + 1] <- targets.Count

    member _.ToKernel(shocks: Sparse list) : Kernel =
        for row in 1 .. starts.Length - 1 do
            starts[row] <- max starts[row] starts[row - 1]

        let moves =
            { Width = frame.StateCount
              Starts = starts
              Columns = targets.ToArray()
              Values = probabilities.ToArray() }

        Kernel(frame.ActionCount, moves, shocks)

/// Makes kernels and applies them. Each application costs time in proportion to the entries that it meets.
[<RequireQualifiedAccess>]
module Kernel =
    /// The most entries that a kernel may have.
    [<Literal>]
    let MaxEntries = 100_000_000

    /// The successors of a state and action, once they are known to be a distribution.
    let internal valid (frame: Frame) (state: int) (action: int) (successors: Successor[]) : Successor[] =
        let mutable total = 0.0

        for { Next = next; Probability = probability } in successors do
            if uint next >= uint frame.StateCount || not (probability >= 0.0) then
                invalidOp $"State {state} and action {action} lead to state {next} with probability {probability}."

            total <- total + probability

        if abs (total - 1.0) > Check.MassTolerance then
            invalidOp $"The probabilities of state {state} and action {action} sum to {total}, not 1."

        successors

    /// Tabulates the successors of each state and allowed action, and refuses a row that is not a distribution.
    let tabulate (successors: int -> int -> Successor[]) (frame: Frame) : Kernel =
        let builder = KernelBuilder frame

        for state in 0 .. frame.StateCount - 1 do
            for action in frame.Choices[state] do
                let row = valid frame state action (successors state action)
                builder.Add(state, action, row, row.Length)

        builder.ToKernel []

    /// The kernel as a matrix with a row for each state and action. Unlike other matrices, it may repeat a column.
    let internal rows (kernel: Kernel) : Sparse = kernel.Rows

    /// The kernel in which an allowed action that has no row stays put, so that every policy has a chain.
    let internal stayingWhereEmpty (frame: Frame) (kernel: Kernel) : Kernel =
        let moves, actions = kernel.Moves, kernel.ActionCount

        let filled =
            Sparse.ofRows moves.Height moves.Width (Sparse.entryCount moves + moves.Height) (fun pair row ->
                row.AddRow(moves, pair, 1.0)

                if
                    moves.Starts[pair] = moves.Starts[pair + 1] && Frame.allows (pair / actions) (pair % actions) frame
                then
                    row.Add(pair / actions, 1.0))

        Kernel(actions, filled, kernel.Shocks)

    /// The mean of some values over the shocks, as a function of the state that the first stage leads to.
    let internal beforeShocks (values: float[]) (kernel: Kernel) : float[] =
        List.foldBack (fun shock later -> Sparse.times later shock) kernel.Shocks values

    /// The successors of a state and action.
    let successors (state: int) (action: int) (kernel: Kernel) : Successor[] =
        let row = state * kernel.ActionCount + action
        let first = kernel.Starts[row]

        Array.init (kernel.Starts[row + 1] - first) (fun index ->
            { Next = kernel.Targets[first + index]
              Probability = kernel.Probabilities[first + index] })

    /// Σ p(x′ | state, action)·values(x′).
    let expect (values: float[]) (state: int) (action: int) (kernel: Kernel) : float =
        let row = state * kernel.ActionCount + action
        let mutable total = 0.0

        for entry in kernel.Starts[row] .. kernel.Starts[row + 1] - 1 do
            total <- total + kernel.Probabilities[entry] * values[kernel.Targets[entry]]

        total

    /// The population one step later, when all follow the policy: μPᵖ.
    let push (policy: Policy) (population: Distribution) (kernel: Kernel) : Distribution =
        let next = Array.zeroCreate kernel.StateCount
        let starts, targets, probabilities = kernel.Moves.Starts, kernel.Moves.Columns, kernel.Moves.Values
        let masses, chances, actions = population.Masses, policy.Probabilities, kernel.ActionCount

        for state in 0 .. next.Length - 1 do
            for row in state * actions .. (state + 1) * actions - 1 do
                let mass = masses[state] * chances[row]

                if mass > 0.0 then
                    for entry in starts[row] .. starts[row + 1] - 1 do
                        let target = targets[entry]
                        next[target] <- next[target] + mass * probabilities[entry]

        Distribution(List.fold Sparse.timesLeft next kernel.Shocks)
