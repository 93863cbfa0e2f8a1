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
[<Sealed>]
type Kernel internal (actionCount: int, starts: int[], targets: int[], probabilities: float[]) =
    /// Row x·ActionCount + a holds the entries from Starts[row] up to Starts[row + 1]. Forbidden rows are empty.
    member internal _.Starts: int[] = starts
    member internal _.Targets: int[] = targets
    member internal _.Probabilities: float[] = probabilities

    /// The number of states.
    member _.StateCount: int = (starts.Length - 1) / actionCount

    /// The number of actions.
    member _.ActionCount: int = actionCount

    /// The number of entries that are not zero.
    member _.EntryCount: int = targets.Length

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
        let starts = Array.zeroCreate (frame.StateCount * frame.ActionCount + 1)
        let targets = ResizeArray<int>(starts.Length)
        let probabilities = ResizeArray<float>(starts.Length)

        let addRow (state: int) (action: int) =
            for { Next = next; Probability = probability } in valid frame state action (successors state action) do
                if probability > 0.0 then
                    targets.Add next
                    probabilities.Add probability

            if targets.Count > MaxEntries then
                Check.refuse $"The kernel has more than the limit of {MaxEntries} entries."

        for state in 0 .. frame.StateCount - 1 do
            for action in 0 .. frame.ActionCount - 1 do
                if Frame.allows state action frame then
                    addRow state action

                starts[state * frame.ActionCount + action + 1] <- targets.Count

        Kernel(frame.ActionCount, starts, targets.ToArray(), probabilities.ToArray())

    /// The kernel as a matrix with a row for each state and action. Unlike other matrices, it may repeat a column.
    let internal rows (kernel: Kernel) : Sparse =
        { Width = kernel.StateCount
          Starts = kernel.Starts
          Columns = kernel.Targets
          Values = kernel.Probabilities }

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
        let starts, targets, probabilities = kernel.Starts, kernel.Targets, kernel.Probabilities
        let masses, chances, actions = population.Masses, policy.Probabilities, kernel.ActionCount

        for state in 0 .. next.Length - 1 do
            for row in state * actions .. (state + 1) * actions - 1 do
                let mass = masses[state] * chances[row]

                if mass > 0.0 then
                    for entry in starts[row] .. starts[row + 1] - 1 do
                        let target = targets[entry]
                        next[target] <- next[target] + mass * probabilities[entry]

        Distribution next
