namespace Mfql.Core

open System

/// A cost-to-go for each state and action: the paper's Q. A forbidden action holds +∞, so that no minimum picks it.
[<Sealed>]
type QTable internal (actionCount: int, entries: float[]) =
    /// Row by row: the entry of (x, a) is at x·ActionCount + a.
    member internal _.Entries: float[] = entries

    /// The number of states.
    member _.StateCount: int = entries.Length / actionCount

    /// The number of actions.
    member _.ActionCount: int = actionCount

    /// Q(state, action).
    member _.Item
        with get (state: int, action: int): float =
            entries[state * actionCount + Check.index actionCount "action" action]

    override _.ToString() =
        $"%A{Array.chunkBySize actionCount entries}"

/// Makes and reads Q-tables.
[<RequireQualifiedAccess>]
module QTable =
    /// The table of a function of state and action. Entries are finite or +∞, and each state needs a finite one.
    let init (stateCount: int) (actionCount: int) (entry: int -> int -> float) : QTable =
        Check.atLeast 1 "The number of states" stateCount
        Check.atLeast 1 "The number of actions" actionCount

        let row (state: int) =
            let entries = Array.init actionCount (entry state)

            if
                entries |> Array.exists (fun value -> not (value > -infinity))
                || not (Array.exists Double.IsFinite entries)
            then
                Check.refuse $"Row {state} of a Q-table needs a finite entry, and no NaN or −∞, but is %A{entries}."

            entries

        QTable(actionCount, Array.init stateCount row |> Array.concat)

    /// The table with these rows, one for each state.
    let ofRows (rows: #seq<float> seq) : QTable =
        let copy = rows |> Seq.map Array.ofSeq |> Array.ofSeq
        Check.atLeast 1 "The number of states" copy.Length

        copy
        |> Array.iteri (fun state row -> Check.length copy[0].Length $"Row {state} of a Q-table" row.Length)

        init copy.Length copy[0].Length (fun state action -> copy[state][action])

    /// A copy of the rows.
    let toRows (q: QTable) : float[][] =
        Array.chunkBySize q.ActionCount q.Entries

    /// The pair with the least entry in a state. Ties go to the first.
    let internal leader (actions: int) (entries: float[]) (state: int) : int =
        let mutable best, least = state * actions, entries[state * actions]

        for pair in best + 1 .. best + actions - 1 do
            if entries[pair] < least then
                best <- pair
                least <- entries[pair]

        best

    /// The action of least cost. Ties go to the lowest index.
    let greedy (state: int) (q: QTable) : int =
        leader q.ActionCount q.Entries state - state * q.ActionCount

    /// minₐ Q(state, a).
    let minimum (state: int) (q: QTable) : float = q[state, greedy state q]

    /// The value function: minₐ Q(x, a) for each state x.
    let values (q: QTable) : float[] =
        Array.init q.StateCount (fun state -> minimum state q)

    /// The table with one entry replaced by a finite value.
    let set (state: int) (action: int) (value: float) (q: QTable) : QTable =
        if not (Double.IsFinite value) then
            Check.refuse $"Q({state}, {action}) must be finite, but is {value}."

        QTable(
            q.ActionCount,
            Array.updateAt (state * q.ActionCount + Check.index q.ActionCount "action" action) value q.Entries
        )

    let private gaps (first: QTable) (second: QTable) : float[] =
        Check.length first.Entries.Length "The second Q-table" second.Entries.Length
        Array.map2 (fun left right -> if left = right then 0.0 else abs (left - right)) first.Entries second.Entries

    /// The largest difference between entries: ‖Q − Q′‖∞.
    let supDistance (first: QTable) (second: QTable) : float = Array.max (gaps first second)

    /// The sum of the differences between entries: ‖Q − Q′‖₁,₁.
    let sumDistance (first: QTable) (second: QTable) : float = Array.sum (gaps first second)
