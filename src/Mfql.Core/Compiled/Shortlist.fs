namespace Mfql.Core

/// Some actions of each state, in rising order. Their pairs are numbered as rows, so that a table over them is only as
/// long as the list.
[<NoEquality; NoComparison>]
type internal Shortlist =
    {
        Choices: int[][]
        /// The rows of state x run from Starts[x] up to Starts[x + 1].
        Starts: int[]
        /// The state of each row.
        States: int[]
        /// The pair x·ActionCount + a of each row.
        Pairs: int[]
    }

    member list.Count: int = list.Pairs.Length

[<RequireQualifiedAccess>]
module internal Shortlist =
    let ofChoices (actions: int) (choices: int[][]) : Shortlist =
        let starts = choices |> Array.scan (fun start listed -> start + listed.Length) 0
        let states, pairs = Array.zeroCreate (Array.last starts), Array.zeroCreate (Array.last starts)

        for state in 0 .. choices.Length - 1 do
            for index in 0 .. choices[state].Length - 1 do
                states[starts[state] + index] <- state
                pairs[starts[state] + index] <- state * actions + choices[state][index]

        { Choices = choices; Starts = starts; States = states; Pairs = pairs }

    /// The listed rows of a matrix that has one for each pair.
    let rowsOf (matrix: Sparse) (list: Shortlist) : Sparse =
        Sparse.ofRows list.Count matrix.Width list.Count (fun row entries ->
            entries.AddRow(matrix, list.Pairs[row], 1.0))

    /// The sum of each state's rows.
    let totals (entries: float[]) (list: Shortlist) : float[] =
        let sums = Array.zeroCreate list.Choices.Length

        for row in 0 .. list.Count - 1 do
            sums[list.States[row]] <- sums[list.States[row]] + entries[row]

        sums

    /// Each row's entry times a factor of its state.
    let scale (factors: float[]) (entries: float[]) (list: Shortlist) : float[] =
        let scaled = Array.zeroCreate list.Count

        for row in 0 .. list.Count - 1 do
            scaled[row] <- factors[list.States[row]] * entries[row]

        scaled

    /// The entries, scaled so that each state's sum to 1.
    let normalise (entries: float[]) (list: Shortlist) : float[] =
        scale (totals entries list |> Array.map (fun total -> 1.0 / total)) entries list
