namespace Mfql.Core

open System
open System.Numerics
open System.Runtime.CompilerServices

/// Sparse L·U without pivoting, by the multifrontal method, for a series of matrices within one pattern. It keeps its
/// buffers, so each factorisation replaces the last.
[<Sealed>]
type internal Multifrontal(tree: Supernodes) =
    let places, nodes = tree.Places, tree.Nodes

    let sizeOf (node: Supernode) =
        Front.padded node.Pivots + Front.padded node.Border.Length

    let widest = nodes |> Array.fold (fun most node -> max most (sizeOf node)) 0
    let front: float[] = Array.zeroCreate (widest * widest)

    /// For each pivot in turn, its row of U from the diagonal on, and then its column of L.
    let factors: float[] = GC.AllocateUninitializedArray(int tree.Entries)

    /// The Schur complements that wait for their parents, each in strips, and their supernodes.
    let mutable waiting: float[] = Array.zeroCreate (widest * widest)
    let mutable waited = 0
    let waiters = Collections.Generic.Stack<Supernode>()

    /// The index of each place in the present front, and the first pivot of the last front that held it.
    let indices: int[] = Array.zeroCreate places.Length
    let heldBy: int[] = Array.zeroCreate places.Length
    let targets: int[] = Array.zeroCreate widest
    let owners: int[] = Array.zeroCreate places.Length

    do nodes |> Array.iteri (fun index node -> Array.fill owners node.First node.Pivots index)

    /// The entries of a matrix, grouped by the supernode that first meets them: where each group starts, and the places
    /// and the value of each entry.
    let grouped (matrix: Sparse) : int[] * struct (int * int * float)[] =
        let starts = Array.zeroCreate (nodes.Length + 2)
        let entries = Buffers.ArrayPool<struct (int * int * float)>.Shared.Rent(Sparse.entryCount matrix)

        for row in 0 .. matrix.Height - 1 do
            Sparse.iterRow row matrix (fun column _ ->
                let slot = owners[min places[row] places[column]] + 2
                starts[slot] <- starts[slot] + 1)

        for slot in 2 .. starts.Length - 1 do
            starts[slot] <- starts[slot] + starts[slot - 1]

        for row in 0 .. matrix.Height - 1 do
            Sparse.iterRow row matrix (fun column value ->
                let slot = owners[min places[row] places[column]] + 1
                entries[starts[slot]] <- struct (places[row], places[column], value)
                starts[slot] <- starts[slot] + 1)

        starts, entries

    /// Adds the latest Schur complement to the front.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let absorb (size: int) : unit =
        let border, front, waiting, targets = waiters.Pop().Border, front, waiting, targets
        let side = Front.padded border.Length
        waited <- waited - side * side

        for index in 0 .. border.Length - 1 do
            targets[index] <- indices[border[index]]

        for column in 0 .. border.Length - 1 do
            let source = &waiting[waited + Front.column side column]
            let target = &front[Front.column size targets[column]]

            for row in 0 .. border.Length - 1 do
                let entry = &Unsafe.Add(&target, targets[row] * Front.Tile)
                entry <- entry + Unsafe.Add(&source, row * Front.Tile)

    /// Moves the factors out of the front, from a place on, and sets its Schur complement waiting.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let harvest (node: Supernode) (start: int) : int =
        let size, skipped, count = sizeOf node, Front.padded node.Pivots, node.Pivots + node.Border.Length
        let side, front, factors = size - skipped, front, factors
        let mutable next = start

        for pivot in 0 .. node.Pivots - 1 do
            let length, own = count - pivot - 1, Front.column size pivot
            factors[next] <- front[own + pivot * Front.Tile]

            for later in 1..length do
                let index =
                    if pivot + later < node.Pivots then
                        pivot + later
                    else
                        pivot + later - node.Pivots + skipped

                factors[next + later] <- front[Front.column size index + pivot * Front.Tile]
                factors[next + length + later] <- front[own + index * Front.Tile]

            next <- next + 2 * length + 1

        if waited + side * side > waiting.Length then
            Array.Resize(&waiting, 2 * (waited + side * side))

        for strip in 0 .. side / Front.Tile - 1 do
            let left = strip * Front.Tile

            Array.Copy(
                front,
                (skipped + left) * size + skipped * Front.Tile,
                waiting,
                waited + left * side,
                side * Front.Tile
            )

        if side > 0 then
            waited <- waited + side * side
            waiters.Push node

        next

    let factor (isBalanced: bool) (matrix: Sparse) (interrupted: unit -> bool) : bool =
        let starts, entries = grouped matrix
        let mutable fits, stored, index = true, 0, 0
        Array.Fill(heldBy, -1)
        waiters.Clear()
        waited <- 0

        while fits && index < nodes.Length do
            let node = nodes[index]
            let size, skipped = sizeOf node, Front.padded node.Pivots
            Array.Clear(front, 0, size * size)

            for own in 0 .. node.Pivots + node.Border.Length - 1 do
                let place = if own < node.Pivots then node.First + own else node.Border[own - node.Pivots]
                indices[place] <- if own < node.Pivots then own else own - node.Pivots + skipped
                heldBy[place] <- index

            for entry in starts[index] .. starts[index + 1] - 1 do
                let struct (row, column, value) = entries[entry]

                if heldBy[row] = index && heldBy[column] = index then
                    front[Front.column size indices[column] + indices[row] * Front.Tile] <- value
                else
                    fits <- false

            for _ in 1 .. node.Children do
                absorb size

            Front.eliminate isBalanced node.Pivots size front
            stored <- harvest node stored
            fits <- fits && not (node.Pivots >= Front.Tile && interrupted ())
            index <- index + 1

        Buffers.ArrayPool.Shared.Return entries
        fits

    /// Substitutes forwards and then backwards. From the left, U's rows and L's columns change places.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    member private _.Substitute(isLeft: bool, right: float[]) : float[] =
        let work, near, factors, lanes =
            Array.zeroCreate right.Length, Array.zeroCreate<float> widest, factors, Vector<float>.Count

        let mutable next = 0

        let gather (node: Supernode) =
            Array.Copy(work, node.First, near, 0, node.Pivots)

            for index in 0 .. node.Border.Length - 1 do
                near[node.Pivots + index] <- work[node.Border[index]]

            node.Pivots + node.Border.Length

        for index in 0 .. right.Length - 1 do
            work[places[index]] <- right[index]

        for node in nodes do
            let count = gather node

            for pivot in 0 .. node.Pivots - 1 do
                if isLeft then
                    near[pivot] <- near[pivot] / factors[next]

                let lower, multiple = (if isLeft then next - pivot else next + count - 2 * pivot - 1), near[pivot]
                let mutable later = pivot + 1

                while later + lanes <= count do
                    (Vector<float>(near, later) - multiple * Vector<float>(factors, lower + later)).CopyTo(near, later)
                    later <- later + lanes

                for last in later .. count - 1 do
                    near[last] <- near[last] - multiple * factors[lower + last]

                next <- next + 2 * (count - pivot) - 1

            Array.Copy(near, 0, work, node.First, node.Pivots)

            for index in 0 .. node.Border.Length - 1 do
                work[node.Border[index]] <- near[node.Pivots + index]

        for index in nodes.Length - 1 .. -1 .. 0 do
            let count = gather nodes[index]

            for pivot in nodes[index].Pivots - 1 .. -1 .. 0 do
                next <- next - (2 * (count - pivot) - 1)
                let upper = if isLeft then next + count - 2 * pivot - 1 else next - pivot
                let mutable later, sums, rest = pivot + 1, Vector<float>.Zero, near[pivot]

                while later + lanes <= count do
                    sums <- sums + Vector<float>(near, later) * Vector<float>(factors, upper + later)
                    later <- later + lanes

                for last in later .. count - 1 do
                    rest <- rest - near[last] * factors[upper + last]

                near[pivot] <- (rest - Vector.Sum sums) / (if isLeft then 1.0 else factors[next])

            Array.Copy(near, 0, work, nodes[index].First, nodes[index].Pivots)

        places |> Array.map (fun place -> work[place])

    /// Factors a matrix. It gives false if the matrix has an entry outside the pattern, or if it is interrupted.
    member _.TryFactor(matrix: Sparse, interrupted: unit -> bool) : bool = factor false matrix interrupted

    /// Factors a matrix of the pattern. For a balanced one, see `Front.eliminate`.
    member _.Factor(matrix: Sparse, isBalanced: bool) : unit =
        if not (factor isBalanced matrix (fun () -> false)) then
            invalidArg (nameof matrix) "The matrix has an entry outside the pattern."

    /// The x with A·x = b, for the matrix last factored.
    member fronts.Solve(right: float[]) : float[] = fronts.Substitute(false, right)

    /// The x with x·A = b, likewise.
    member fronts.SolveLeft(right: float[]) : float[] = fronts.Substitute(true, right)

    /// The diagonal of U.
    member _.Pivots: float[] =
        let mutable next, pivots = 0, Array.zeroCreate places.Length

        for node in nodes do
            for pivot in 0 .. node.Pivots - 1 do
                pivots[node.First + pivot] <- factors[next]
                next <- next + 2 * (node.Pivots + node.Border.Length - pivot) - 1

        pivots
