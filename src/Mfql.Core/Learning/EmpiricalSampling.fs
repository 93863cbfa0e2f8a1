namespace Mfql.Core

open System

/// Samples to draw at one state: the same draws for each of some actions.
[<NoEquality; NoComparison>]
type internal Order =
    {
        Draws: int
        Actions: int[]
        /// Whether each is repeated at every nudge.
        AtNudges: bool
    }

    /// The number of samples that it takes.
    member order.Price(channels: int) : int64 =
        int64 order.Draws
        * int64 order.Actions.Length
        * (if order.AtNudges then 1L + 2L * int64 channels else 1L)

/// Where the samples of one pair and one order lie in their batches.
[<Struct>]
type internal Lot =
    {
        Pair: int
        Count: int
        /// Where they start in the batch at the centre.
        First: int
        /// Where they start in each batch at a nudge, or −1 if they were not repeated there.
        FirstNudged: int
    }

/// All the samples of some consecutive pairs.
[<NoEquality; NoComparison>]
type internal Samples =
    {
        /// By rising pair.
        Lots: Lot[]
        /// One for each of the stencil's populations, in the order of `Stencil.fields`.
        Batches: Batch[]
    }

/// Turns orders into batches, and has a sampler fill them in. The actions and the nudges of a state share their draws,
/// so that their differences are quiet. It keeps its batches from one use to the next, so each thread needs its own.
[<Sealed>]
type internal Sampling(sampler: IBatchSampler, interrupted: unit -> bool) =
    /// A batch is sent once it has this many samples: enough to hide the cost of asking another process, and few enough
    /// for the cache. The samples of one pair always go together.
    static let batchLength = 16_384

    let offsets = sampler.OffsetCount
    let mutable batches: Batch[] = [||]

    /// The lots that wait to be drawn, each with its noises and its offsets.
    let pending = ResizeArray<struct (Lot * Noise[] * float[])>()

    let fill (point: int) (count: int) (actions: int) : Batch =
        if batches.Length <= point then
            batches <- Array.append batches [| Batch(0, offsets) |]

        if batches[point].States.Length < count then
            batches[point] <- Batch(count + count / 4, offsets)

        let batch = batches[point]
        batch.Count <- count

        for struct (lot, noises, places) in pending do
            let first = if point = 0 then lot.First else lot.FirstNudged

            if first >= 0 then
                batch.States.AsSpan(first, lot.Count).Fill(lot.Pair / actions)
                batch.Actions.AsSpan(first, lot.Count).Fill(lot.Pair % actions)
                noises.AsSpan().CopyTo(batch.Noises.AsSpan first)
                places.AsSpan().CopyTo(batch.Offsets.AsSpan(first * offsets))

        batch

    let send (fields: MeanField[]) (actions: int) (count: int, nudged: int) : Samples =
        for point in 0 .. (if nudged > 0 then fields.Length - 1 else 0) do
            if interrupted () then
                raise (OperationCanceledException())

            sampler.Draw(fields[point], fill point (if point = 0 then count else nudged) actions)

        let lots = Array.init pending.Count (fun index -> let struct (lot, _, _) = pending[index] in lot)
        pending.Clear()
        { Lots = lots; Batches = batches }

    /// Where the continuous variables are known, steps start at the centre of a cell and `Landing` keeps their moments.
    /// Otherwise they start all over it, as from the centre small steps would seldom leave.
    let prepare (outline: Outline) (source: Rng) (order: Order) : (Order * Noise[] * float[]) * Rng =
        let struct (forPlaces, middle) = Rng.split source
        let struct (forNoise, rest) = Rng.split middle

        let places =
            if outline.Continua.Length = offsets then
                Array.zeroCreate (offsets * order.Draws)
            else
                Draws.places offsets order.Draws forPlaces

        (order, Draws.noises order.Draws forNoise, places), rest

    /// Draws what each state's orders ask for, and passes it on by rising pair. The samples are valid only during that call.
    member _.Draw(orders: Order list[], rng: Rng, stencil: Stencil, receive: Samples -> unit) : unit =
        let frame, fields = stencil.Outline.Frame, Stencil.fields stencil
        let mutable source, count, nudged = rng, 0, 0

        for state in 0 .. frame.StateCount - 1 do
            let prepared, rest =
                orders[state]
                |> List.filter (fun order -> order.Draws > 0)
                |> List.mapFold (prepare stencil.Outline) source

            source <- rest

            for action in frame.Choices[state] do
                for order, noises, places in prepared do
                    if Array.BinarySearch(order.Actions, action) >= 0 then
                        let lot =
                            { Pair = state * frame.ActionCount + action
                              Count = order.Draws
                              First = count
                              FirstNudged = if order.AtNudges then nudged else -1 }

                        pending.Add(struct (lot, noises, places))
                        count <- count + order.Draws
                        nudged <- nudged + (if order.AtNudges then order.Draws else 0)

                if count >= batchLength then
                    receive (send fields frame.ActionCount (count, nudged))
                    count <- 0
                    nudged <- 0

        if count > 0 then
            receive (send fields frame.ActionCount (count, nudged))

/// A simulator, as a sampler of batches that can be interrupted at any sample.
[<Sealed>]
type internal SimulatorBatches(simulator: Simulator, offsets: int, interrupted: unit -> bool) =
    let step = OptimizedClosures.FSharpFunc<_, _, _, _, _>.Adapt simulator.Step

    interface IBatchSampler with
        member _.OffsetCount = offsets

        member _.Draw(field, batch) =
            for agent in 0 .. batch.Count - 1 do
                if interrupted () then
                    raise (OperationCanceledException())

                let state, action = batch.States[agent], batch.Actions[agent]

                let position =
                    { State = state
                      Offsets = Collections.Immutable.ImmutableArray.Create(batch.Offsets, agent * offsets, offsets) }

                let struct (cost, next) = step.Invoke(position, action, field.Crowd state, batch.Noises[agent])
                Simulator.requireValid state action cost next.State simulator.Frame
                batch.Costs[agent] <- cost
                batch.Arrivals[agent] <- next.State
