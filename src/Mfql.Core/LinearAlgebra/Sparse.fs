namespace Mfql.Core

open System

/// A sparse matrix by rows: row i holds the entries from Starts[i] up to Starts[i + 1], each column at most once.
[<NoEquality; NoComparison>]
type internal Sparse =
    { Width: int
      Starts: int[]
      Columns: int[]
      Values: float[] }

    member matrix.Height: int = matrix.Starts.Length - 1

/// Gathers the rows of a sparse matrix, one after another. What is added to one column of a row adds up.
[<Sealed>]
type internal RowBuilder(width: int, capacity: int) =
    let places = Array.create width -1
    let mutable columns: int[] = GC.AllocateUninitializedArray(max capacity 4)
    let mutable values: float[] = GC.AllocateUninitializedArray(max capacity 4)
    let mutable first = 0
    let mutable count = 0

    member _.Add(column: int, value: float) : unit =
        if places[column] >= first then
            values[places[column]] <- values[places[column]] + value
        elif value <> 0.0 then
            if count = columns.Length then
                Array.Resize(&columns, 2 * count)
                Array.Resize(&values, 2 * count)

            places[column] <- count
            columns[count] <- column
            values[count] <- value
            count <- count + 1

    /// Adds a multiple of a row of another matrix.
    member this.AddRow(matrix: Sparse, row: int, factor: float) : unit =
        if factor <> 0.0 then
            for entry in matrix.Starts[row] .. matrix.Starts[row + 1] - 1 do
                this.Add(matrix.Columns[entry], factor * matrix.Values[entry])

    /// Ends the row, and gives the number of entries so far.
    member _.EndRow() : int =
        first <- count
        count

    member _.ToMatrix(starts: int[]) : Sparse =
        { Width = width; Starts = starts; Columns = columns; Values = values }

/// Makes and applies sparse matrices.
[<RequireQualifiedAccess>]
module internal Sparse =
    /// The matrix whose rows a function fills. The capacity is a guess at the number of entries.
    let ofRows (height: int) (width: int) (capacity: int) (fill: int -> RowBuilder -> unit) : Sparse =
        let builder = RowBuilder(width, capacity)
        let starts = Array.zeroCreate (height + 1)

        for row in 0 .. height - 1 do
            fill row builder
            starts[row + 1] <- builder.EndRow()

        builder.ToMatrix starts

    let entryCount (matrix: Sparse) : int = matrix.Starts[matrix.Height]

    /// Whether two matrices have the same entries in the same order, whatever their values.
    let samePattern (first: Sparse) (second: Sparse) : bool =
        MemoryExtensions.SequenceEqual(ReadOnlySpan first.Starts, ReadOnlySpan second.Starts)
        && MemoryExtensions.SequenceEqual(
            ReadOnlySpan(first.Columns, 0, entryCount first),
            ReadOnlySpan(second.Columns, 0, entryCount second)
        )

    let same (first: Sparse) (second: Sparse) : bool =
        samePattern first second
        && MemoryExtensions.SequenceEqual(
            ReadOnlySpan(first.Values, 0, entryCount first),
            ReadOnlySpan(second.Values, 0, entryCount second)
        )

    /// Passes the column and the value of each entry of a row to a function.
    let inline iterRow (row: int) (matrix: Sparse) ([<InlineIfLambda>] visit: int -> float -> unit) : unit =
        for entry in matrix.Starts[row] .. matrix.Starts[row + 1] - 1 do
            visit matrix.Columns[entry] matrix.Values[entry]

    /// The column of a row's greatest entry. Ties go to the first.
    let greatestIn (matrix: Sparse) (row: int) : int =
        let mutable best = matrix.Starts[row]

        for entry in best + 1 .. matrix.Starts[row + 1] - 1 do
            if matrix.Values[entry] > matrix.Values[best] then
                best <- entry

        matrix.Columns[best]

    /// One entry of A·v.
    let rowTimes (row: int) (vector: float[]) (matrix: Sparse) : float =
        let mutable total = 0.0

        for entry in matrix.Starts[row] .. matrix.Starts[row + 1] - 1 do
            total <- total + matrix.Values[entry] * vector[matrix.Columns[entry]]

        total

    /// A·v.
    let times (vector: float[]) (matrix: Sparse) : float[] =
        Array.init matrix.Height (fun row -> rowTimes row vector matrix)

    /// v·A.
    let timesLeft (vector: float[]) (matrix: Sparse) : float[] =
        let product = Array.zeroCreate matrix.Width

        for row in 0 .. matrix.Height - 1 do
            iterRow row matrix (fun column value -> product[column] <- product[column] + vector[row] * value)

        product

    /// A·B.
    let product (left: Sparse) (right: Sparse) : Sparse =
        ofRows left.Height right.Width (entryCount left) (fun row entries ->
            iterRow row left (fun middle value -> entries.AddRow(right, middle, value)))

    /// The transpose, with the columns of each row in rising order.
    let transpose (matrix: Sparse) : Sparse =
        let count = entryCount matrix
        let starts = Array.zeroCreate (matrix.Width + 1)

        for entry in 0 .. count - 1 do
            starts[matrix.Columns[entry] + 1] <- starts[matrix.Columns[entry] + 1] + 1

        for column in 1 .. matrix.Width do
            starts[column] <- starts[column] + starts[column - 1]

        let next = Array.copy starts
        let rows = Array.zeroCreate count
        let values = Array.zeroCreate count

        for row in 0 .. matrix.Height - 1 do
            iterRow row matrix (fun column value ->
                rows[next[column]] <- row
                values[next[column]] <- value
                next[column] <- next[column] + 1)

        { Width = matrix.Height; Starts = starts; Columns = rows; Values = values }

/// Gathers the entries of a sparse matrix in any order. What is added at one place adds up.
[<Sealed>]
type internal Triplets(height: int, width: int) =
    let rows = ResizeArray<int>()
    let columns = ResizeArray<int>()
    let values = ResizeArray<float>()

    member _.Add(row: int, column: int, value: float) : unit =
        if value <> 0.0 then
            rows.Add row
            columns.Add column
            values.Add value

    member _.ToMatrix() : Sparse =
        // With each entry as a row of its own, the transpose lists the entries of each true row.
        let byRow =
            Sparse.transpose
                { Width = height
                  Starts = Array.init (rows.Count + 1) id
                  Columns = rows.ToArray()
                  Values = values.ToArray() }

        Sparse.ofRows height width 0 (fun row entries ->
            Sparse.iterRow row byRow (fun entry value -> entries.Add(columns[entry], value)))
