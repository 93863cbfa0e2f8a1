/// Batches of random draws that are spread more evenly than independent ones.
///
/// Every rule here treats all parts of the unit interval alike, so a draw picked from a batch is still uniform, and no
/// simulator is biased. A step that picks its successor by one uniform number is counted far better than to 1/√n.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Draws

/// The first number of a draw's source is stratified within blocks of this many draws.
[<Literal>]
let private Block = 512

/// How many numbers after the first are balanced.
[<Literal>]
let private Balanced = 3

/// The fewest words that a draw is picked from.
[<Literal>]
let private Candidates = 8

/// Adds a step to the bin of each balanced number of a source, and sums those bins. Each number has its own bins.
let inline private fill (step: int) (source: Rng) (filled: int[]) : int =
    let bins = filled.Length / Balanced
    let mutable source, total = source, 0

    for number in 0 .. Balanced - 1 do
        let struct (bin, rest) = Rng.below bins source
        source <- rest
        total <- total + filled[number * bins + bin]
        filled[number * bins + bin] <- filled[number * bins + bin] + step

    total

/// Draws whose `Uniform` falls once in each of count equal parts. The rest of a draw's word is picked from a few
/// candidates: the first number of its `Source` must fall in a part of its own too, and the next numbers should fall
/// where the fewest have so far.
let noises (count: int) (rng: Rng) : Noise[] =
    let bins = int (ceil (sqrt (float count)))
    let noises = Array.zeroCreate count
    let taken, filled = Array.create (min count Block) -1, Array.zeroCreate (Balanced * bins)
    let mutable source = rng

    for index in 0 .. count - 1 do
        let block = index / Block
        let parts = min Block (count - block * Block)
        let struct (jitter, rest) = Rng.uniform source
        let high = uint64 (min 2147483647.0 ((float index + jitter) / float count * 2147483648.0)) <<< 33
        let mutable tries, least = 0, System.Int32.MaxValue
        source <- rest

        while tries < Candidates || least = System.Int32.MaxValue do
            let struct (low, rest) = Rng.word source
            let candidate: Noise = { Word = high ||| (low >>> 31) }
            let struct (part, later) = Rng.below parts candidate.Source
            source <- rest
            tries <- tries + 1

            if taken[part] <> block then
                let crowding = fill 0 later filled

                if crowding < least then
                    least <- crowding
                    noises[index] <- candidate

        let struct (part, later) = Rng.below parts noises[index].Source
        taken[part] <- block
        fill 1 later filled |> ignore

    noises

/// The offsets of positions that are spread over a cell, on a lattice with a random shift.
let places (offsets: int) (count: int) (rng: Rng) : float[] =
    let shift (source: Rng) (_: int) =
        let struct (uniform, rest) = Rng.uniform source
        uniform, rest

    let shifts, _ = Array.mapFold shift rng [| 1..offsets |]
    let strides = Array.init offsets (fun variable -> 2.0 ** (float (variable + 1) / float (offsets + 1)))

    Array.init (count * offsets) (fun index ->
        (shifts[index % offsets] + float (index / offsets) * strides[index % offsets]) % 1.0 - 0.5)
