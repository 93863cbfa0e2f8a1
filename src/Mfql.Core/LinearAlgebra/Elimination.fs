namespace Mfql.Core

/// All of an elimination that depends only on the pattern of the matrix, so that a series of matrices can share it.
[<NoEquality; NoComparison>]
type internal Analysis =
    {
        /// A matrix of that pattern.
        Pattern: Sparse
        Order: int[]
        /// None if the matrix is small, or if its factors would be past the limits.
        Tree: Supernodes option
    }

/// A = L·U for a square sparse matrix.
[<NoEquality; NoComparison>]
type internal Factors =
    {
        Matrix: Sparse
        Order: int[]
        /// The x with L·U·x = b, and the x with x·L·U = b.
        Substitute: float[] -> float[]
        SubstituteLeft: float[] -> float[]
        Pivots: Lazy<float[]>
        /// False past the limits on fill. L·U then keeps only the pattern of A, and serves to precondition GMRES.
        Complete: bool
    }

/// Sparse Gaussian elimination without pivoting, which suits the M-matrices of Markov chains.
[<RequireQualifiedAccess>]
module internal Elimination =
    /// Up to this many rows, dense fronts save less than their bookkeeping costs.
    [<Literal>]
    let private Small = 500

    /// The most numbers in the factors of so many rows, and the most multiplications. Both leave room for a grid in two
    /// dimensions of any size. Chains that are more tangled mix quickly, which suits GMRES.
    let private mostEntries (rows: int) : float = max 2e7 (150.0 * float rows)
    let private mostWork (rows: int) : float = max 1e10 (100.0 * float rows ** 1.5)

    /// The matrix with a last column that takes a sum off each row, and a last row of the identity.
    let private withSink (rowSum: float) (matrix: Sparse) : Sparse =
        let size = matrix.Height
        let starts = Array.init (size + 2) (fun row -> matrix.Starts[min row size] + row)
        let columns, values = Array.create starts[size + 1] size, Array.create starts[size + 1] -rowSum
        values[starts[size]] <- 1.0

        for row in 0 .. size - 1 do
            for entry in matrix.Starts[row] .. matrix.Starts[row + 1] - 1 do
                columns[entry + row] <- matrix.Columns[entry]
                values[entry + row] <- matrix.Values[entry]

        { Width = size + 1; Starts = starts; Columns = columns; Values = values }

    /// Analyses the pattern of a matrix, for an order of elimination.
    let analyse (order: int[]) (matrix: Sparse) : Analysis =
        let size = matrix.Height

        { Pattern = matrix
          Order = order
          Tree =
            if size <= Small then
                None
            else
                Supernodes.analyse
                    (mostEntries size)
                    (Array.append order [| size |])
                    (Dissection.graphOf (size + 1) 1 (withSink 1.0 matrix))
                |> Option.filter (fun tree ->
                    Array.sumBy (fun (node: Supernode) -> node.Work) tree.Nodes <= mostWork size) }

    /// Factors a matrix of an analysed pattern. For an M-matrix whose rows all have one known sum, pass that sum: each pivot
    /// is then found by adding up the rest of its row (Grassmann, Taksar and Heyman's rule). Nothing is ever subtracted,
    /// so the factors keep their relative precision however close to singular the matrix is.
    let factor (rowSum: float option) (analysis: Analysis) (matrix: Sparse) : Factors =
        let size = matrix.Height

        match analysis.Tree with
        | Some tree ->
            let fronts = Multifrontal tree
            fronts.Factor(withSink (defaultArg rowSum 0.0) matrix, rowSum.IsSome)

            let without (solve: float[] -> float[]) (right: float[]) =
                Array.take size (solve (Array.append right [| 0.0 |]))

            { Matrix = matrix
              Order = analysis.Order
              Substitute = without fronts.Solve
              SubstituteLeft = without fronts.SolveLeft
              Pivots = lazy fronts.Pivots
              Complete = true }
        | None ->
            let rows = RowWise.factor (size <= Small) rowSum analysis.Order matrix

            { Matrix = matrix
              Order = analysis.Order
              Substitute = RowWise.substitute rows
              SubstituteLeft = RowWise.substituteLeft rows
              Pivots = lazy rows.Pivots
              Complete = size <= Small }

    /// The x with A·x = b, and how far GMRES fell short of it.
    let trySolve (factors: Factors) (right: float[]) : Krylov.Solved =
        if factors.Complete then
            { Vector = factors.Substitute right; Shortfall = 0.0 }
        else
            Krylov.solve (fun vector -> Sparse.times vector factors.Matrix) factors.Substitute right

    /// The x with A·x = b, or the nearest that was found. It is for callers that check their own result.
    let solve (factors: Factors) (right: float[]) : float[] = (trySolve factors right).Vector

    /// The x with x·A = b, likewise.
    let solveLeft (factors: Factors) (right: float[]) : float[] =
        if factors.Complete then
            factors.SubstituteLeft right
        else
            (Krylov.solve (fun vector -> Sparse.timesLeft vector factors.Matrix) factors.SubstituteLeft right).Vector
