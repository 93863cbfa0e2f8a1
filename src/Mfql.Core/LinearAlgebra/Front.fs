/// Dense Gaussian elimination of the first rows and columns of a square matrix, without pivoting.
///
/// The matrix is kept in strips of eight columns, each strip row after row. A tile of 8 × 8 entries is then contiguous,
/// and fits in eight vector registers while all that it owes to earlier pivots is taken off (Crout's order).
module internal Mfql.Core.Front

open System.Numerics
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// The side of a tile.
[<Literal>]
let Tile = 8

/// A count, rounded up to whole tiles.
let padded (count: int) : int = (count + Tile - 1) / Tile * Tile

/// Where a column starts, in a matrix of a padded size. Its entries are a tile's side apart.
let inline column (size: int) (index: int) : int =
    (index &&& -Tile) * size + (index &&& Tile - 1)

let inline private load (front: byref<float>) (place: int) : Vector512<float> =
    Vector512.LoadUnsafe(&front, unativeint place)

let inline private store (front: byref<float>) (place: int) (row: Vector512<float>) : unit =
    Vector512.StoreUnsafe(row, &front, unativeint place)

/// Takes L·U over so many pivots from a vector's width of the tile at a row and a column, given the vector's operations.
let inline private updateBy
    ([<InlineIfLambda>] load: int -> 'Lanes)
    ([<InlineIfLambda>] store: int -> 'Lanes -> unit)
    ([<InlineIfLambda>] less: 'Lanes -> 'Lanes -> int -> 'Lanes)
    (size: int, top: int, left: int, pivots: int)
    : unit =
    let tile = column size left + top * Tile
    let mutable first = load tile
    let mutable second = load (tile + 8)
    let mutable third = load (tile + 16)
    let mutable fourth = load (tile + 24)
    let mutable fifth = load (tile + 32)
    let mutable sixth = load (tile + 40)
    let mutable seventh = load (tile + 48)
    let mutable eighth = load (tile + 56)

    for pivot in 0 .. pivots - 1 do
        let upper, lower = load (column size left + pivot * Tile), column size pivot + top * Tile
        first <- less first upper lower
        second <- less second upper (lower + 8)
        third <- less third upper (lower + 16)
        fourth <- less fourth upper (lower + 24)
        fifth <- less fifth upper (lower + 32)
        sixth <- less sixth upper (lower + 40)
        seventh <- less seventh upper (lower + 48)
        eighth <- less eighth upper (lower + 56)

    store tile first
    store (tile + 8) second
    store (tile + 16) third
    store (tile + 24) fourth
    store (tile + 32) fifth
    store (tile + 40) sixth
    store (tile + 48) seventh
    store (tile + 56) eighth

/// Updates a whole tile, where nearly all the time goes. Narrower registers hold only part of it at a time.
[<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
let private update (entries: float[]) (size: int) (top: int) (left: int) (pivots: int) : unit =
    let inline entry (place: int) : float =
        Unsafe.Add(&MemoryMarshal.GetArrayDataReference entries, place)

    if Vector512.IsHardwareAccelerated then
        updateBy
            (fun place -> load &(MemoryMarshal.GetArrayDataReference entries) place)
            (fun place row -> store &(MemoryMarshal.GetArrayDataReference entries) place row)
            (fun sum upper place -> Vector512.MultiplyAddEstimate(-upper, Vector512.Create(entry place), sum))
            (size, top, left, pivots)
    else
        for part in 0 .. Tile / Vector<float>.Count - 1 do
            updateBy
                (fun place -> Vector.LoadUnsafe(&MemoryMarshal.GetArrayDataReference entries, unativeint place))
                (fun place row ->
                    Vector.StoreUnsafe(row, &MemoryMarshal.GetArrayDataReference entries, unativeint place))
                (fun sum upper place -> Vector.MultiplyAddEstimate(-upper, Vector.Create(entry place), sum))
                (size, top, left + part * Vector<float>.Count, pivots)

/// Ends a tile of L, of U or of both, with so many pivots of the diagonal tile in its column or its row.
[<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
let private finish (entries: float[]) (size: int) (top: int) (left: int) (pivots: int) : unit =
    let front = &entries[0]
    let corner = min top left
    let tile, diagonal = left * size + top * Tile, corner * size + corner * Tile

    for pivot in 0 .. pivots - 1 do
        if left > top then
            let upper = -(load &front (tile + pivot * Tile))

            for row in pivot + 1 .. Tile - 1 do
                let multiple = Vector512.Create entries[diagonal + row * Tile + pivot]

                store
                    &front
                    (tile + row * Tile)
                    (Vector512.MultiplyAddEstimate(upper, multiple, load &front (tile + row * Tile)))
        else
            let place = Vector512.Create(float pivot)

            let upper =
                -(load &front (diagonal + pivot * Tile)) &&& Vector512.GreaterThan(Vector512<float>.Indices, place)

            let isPivot = Vector512.Equals<float>(Vector512<float>.Indices, place)
            let inverse = 1.0 / entries[diagonal + pivot * Tile + pivot]

            for row in (if left = top then pivot + 1 else 0) .. Tile - 1 do
                let multiple = Vector512.Create(entries[tile + row * Tile + pivot] * inverse)
                let rest = Vector512.MultiplyAddEstimate(upper, multiple, load &front (tile + row * Tile))
                store &front (tile + row * Tile) (Vector512.ConditionalSelect(isPivot, multiple, rest))

/// Ends a diagonal tile of a matrix whose rows sum to 0, with the tiles to its right brought up to date. Each pivot is
/// found by adding up the rest of its row, so nothing is subtracted. A row with no other entry keeps its own.
[<MethodImpl(MethodImplOptions.AggressiveOptimization)>]
let private balance (entries: float[]) (size: int) (corner: int) (pivots: int) (beyond: float[]) : unit =
    let front = &entries[0]
    let tile = corner * size + corner * Tile

    for row in 0 .. pivots - 1 do
        let mutable sums = Vector512<float>.Zero

        for strip in corner / Tile + 1 .. size / Tile - 1 do
            sums <- sums + load &front (strip * Tile * size + (corner + row) * Tile)

        beyond[row] <- Vector512.Sum sums

    for pivot in 0 .. pivots - 1 do
        let later = Vector512.GreaterThan(Vector512<float>.Indices, Vector512.Create(float pivot))
        let upper = load &front (tile + pivot * Tile) &&& later
        let rest = beyond[pivot] + Vector512.Sum upper

        if rest <> 0.0 then
            entries[tile + pivot * Tile + pivot] <- -rest

        for row in pivot + 1 .. pivots - 1 do
            let multiple = entries[tile + row * Tile + pivot] / entries[tile + pivot * Tile + pivot]

            store
                &front
                (tile + row * Tile)
                (Vector512.MultiplyAddEstimate(-upper, Vector512.Create multiple, load &front (tile + row * Tile)))

            entries[tile + row * Tile + pivot] <- multiple
            beyond[row] <- beyond[row] - multiple * beyond[pivot]

/// Brings a row of tiles up to date with the pivots above it, and ends its tiles of L.
let private updateRow (entries: float[]) (size: int) (top: int) (pivots: int) : unit =
    for columns in 0 .. size / Tile - 1 do
        let corner = min top (Tile * columns)

        if corner > 0 then
            update entries size top (Tile * columns) (min corner pivots)

        if corner < top && corner < pivots then
            finish entries size top corner (min Tile (pivots - corner))

/// Leaves L and U in the first so many rows and columns, and their Schur complement from the next whole tile on. If the
/// matrix is balanced, its rows sum to 0 and only its diagonal is positive.
let eliminate (isBalanced: bool) (pivots: int) (size: int) (entries: float[]) : unit =
    if entries.Length < size * size || size % Tile <> 0 || pivots > size then
        invalidArg (nameof size) "The front does not fit its buffer."

    let beyond, tiles, pivoting = Array.zeroCreate Tile, size / Tile, padded pivots / Tile

    for rows in 0 .. pivoting - 1 do
        let top = Tile * rows
        let count = min Tile (pivots - top)
        updateRow entries size top pivots

        if isBalanced then
            balance entries size top count beyond
        else
            finish entries size top top count

        for columns in rows + 1 .. tiles - 1 do
            finish entries size top (Tile * columns) count

    // The remaining rows read only U and themselves. A vector takes about a tile's side of multiplications at once.
    Workers.ForRanges(
        tiles - pivoting,
        size * pivots,
        fun first last ->
            for rows in pivoting + first .. pivoting + last do
                updateRow entries size (Tile * rows) pivots
    )
