namespace Mfql.Core

/// A number that is not negative and never underflows: Digits·2^(512·Level), with Digits within 2^±256 of 1.
[<Struct; NoEquality; NoComparison>]
type internal Wide = { Digits: float; Level: int64 }

/// Elimination for chains whose slowest rates are beyond the range of floats, such as a product of many rare moves.
[<RequireQualifiedAccess>]
module internal Wide =
    /// 2²⁵⁶.
    [<Literal>]
    let private Half = 1.157920892373162e77

    [<Literal>]
    let private Step = 1.3407807929942597e154

    let private make (digits: float) (level: int64) : Wide =
        if digits >= Half then { Digits = digits / Step; Level = level + 1L }
        elif digits * Half < 1.0 then { Digits = digits * Step; Level = level - 1L }
        else { Digits = digits; Level = level }

    let private ofFloat (value: float) : Wide =
        let once = make value 0L
        make once.Digits once.Level

    let private toFloat (number: Wide) : float =
        System.Math.ScaleB(number.Digits, 512 * int (System.Math.Clamp(number.Level, -4L, 4L)))

    let private times (first: Wide) (second: Wide) : Wide =
        make (first.Digits * second.Digits) (first.Level + second.Level)

    let private over (first: Wide) (second: Wide) : Wide =
        make (first.Digits / second.Digits) (first.Level - second.Level)

    let rec private plus (first: Wide) (second: Wide) : Wide =
        if second.Digits = 0.0 then
            first
        elif first.Digits = 0.0 then
            second
        elif first.Level = second.Level then
            make (first.Digits + second.Digits) first.Level
        elif first.Level < second.Level then
            plus second first
        elif first.Level = second.Level + 1L then
            make (first.Digits + second.Digits / Step) first.Level
        else
            first

    /// `RowWise.factor` again, on the magnitudes of the entries, in an order and the pattern of U for it.
    let private eliminate (order: int[]) (permuted: Sparse) (right: float[]) (upper: Sparse) : float[] =
        let lower, zero, leak =
            Sparse.transpose upper, ofFloat 0.0, { Digits = 1.0; Level = -1_000_000_000_000L }

        let below, above = Array.create lower.Columns.Length zero, Array.create upper.Columns.Length zero
        let dense, pivots = Array.create order.Length zero, Array.create order.Length zero
        let leaks = Array.create order.Length leak

        let spread (share: Wide) (row: int) (pattern: Sparse) (entries: Wide[]) (sums: Wide[]) =
            if share.Digits > 0.0 then
                for entry in pattern.Starts[row] .. pattern.Starts[row + 1] - 1 do
                    sums[pattern.Columns[entry]] <- plus sums[pattern.Columns[entry]] (times share entries[entry])

        for row in 0 .. order.Length - 1 do
            Sparse.iterRow row lower (fun column _ -> dense[column] <- zero)
            Sparse.iterRow row upper (fun column _ -> dense[column] <- zero)
            Sparse.iterRow row permuted (fun column value -> dense[column] <- ofFloat (abs value))

            for entry in lower.Starts[row] .. lower.Starts[row + 1] - 1 do
                let earlier = lower.Columns[entry]
                below[entry] <- over dense[earlier] pivots[earlier]
                leaks[row] <- plus leaks[row] (times below[entry] leaks[earlier])
                spread below[entry] earlier upper above dense

            pivots[row] <- leaks[row]

            for entry in upper.Starts[row] .. upper.Starts[row + 1] - 1 do
                above[entry] <- dense[upper.Columns[entry]]
                pivots[row] <- plus pivots[row] above[entry]

        let work = order |> Array.map (fun index -> times leak (ofFloat right[index]))
        let solution = Array.zeroCreate order.Length

        for row in 0 .. order.Length - 1 do
            work[row] <- over work[row] pivots[row]
            spread work[row] row upper above work

        for row in order.Length - 1 .. -1 .. 0 do
            spread work[row] row lower below work
            solution[order[row]] <- toFloat work[row]

        solution

    /// The limit of ε·b·(εI + A)⁻¹ as ε falls to 0, where A is a factored M-matrix with its row sums put to 0. There is
    /// none if the matrix is too large to eliminate by rows.
    let limitLeft (factors: Factors) (right: float[]) : float[] option =
        let permuted = RowWise.permute factors.Order factors.Matrix
        RowWise.upperPattern true permuted |> Option.map (eliminate factors.Order permuted right)
