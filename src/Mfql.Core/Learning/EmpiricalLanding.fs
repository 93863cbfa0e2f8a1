/// Counts where steps land.
///
/// A continuous step of d cells is not counted in the cell where it ends, since a chain on cells would then forget how
/// near the edge it stopped, and spread too fast. It is shared among cells so as to keep its mean d and, within one cell
/// of its start, its second moment d² as well: (d² − d)/2, 1 − d² and (d² + d)/2 go to the cell below, its own and the
/// cell above. A longer step is split between the two cells around its end.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Landing

open System

let private inCells (batch: Batch) (first: int) (count: int) (weight: float) (row: RowBuilder) : unit =
    let arrivals = batch.Arrivals.AsSpan(first, count)
    let mutable start = 0

    // Stratified draws come in order, so equal arrivals mostly come together.
    for index in 1..count do
        if index = count || arrivals[index] <> arrivals[start] then
            row.Add(arrivals[start], weight * float (index - start))
            start <- index

let private amongCells
    (continua: Continuum[])
    (batch: Batch)
    (first: int)
    (count: int)
    (weight: float)
    (row: RowBuilder)
    : unit =
    let cellOf (variable: int) (state: int) =
        state / continua[variable].Stride % continua[variable].Count

    let origins = Array.init continua.Length (fun variable -> cellOf variable batch.States[first])

    let length (variable: int) (agent: int) =
        float (cellOf variable batch.Arrivals[agent] - origins[variable])
        + batch.Offsets[agent * continua.Length + variable]

    // A chain cannot have a second moment below the size of its mean. This is how far d² must move towards |d| for that.
    let widening (variable: int) =
        let mutable sum, squares, sizes = 0.0, 0.0, 0.0

        for agent in first .. first + count - 1 do
            let step = length variable agent

            if abs step <= 1.0 then
                sum <- sum + step
                squares <- squares + step * step
                sizes <- sizes + abs step

        if abs sum > squares then (abs sum - squares) / (sizes - squares) else 0.0

    let widenings = Array.init continua.Length widening

    let rec share (agent: int) (variable: int) (target: int) (part: float) =
        if variable = continua.Length then
            row.Add(target, part)
        elif part <> 0.0 then
            let step, continuum = length variable agent, continua[variable]

            let inline give (cells: int) (fraction: float) =
                let cell = Math.Clamp(origins[variable] + cells, 0, continuum.Count - 1)

                share
                    agent
                    (variable + 1)
                    (target + (cell - cellOf variable target) * continuum.Stride)
                    (part * fraction)

            if abs step <= 1.0 then
                let second = step * step + widenings[variable] * (abs step - step * step)
                give -1 ((second - step) / 2.0)
                give 0 (1.0 - second)
                give 1 ((second + step) / 2.0)
            else
                give (int (floor step)) (1.0 - (step - floor step))
                give (int (floor step) + 1) (step - floor step)

    for agent in first .. first + count - 1 do
        share agent 0 batch.Arrivals[agent] weight

/// Adds a weight to a row for each of some steps of a batch, which all start at the centre of one state.
let add (continua: Continuum[]) (batch: Batch) (first: int) (count: int) (weight: float) (row: RowBuilder) : unit =
    if continua.Length = 0 then
        inCells batch first count weight row
    else
        amongCells continua batch first count weight row

/// Whether some steps end at the same places in two batches.
let agree (continua: Continuum[]) (one: Batch) (other: Batch) (first: int) (count: int) : bool =
    let start, length = first * continua.Length, count * continua.Length

    MemoryExtensions.SequenceEqual(ReadOnlySpan(one.Arrivals, first, count), ReadOnlySpan(other.Arrivals, first, count))
    && MemoryExtensions.SequenceEqual(
        ReadOnlySpan(one.Offsets, start, length),
        ReadOnlySpan(other.Offsets, start, length)
    )
