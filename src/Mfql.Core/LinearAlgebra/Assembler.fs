namespace Mfql.Core

open System
open System.Buffers
open System.Collections.Generic
open System.Runtime.CompilerServices

/// The entries of a matrix by their places, grouped by the supernode that first meets them.
[<NoEquality; NoComparison>]
type internal Grouped = { Starts: int[]; Entries: struct (int * int * float)[] }

/// One thread's part of a multifrontal elimination. It assembles and eliminates fronts up to a padded size, writes their
/// factors, and keeps the Schur complements that wait for their parents.
[<Sealed>]
type internal Assembler(tree: Supernodes, matrix: Grouped, isBalanced: bool, factors: float[], widest: int) =
    let front = ArrayPool<float>.Shared.Rent(widest * widest)

    /// The waiting Schur complements, each in strips, and their supernodes.
    let mutable waiting = ArrayPool<float>.Shared.Rent(widest * widest)
    let mutable waited = 0
    let waiters = Stack<Supernode>()

    /// The index of each place in the present front and the place of each index. Only what both confirm is valid.
    let indices, held = ArrayPool<int>.Shared.Rent tree.Places.Length, Array.zeroCreate<int> widest
    let targets: int[] = Array.zeroCreate widest

    /// Makes room for a supernode's Schur complement, and gives where it starts.
    let wait (node: Supernode) : int =
        let side = Front.padded node.Border.Length

        if waited + side * side > waiting.Length then
            let larger = ArrayPool<float>.Shared.Rent(2 * (waited + side * side))
            Array.Copy(waiting, larger, waited)
            ArrayPool<float>.Shared.Return waiting
            waiting <- larger

        if side > 0 then
            waiters.Push node

        waited <- waited + side * side
        waited - side * side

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

    /// Moves the factors out of the front, and sets its Schur complement waiting.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    let harvest (node: Supernode) : unit =
        let size, skipped, count = node.Size, Front.padded node.Pivots, node.Pivots + node.Border.Length
        let side, front, factors = size - skipped, front, factors
        let mutable next = node.Start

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

        let start = wait node

        for strip in 0 .. side / Front.Tile - 1 do
            let left = strip * Front.Tile
            let source = (skipped + left) * size + skipped * Front.Tile
            Array.Copy(front, source, waiting, start + left * side, side * Front.Tile)

    /// Eliminates a supernode whose children are waiting. It gives false if the matrix has an entry outside its front.
    [<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
    member _.Eliminate(index: int) : bool =
        let node = tree.Nodes[index]
        let size, skipped = node.Size, Front.padded node.Pivots
        let mutable fits = true
        Array.Clear(front, 0, size * size)
        held.AsSpan(0, size).Fill -1

        for own in 0 .. node.Pivots + node.Border.Length - 1 do
            let place = if own < node.Pivots then node.First + own else node.Border[own - node.Pivots]
            indices[place] <- if own < node.Pivots then own else own - node.Pivots + skipped
            held[indices[place]] <- place

        let inline isHeld (place: int) =
            uint32 indices[place] < uint32 size && held[indices[place]] = place

        for entry in matrix.Starts[index] .. matrix.Starts[index + 1] - 1 do
            let struct (row, column, value) = matrix.Entries[entry]

            if isHeld row && isHeld column then
                front[Front.column size indices[column] + indices[row] * Front.Tile] <- value
            else
                fits <- false

        for _ in 1 .. node.Children do
            absorb size

        Front.eliminate isBalanced node.Pivots size front
        harvest node
        fits

    /// The Schur complements that are waiting.
    member _.Waiting: float[] = waiting[.. waited - 1]

    /// Takes over the Schur complement that another assembler left of a supernode.
    member _.Receive(node: Supernode, complement: float[]) : unit =
        let start = wait node
        complement.CopyTo(waiting, start)

    interface IDisposable with
        member _.Dispose() : unit =
            ArrayPool<float>.Shared.Return front
            ArrayPool<float>.Shared.Return waiting
            ArrayPool<int>.Shared.Return indices
