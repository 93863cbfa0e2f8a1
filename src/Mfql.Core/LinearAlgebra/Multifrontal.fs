namespace Mfql.Core

open System
open System.Buffers
open System.Numerics
open System.Runtime.CompilerServices

/// Sparse L·U without pivoting, by the multifrontal method, for a series of matrices within one pattern. Each
/// factorisation replaces the last. Threads share the branches of the tree, and one of them does its trunk.
[<Sealed>]
type internal Multifrontal(tree: Supernodes) =
    let places, nodes, branches = tree.Places, tree.Nodes, tree.Branches

    let widestOf (indices: int[]) : int =
        indices |> Array.fold (fun most index -> max most nodes[index].Size) 0

    /// For each pivot in turn, its row of U from the diagonal on, and then its column of L.
    let factors: float[] = GC.AllocateUninitializedArray tree.Entries

    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let grouped (matrix: Sparse) : Grouped =
        let starts, owners = Array.zeroCreate (nodes.Length + 2), tree.Owners
        let entries = ArrayPool<struct (int * int * float)>.Shared.Rent(Sparse.entryCount matrix)

        for row in 0 .. matrix.Height - 1 do
            Sparse.iterRow row matrix (fun column _ ->
                let slot = Math.Min(owners[row], owners[column]) + 2
                starts[slot] <- starts[slot] + 1)

        for slot in 2 .. starts.Length - 1 do
            starts[slot] <- starts[slot] + starts[slot - 1]

        for row in 0 .. matrix.Height - 1 do
            Sparse.iterRow row matrix (fun column value ->
                let slot = Math.Min(owners[row], owners[column]) + 1
                entries[starts[slot]] <- struct (places[row], places[column], value)
                starts[slot] <- starts[slot] + 1)

        { Starts = starts; Entries = entries }

    let factor (isBalanced: bool) (matrix: Sparse) (interrupted: unit -> bool) : bool =
        let entries, complements = grouped matrix, Array.create branches.Length None

        let eliminates (assembler: Assembler) (index: int) =
            assembler.Eliminate index && not (nodes[index].Pivots >= Front.Tile && lock entries interrupted)

        Workers.For(
            branches.Length,
            fun branch ->
                use assembler = new Assembler(tree, entries, isBalanced, factors, widestOf branches[branch])

                if Array.forall (eliminates assembler) branches[branch] then
                    complements[branch] <- Some assembler.Waiting
        )

        use trunk = new Assembler(tree, entries, isBalanced, factors, widestOf tree.Trunk)
        let roots = Array.map Array.last branches

        let joins (index: int) =
            match Array.IndexOf(roots, index) with
            | -1 -> eliminates trunk index
            | branch ->
                trunk.Receive(nodes[index], complements[branch].Value)
                true

        let fits =
            Array.forall Option.isSome complements
            && Array.forall joins (Array.sort (Array.append roots tree.Trunk))

        ArrayPool.Shared.Return entries.Entries
        fits

    /// Copies what a supernode touches of a vector, and gives how much that is.
    let gather (node: Supernode) (work: float[]) (near: float[]) : int =
        Array.Copy(work, node.First, near, 0, node.Pivots)

        for index in 0 .. node.Border.Length - 1 do
            near[node.Pivots + index] <- work[node.Border[index]]

        node.Pivots + node.Border.Length

    /// Substitutes forwards through some supernodes. From the left, U's rows and L's columns change places.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let forwards (isLeft: bool) (indices: int[]) (work: float[]) : unit =
        let near, factors, lanes = Array.zeroCreate<float> tree.Widest, factors, Vector<float>.Count

        for index in indices do
            let node = nodes[index]
            let count = gather node work near
            let mutable next = node.Start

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

    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let backwards (isLeft: bool) (indices: int[]) (work: float[]) : unit =
        let near, factors, lanes = Array.zeroCreate<float> tree.Widest, factors, Vector<float>.Count

        for place in indices.Length - 1 .. -1 .. 0 do
            let node = nodes[indices[place]]
            let count = gather node work near
            let mutable next = node.Start + node.Entries

            for pivot in node.Pivots - 1 .. -1 .. 0 do
                next <- next - (2 * (count - pivot) - 1)
                let upper = if isLeft then next + count - 2 * pivot - 1 else next - pivot
                let mutable later, sums, rest = pivot + 1, Vector<float>.Zero, near[pivot]

                while later + lanes <= count do
                    sums <- sums + Vector<float>(near, later) * Vector<float>(factors, upper + later)
                    later <- later + lanes

                for last in later .. count - 1 do
                    rest <- rest - near[last] * factors[upper + last]

                near[pivot] <- (rest - Vector.Sum sums) / (if isLeft then 1.0 else factors[next])

            Array.Copy(near, 0, work, node.First, node.Pivots)

    /// Substitutes forwards through a branch, in a vector of its own, and gives what it adds to the border of its root.
    let climb (isLeft: bool) (branch: int[]) (work: float[]) : float[] =
        let own, first, root =
            ArrayPool<float>.Shared.Rent work.Length, nodes[branch[0]].First, nodes[Array.last branch]

        Array.Copy(work, first, own, first, root.First + root.Pivots - first)

        for place in root.Border do
            own[place] <- 0.0

        forwards isLeft branch own
        Array.Copy(own, first, work, first, root.First + root.Pivots - first)
        let added = Array.map (Array.get own) root.Border
        ArrayPool<float>.Shared.Return own
        added

    let substitute (isLeft: bool) (right: float[]) : float[] =
        let work, added = ArrayPool<float>.Shared.Rent right.Length, Array.zeroCreate branches.Length

        for index in 0 .. right.Length - 1 do
            work[places[index]] <- right[index]

        Workers.For(branches.Length, fun branch -> added[branch] <- climb isLeft branches[branch] work)

        for branch, sums in Array.zip branches added do
            Array.iter2 (fun place sum -> work[place] <- work[place] + sum) nodes[Array.last branch].Border sums

        forwards isLeft tree.Trunk work
        backwards isLeft tree.Trunk work
        Workers.For(branches.Length, fun branch -> backwards isLeft branches[branch] work)
        let solved = places |> Array.map (fun place -> work[place])
        ArrayPool<float>.Shared.Return work
        solved

    /// Factors a matrix. It gives false if the matrix has an entry outside the pattern, or if it is interrupted.
    member _.TryFactor(matrix: Sparse, interrupted: unit -> bool) : bool = factor false matrix interrupted

    /// Factors a matrix of the pattern. For a balanced one, see `Front.eliminate`.
    member _.Factor(matrix: Sparse, isBalanced: bool) : unit =
        if not (factor isBalanced matrix (fun () -> false)) then
            invalidArg (nameof matrix) "The matrix has an entry outside the pattern."

    /// The x with A·x = b, for the matrix last factored.
    member _.Solve(right: float[]) : float[] = substitute false right

    /// The x with x·A = b, likewise.
    member _.SolveLeft(right: float[]) : float[] = substitute true right

    /// The diagonal of U.
    member _.Pivots: float[] =
        let mutable next, pivots = 0, Array.zeroCreate places.Length

        for node in nodes do
            for pivot in 0 .. node.Pivots - 1 do
                pivots[node.First + pivot] <- factors[next]
                next <- next + 2 * (node.Pivots + node.Border.Length - pivot) - 1

        pivots
