namespace Mfql.Core

/// How agents choose their actions from a Q-table.
[<RequireQualifiedAccess>]
type Selection =
    /// The action of least cost (3.4). Ties go to the lowest index.
    | Greedy
    /// Each action with a probability in proportion to exp(−Q/τ) (B.1, which has τ = 1).
    | Softmin of temperature: float

/// Turns Q-tables into policies.
[<RequireQualifiedAccess>]
module Selection =
    /// The policy that a selection makes of Q.
    let policy (selection: Selection) (q: QTable) : Policy =
        match selection with
        | Selection.Greedy -> Policy.greedy q
        | Selection.Softmin temperature -> Policy.softmin temperature q

    /// Draws the action of an agent at a state. The greedy one draws nothing.
    let sample (selection: Selection) (state: int) (q: QTable) (rng: Rng) : struct (int * Rng) =
        match selection with
        | Selection.Greedy -> struct (QTable.greedy state q, rng)
        | Selection.Softmin temperature ->
            let row = QTable(q.ActionCount, Array.sub q.Entries (state * q.ActionCount) q.ActionCount)

            Policy.sample 0 (Policy.softmin temperature row) rng
