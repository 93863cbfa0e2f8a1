namespace Mfql.Core

open System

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

/// All that the samples on one stencil have shown.
[<NoEquality; NoComparison>]
type internal Tally =
    {
        Levels: Level[]
        /// By state, action and channel.
        Contrasts: Contrast[]
        /// How often each pair led to each state, at the centre.
        Arrivals: Sparse
        /// By state, action and channel: the arrivals above, less those below.
        Diversions: Sparse
    }

/// Samples to draw at one state: the same draws for each of some actions.
[<NoEquality; NoComparison>]
type internal Order =
    {
        Draws: int
        Actions: int[]
        /// Whether each is repeated at every nudge.
        AtNudges: bool
    }

/// Draws samples and counts them. The actions and the nudges of a state share their draws, so that their differences
/// are quiet.
[<RequireQualifiedAccess>]
module internal Tally =
    /// The most successors that are counted, over all pairs and channels.
    [<Literal>]
    let MostEntries = 20_000_000

    let private emptyRows (height: int) (frame: Frame) : Sparse =
        Sparse.ofRows height frame.StateCount 0 (fun _ _ -> ())

    let empty (stencil: Stencil) : Tally =
        let pairs = stencil.Frame.StateCount * stencil.Frame.ActionCount

        { Levels = Array.zeroCreate pairs
          Contrasts = Array.zeroCreate (pairs * stencil.Channels)
          Arrivals = emptyRows pairs stencil.Frame
          Diversions = emptyRows (pairs * stencil.Channels) stencil.Frame }

    /// The number of arrivals counted for each pair.
    let counts (tally: Tally) : float[] =
        Sparse.times (Array.create tally.Arrivals.Width 1.0) tally.Arrivals

    /// The arrivals, with each pair's n counts weighted as n to a power.
    let faded (power: float) (tally: Tally) : Sparse =
        let arrivals, counts = tally.Arrivals, counts tally

        Sparse.ofRows arrivals.Height arrivals.Width (Sparse.entryCount arrivals) (fun pair row ->
            row.AddRow(arrivals, pair, max 1.0 counts[pair] ** (power - 1.0)))

    /// Whether no nudge has changed any count.
    let looksFixed (tally: Tally) : bool =
        tally.Diversions.Values |> Seq.take (Sparse.entryCount tally.Diversions) |> Seq.forall ((=) 0.0)

    let private contrast (centre: float[]) (above: float[]) (below: float[]) (old: Contrast) : Contrast =
        let mutable sums = old

        for index in 0 .. centre.Length - 1 do
            let rise, drop = above[index] - centre[index], centre[index] - below[index]

            sums <-
                { Rise = sums.Rise + rise
                  Drop = sums.Drop + drop
                  BendSquares = sums.BendSquares + (rise - drop) * (rise - drop) }

        sums

    /// The number of samples that an order takes.
    let price (channels: int) (order: Order) : int64 =
        int64 order.Draws
        * int64 order.Actions.Length
        * (if order.AtNudges then 1L + 2L * int64 channels else 1L)

    /// The tally with more samples: those that each state's orders ask for. Under fixed dynamics, nudges count only costs.
    let add
        (isFixed: bool)
        (offsets: int)
        (orders: Order list[])
        (rng: Rng)
        (simulator: Simulator)
        (stencil: Stencil)
        (old: Tally)
        : Tally =
        let frame, channels = stencil.Frame, stencil.Channels
        let step = OptimizedClosures.FSharpFunc<_, _, _, _, _>.Adapt simulator.Step
        let levels, contrasts = Array.copy old.Levels, Array.copy old.Contrasts

        let arrivals, arrivalEnds =
            RowBuilder(frame.StateCount, old.Arrivals.Columns.Length), Array.zeroCreate (levels.Length + 1)

        let diversions, diversionEnds =
            RowBuilder(frame.StateCount, old.Diversions.Columns.Length), Array.zeroCreate (contrasts.Length + 1)

        let crowdsAt = Stencil.crowds stencil

        // Fills the costs of a batch against one crowd, and adds a weight to each arrival.
        let draw
            (action: int)
            (crowd: Crowd)
            (positions: Position[], noises: Noise[])
            (costs: float[])
            (row: RowBuilder)
            (weight: float)
            =
            for index in 0 .. noises.Length - 1 do
                let position = positions[min index (positions.Length - 1)]
                let struct (cost, next) = step.Invoke(position, action, crowd, noises[index])
                Simulator.requireValid position.State action cost next.State frame
                costs[index] <- cost

                if weight <> 0.0 then
                    row.Add(next.State, weight)

        let mutable source = rng

        for state in 0 .. frame.StateCount - 1 do
            let crowds = crowdsAt state

            let prepare (source: Rng) (order: Order) =
                let struct (forPlaces, middle) = Rng.split source
                let struct (forNoise, rest) = Rng.split middle
                let batch = Draws.places offsets state order.Draws forPlaces, Draws.noises order.Draws forNoise

                let buffers =
                    Array.init (if order.AtNudges then 3 else 1) (fun _ ->
                        GC.AllocateUninitializedArray<float> order.Draws)

                (order, batch, buffers), rest

            let batches, rest = List.mapFold prepare source orders[state]
            source <- rest

            for action in 0 .. frame.ActionCount - 1 do
                let pair = state * frame.ActionCount + action

                let wanted =
                    batches |> List.filter (fun (order, _, _) -> Array.BinarySearch(order.Actions, action) >= 0)

                arrivals.AddRow(old.Arrivals, pair, 1.0)

                for order, batch, costs in wanted do
                    draw action crowds[0] batch costs[0] arrivals 1.0

                    levels[pair] <-
                        { Count = levels[pair].Count + float order.Draws
                          Cost = levels[pair].Cost + Array.sum costs[0]
                          Squares = levels[pair].Squares + Dense.dot costs[0] costs[0]
                          Nudged = levels[pair].Nudged + (if order.AtNudges then float order.Draws else 0.0) }

                arrivalEnds[pair + 1] <- arrivals.EndRow()

                if arrivalEnds[pair + 1] > MostEntries / (1 + channels) then
                    Check.refuse
                        $"The empirical learner counts at most {MostEntries / (1 + channels)} different transitions here, and has seen more. Choose the priced learner."

                for channel in 0 .. channels - 1 do
                    let cell = pair * channels + channel
                    diversions.AddRow(old.Diversions, cell, 1.0)

                    for order, batch, costs in wanted do
                        if order.AtNudges then
                            draw action crowds[1 + 2 * channel] batch costs[1] diversions (if isFixed then 0.0 else 1.0)

                            draw
                                action
                                crowds[2 + 2 * channel]
                                batch
                                costs[2]
                                diversions
                                (if isFixed then 0.0 else -1.0)

                            contrasts[cell] <- contrast costs[0] costs[1] costs[2] contrasts[cell]

                    diversionEnds[cell + 1] <- diversions.EndRow()

        { Levels = levels
          Contrasts = contrasts
          Arrivals = arrivals.ToMatrix arrivalEnds
          Diversions = diversions.ToMatrix diversionEnds }
