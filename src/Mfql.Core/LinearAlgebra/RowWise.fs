namespace Mfql.Core

open System.Numerics

/// A = L·U for a square sparse matrix, with rows and columns in the order of elimination.
[<NoEquality; NoComparison>]
type internal RowFactors =
    {
        Order: int[]
        /// L without its unit diagonal.
        Lower: Sparse
        /// U without its diagonal.
        Upper: Sparse
        Pivots: float[]
    }

/// Sparse Gaussian elimination one row at a time. It serves small matrices, and incomplete factors of the largest.
[<RequireQualifiedAccess>]
module internal RowWise =
    /// The most entries that elimination may add to each factor.
    [<Literal>]
    let private MaxFill = 10_000_000

    /// The most multiplications that it may take.
    [<Literal>]
    let private MaxWork = 3e9

    /// The pattern of U, for the pattern of A + Aᵀ: a row has its own later columns, and those of the rows whose first
    /// column it is. It is None past the limits, unless fill is left out.
    let upperPattern (withFill: bool) (matrix: Sparse) : Sparse option =
        let size = matrix.Height
        let mirrored = Sparse.transpose matrix
        let room = Sparse.entryCount matrix + MaxFill
        let starts = Array.zeroCreate (size + 1)
        let columns = ResizeArray<int>(Sparse.entryCount matrix)
        let children: int list[] = Array.create size []
        let seenIn = Array.create size -1
        let mutable work = 0.0
        let mutable next = 0

        while next < size && (not withFill || columns.Count <= room && work <= MaxWork) do
            let row = next

            let inline meet (column: int) =
                if column > row && seenIn[column] <> row then
                    seenIn[column] <- row
                    columns.Add column

            for child in children[row] do
                for entry in starts[child] .. starts[child + 1] - 1 do
                    meet columns[entry]

            Sparse.iterRow row matrix (fun column _ -> meet column)
            Sparse.iterRow row mirrored (fun column _ -> meet column)
            let length = columns.Count - starts[row]
            columns.Sort(starts[row], length, null)
            starts[row + 1] <- columns.Count
            work <- work + float length * float length
            next <- row + 1

            if withFill && length > 0 then
                children[columns[starts[row]]] <- row :: children[columns[starts[row]]]

        if next < size then
            None
        else
            Some
                { Width = size
                  Starts = starts
                  Columns = columns.ToArray()
                  Values = Array.zeroCreate columns.Count }

    /// For each entry, how many entries from it on have consecutive columns.
    let private runsOf (upper: Sparse) : int[] =
        let runs = Array.create upper.Columns.Length 1

        for row in 0 .. upper.Height - 1 do
            for entry in upper.Starts[row + 1] - 2 .. -1 .. upper.Starts[row] do
                if upper.Columns[entry + 1] = upper.Columns[entry] + 1 then
                    runs[entry] <- runs[entry + 1] + 1

        runs

    /// Takes a multiple of a row of U from a dense row. Nearly all the time goes here, so runs use vector instructions.
    let private subtract (factor: float) (row: int) (upper: Sparse) (runs: int[]) (dense: float[]) : unit =
        let values = upper.Values
        let factors = Vector<float> factor
        let last = upper.Starts[row + 1]
        let mutable entry = upper.Starts[row]

        while entry < last do
            let stop = entry + runs[entry]
            let mutable column = upper.Columns[entry]

            while entry + Vector<float>.Count <= stop do
                (Vector<float>(dense, column) - factors * Vector<float>(values, entry)).CopyTo(dense, column)
                entry <- entry + Vector<float>.Count
                column <- column + Vector<float>.Count

            while entry < stop do
                dense[column] <- dense[column] - factor * values[entry]
                entry <- entry + 1
                column <- column + 1

    /// The matrix with its rows and columns in an order.
    let permute (order: int[]) (matrix: Sparse) : Sparse =
        let places = Array.zeroCreate order.Length
        order |> Array.iteri (fun place index -> places[index] <- place)

        Sparse.ofRows order.Length order.Length (Sparse.entryCount matrix) (fun row entries ->
            Sparse.iterRow order[row] matrix (fun column value -> entries.Add(places[column], value)))

    /// Factors a matrix in an order, with the fill or without. For the row sum, see `Elimination.factor`.
    let factor (withFill: bool) (rowSum: float option) (order: int[]) (matrix: Sparse) : RowFactors =
        let permuted = permute order matrix
        let upper = (upperPattern withFill permuted).Value
        let lower = Sparse.transpose upper
        let runs = runsOf upper
        let pivots = Array.zeroCreate order.Length
        let sums = Array.create order.Length (defaultArg rowSum 0.0)
        let dense = Array.zeroCreate order.Length

        for row in 0 .. order.Length - 1 do
            Sparse.iterRow row lower (fun column _ -> dense[column] <- 0.0)
            Sparse.iterRow row upper (fun column _ -> dense[column] <- 0.0)
            dense[row] <- 0.0
            Sparse.iterRow row permuted (fun column value -> dense[column] <- value)

            for entry in lower.Starts[row] .. lower.Starts[row + 1] - 1 do
                let earlier = lower.Columns[entry]
                let multiple = dense[earlier] / pivots[earlier]
                lower.Values[entry] <- multiple

                if multiple <> 0.0 then
                    sums[row] <- sums[row] - multiple * sums[earlier]
                    subtract multiple earlier upper runs dense

            let mutable rest = 0.0

            for entry in upper.Starts[row] .. upper.Starts[row + 1] - 1 do
                upper.Values[entry] <- dense[upper.Columns[entry]]
                rest <- rest + upper.Values[entry]

            pivots[row] <- if rowSum.IsSome && withFill then sums[row] - rest else dense[row]

        { Order = order; Lower = lower; Upper = upper; Pivots = pivots }

    let private inOrder (factors: RowFactors) (right: float[]) (substitute: float[] -> unit) : float[] =
        let work = factors.Order |> Array.map (fun index -> right[index])
        substitute work
        let solution = Array.zeroCreate work.Length
        factors.Order |> Array.iteri (fun place index -> solution[index] <- work[place])
        solution

    let substitute (factors: RowFactors) (right: float[]) : float[] =
        inOrder factors right (fun work ->
            for row in 0 .. work.Length - 1 do
                work[row] <- work[row] - Sparse.rowTimes row work factors.Lower

            for row in work.Length - 1 .. -1 .. 0 do
                work[row] <- (work[row] - Sparse.rowTimes row work factors.Upper) / factors.Pivots[row])

    let substituteLeft (factors: RowFactors) (right: float[]) : float[] =
        inOrder factors right (fun work ->
            let spread (row: int) (factor: Sparse) =
                Sparse.iterRow row factor (fun column value -> work[column] <- work[column] - work[row] * value)

            for row in 0 .. work.Length - 1 do
                work[row] <- work[row] / factors.Pivots[row]
                spread row factors.Upper

            for row in work.Length - 1 .. -1 .. 0 do
                spread row factors.Lower)
