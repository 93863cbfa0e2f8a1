namespace Mfql.Core

/// Why a method stopped.
[<RequireQualifiedAccess>]
type StopReason =
    /// The residuals or the certificates are within the tolerance.
    | Converged
    /// The budget of iterations, episodes or samples is spent.
    | Budget
    /// The paper's stopping rule held. Increments shrink with the rates whatever was learned, so this is not convergence.
    | SmallIncrements
    /// The method could make no more progress, and missed its tolerance.
    | Stalled
    /// A value left the finite numbers.
    | Diverged
    /// The caller asked to stop.
    | Interrupted

/// What the iterates of every scheme have.
type IIterate =
    /// The Q-table.
    abstract Q: QTable
    /// The population.
    abstract Population: Distribution
    /// Whether the scheme has overflowed, so that Q stays at its last finite values.
    abstract HasDiverged: bool

/// Where a scheme stopped, and why.
[<NoEquality; NoComparison>]
type Outcome<'Iterate> =
    {
        /// The last iterate.
        Last: 'Iterate
        /// The number of steps that led to it.
        Steps: int64
        /// Why it is the last.
        StopReason: StopReason
    }

/// The one loop that runs every scheme.
[<RequireQualifiedAccess>]
module Driver =
    /// The endless, lazy sequence of a scheme's iterates, from its start.
    let iterates (step: 'Iterate -> 'Iterate) (start: 'Iterate) : 'Iterate seq =
        seq {
            let mutable current = start

            while true do
                yield current
                current <- step current
        }

    /// Follows the iterates until the judge, shown the previous and the current one, gives a reason to stop, or until
    /// the budget of steps or the sequence ends. The start is judged too, with no previous iterate.
    let run
        (budget: int64)
        (judge: 'Iterate option -> 'Iterate -> StopReason option)
        (iterates: 'Iterate seq)
        : Outcome<'Iterate> =
        use cursor = iterates.GetEnumerator()

        if not (cursor.MoveNext()) then
            Check.refuse "A scheme needs at least one iterate."

        let mutable last = cursor.Current
        let mutable steps = 0L
        let mutable verdict = judge None last

        while verdict.IsNone && steps < budget && cursor.MoveNext() do
            verdict <- judge (Some last) cursor.Current
            last <- cursor.Current
            steps <- steps + 1L

        { Last = last; Steps = steps; StopReason = defaultArg verdict StopReason.Budget }
