/// Solves a linear system that is sparse but for a few last rows and columns: the sparse part by elimination, and the
/// border by its dense Schur complement.
module internal Mfql.Core.Bordered

open MathNet.Numerics.LinearAlgebra

/// The shape of a system. Its sparse part has two unknowns, an even and an odd one, for each state and each group.
[<NoEquality; NoComparison>]
type Shape =
    {
        States: int
        Groups: int
        /// False if no even row has an odd column. The two halves are then factored apart, which is far cheaper.
        Coupled: bool
    }

/// For each column c past the square part A, the x with A·x + c = 0. Also whether A's determinant is positive.
let solve (shape: Shape) (system: Sparse) : float[][] * bool =
    let inner = 2 * (shape.States + shape.Groups)
    let border = system.Height - inner

    let outerColumns = Array.init (system.Width - inner) (fun _ -> Array.zeroCreate inner)

    let factored =
        Sparse.ofRows inner inner (Sparse.entryCount system / (if shape.Coupled then 1 else 2)) (fun row entries ->
            Sparse.iterRow row system (fun column value ->
                if column >= inner then
                    outerColumns[column - inner][row] <- -value
                elif shape.Coupled || (row + column) % 2 = 0 then
                    entries.Add(column, value)))

    let order = Dissection.order (if shape.Coupled then 2 else 1) (2 * shape.Groups) factored

    let factors = Elimination.factor None (Elimination.analyse order factored) factored

    // A second pass brings in the entries that were not factored, or else mends what the lack of pivoting lost.
    let respond (index: int) (right: float[]) =
        let first = Array.append (Elimination.solve factors right) (Array.zeroCreate outerColumns.Length)

        first[inner + index] <- 1.0

        let second = Elimination.solve factors (Array.init inner (fun row -> -Sparse.rowTimes row first system))

        for row in 0 .. inner - 1 do
            first[row] <- first[row] + second[row]

        first

    let responses = Array.mapi respond outerColumns

    let positive = (factors.Pivots.Value |> Array.sumBy (fun pivot -> if pivot < 0.0 then 1 else 0)) % 2 = 0

    if border = 0 then
        responses, positive
    else
        let reduced =
            Array2D.init border responses.Length (fun row index ->
                Sparse.rowTimes (inner + row) responses[index] system)

        let schur = CreateMatrix.DenseOfArray(reduced[*, .. border - 1]).LU()

        let complete (index: int) =
            let shares = schur.Solve(CreateVector.Dense reduced[*, index]).ToArray()

            Array.fold2
                (fun sum share response -> Dense.along -share response sum)
                responses[index]
                shares
                responses[.. border - 1]

        Array.map complete [| border .. responses.Length - 1 |], positive = (schur.Determinant > 0.0)
