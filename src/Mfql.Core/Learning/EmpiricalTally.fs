namespace Mfql.Core

/// Sums over the samples of one state and action at the centre of a stencil.
[<Struct>]
type internal Level =
    {
        Count: float
        Cost: float
        Squares: float
        /// How many of the samples were repeated at every nudge.
        Nudged: float
    }

/// Sums over the samples of one state and action that were repeated up and down one channel.
[<Struct>]
type internal Contrast =
    {
        /// The cost above, less the cost at the centre.
        Rise: float
        /// The cost at the centre, less the cost below.
        Drop: float
        /// (Rise − Drop)², sample by sample.
        BendSquares: float
    }

/// How often the next state changes from one draw to the next along a lot, whose draws rise through their strata. It
/// changes only a few times where the strata decide it, and the lot's error is then far below that of independent draws.
[<Struct>]
type internal Roughness = { Length: int; Changes: int }

/// All that the samples on one stencil have shown.
[<NoEquality; NoComparison>]
type internal Tally =
    {
        Levels: Level[]
        /// By state, action and channel.
        Contrasts: Contrast[]
        /// The weight of the samples that led each pair to each state, at the centre.
        Arrivals: Sparse
        /// By state, action and channel: the arrivals above, less those below.
        Diversions: Sparse
    }

/// Counts samples, wherever they came from.
[<RequireQualifiedAccess>]
module internal Tally =
    /// The most successors that are counted, over all times, pairs and channels.
    [<Literal>]
    let MostEntries = 60_000_000

    /// A lot of n stratified draws weighs n to this power. The best power is 2 where the strata decide the next state,
    /// and 1 where they tell nothing. This one comes within 6% of the least error in both cases.
    [<Literal>]
    let private LotPower = 1.5

    let private emptyRows (height: int) (frame: Frame) : Sparse =
        { Width = frame.StateCount
          Starts = Array.zeroCreate (height + 1)
          Columns = [||]
          Values = [||] }

    let empty (stencil: Stencil) : Tally =
        let pairs, frame = stencil.Outline.PairCount, stencil.Outline.Frame

        { Levels = Array.zeroCreate pairs
          Contrasts = Array.zeroCreate (pairs * stencil.Channels)
          Arrivals = emptyRows pairs frame
          Diversions = emptyRows (pairs * stencil.Channels) frame }

    let private weights (arrivals: Sparse) : float[] =
        Sparse.times (Array.create arrivals.Width 1.0) arrivals

    /// The number of samples that each pair's estimates rest on, at least.
    let counts (tally: Tally) : float[] =
        (tally.Levels, weights tally.Arrivals)
        ||> Array.map2 (fun level weight -> max level.Count (weight ** (1.0 / LotPower)))

    /// The arrivals, with each pair's total weight raised to a power.
    let faded (power: float) (tally: Tally) : Sparse =
        let arrivals = tally.Arrivals

        if power = 1.0 then
            arrivals
        else
            let weights = weights arrivals

            Sparse.ofRows arrivals.Height arrivals.Width (Sparse.entryCount arrivals) (fun pair row ->
                row.AddRow(arrivals, pair, max 1.0 weights[pair] ** (power - 1.0)))

    /// Whether no nudge has changed any count.
    let looksFixed (tally: Tally) : bool =
        tally.Diversions.Values |> Seq.take (Sparse.entryCount tally.Diversions) |> Seq.forall ((=) 0.0)

    let private level (lot: Lot) (centre: Batch) (old: Level) : Level =
        let costs = centre.Costs
        let mutable sum, squares = 0.0, 0.0

        for index in lot.First .. lot.First + lot.Count - 1 do
            sum <- sum + costs[index]
            squares <- squares + costs[index] * costs[index]

        { Count = old.Count + float lot.Count
          Cost = old.Cost + sum
          Squares = old.Squares + squares
          Nudged = old.Nudged + (if lot.FirstNudged >= 0 then float lot.Count else 0.0) }

    let private contrast (lot: Lot) (centre: float[]) (above: float[]) (below: float[]) (old: Contrast) : Contrast =
        let mutable rises, drops, bends = old.Rise, old.Drop, old.BendSquares

        for index in 0 .. lot.Count - 1 do
            let middle = centre[lot.First + index]
            let rise, drop = above[lot.FirstNudged + index] - middle, middle - below[lot.FirstNudged + index]
            rises <- rises + rise
            drops <- drops + drop
            bends <- bends + (rise - drop) * (rise - drop)

        { Rise = rises; Drop = drops; BendSquares = bends }

    /// A matrix that grows out of an old one, row by row.
    [<Sealed>]
    type private Growing(old: Sparse) =
        let builder, starts = RowBuilder(old.Width, old.Columns.Length), Array.zeroCreate old.Starts.Length
        let mutable opened = 0

        let reach (row: int) : unit =
            while opened <= row do
                starts[opened] <- builder.EndRow()

                if opened < old.Height then
                    builder.AddRow(old, opened, 1.0)

                opened <- opened + 1

        /// The entries before the open row.
        member _.Count: int = starts[max 0 (opened - 1)]

        /// Opens a row, which must not lie before the last one.
        member _.Row(row: int) : RowBuilder =
            reach row
            builder

        member _.ToMatrix() : Sparse =
            reach old.Height
            builder.ToMatrix starts

    /// The roughness of the longer of two lots, or of the rougher.
    let private roughest (lot: Lot) (centre: Batch) (old: Roughness) : Roughness =
        if lot.Count < old.Length then
            old
        else
            let arrivals = centre.Arrivals
            let mutable changes = 0

            for index in lot.First + 1 .. lot.First + lot.Count - 1 do
                changes <- changes + (if arrivals[index] <> arrivals[index - 1] then 1 else 0)

            { Length = lot.Count
              Changes = if lot.Count = old.Length then max changes old.Changes else changes }

    /// The tally with the samples that a source passes on, and their roughness at each state. Under fixed dynamics,
    /// nudges count only costs. So do all samples at a horizon, which nothing follows.
    let add (isFixed: bool) (stencil: Stencil) (source: (Samples -> unit) -> unit) (old: Tally) : Tally * Roughness[] =
        let outline, channels = stencil.Outline, stencil.Channels
        let moves, room = outline.Horizon <> Some stencil.Field.Time, MostEntries / max 1 (outline.Times - 1)
        let levels, contrasts = Array.copy old.Levels, Array.copy old.Contrasts
        let arrivals, diversions = Growing old.Arrivals, Growing old.Diversions
        let roughness = Array.zeroCreate outline.Frame.StateCount

        let countNudges (batches: Batch[]) (channel: int) (lot: Lot) =
            let cell, above, below =
                lot.Pair * channels + channel, batches[1 + 2 * channel], batches[2 + 2 * channel]

            contrasts[cell] <- contrast lot batches[0].Costs above.Costs below.Costs contrasts[cell]

            if moves && not isFixed && not (Landing.agree outline.Continua above below lot.FirstNudged lot.Count) then
                Landing.add outline.Continua above lot.FirstNudged lot.Count 1.0 (diversions.Row cell)
                Landing.add outline.Continua below lot.FirstNudged lot.Count -1.0 (diversions.Row cell)

        source (fun { Lots = lots; Batches = batches } ->
            let mutable first = 0

            for last in 0 .. lots.Length - 1 do
                let lot = lots[last]
                levels[lot.Pair] <- level lot batches[0] levels[lot.Pair]

                if moves then
                    let state = lot.Pair / outline.Frame.ActionCount
                    roughness[state] <- roughest lot batches[0] roughness[state]

                    Landing.add
                        outline.Continua
                        batches[0]
                        lot.First
                        lot.Count
                        (float lot.Count ** (LotPower - 1.0))
                        (arrivals.Row lot.Pair)

                if last = lots.Length - 1 || lots[last + 1].Pair <> lot.Pair then
                    for channel in 0 .. channels - 1 do
                        for index in first..last do
                            if lots[index].FirstNudged >= 0 then
                                countNudges batches channel lots[index]

                    first <- last + 1

            if arrivals.Count + diversions.Count > room then
                Check.refuse
                    $"The empirical learner counts at most {MostEntries} different transitions, and would need more here. Choose the actor-critic learner.")

        { Levels = levels
          Contrasts = contrasts
          Arrivals = arrivals.ToMatrix()
          Diversions = diversions.ToMatrix() },
        roughness
