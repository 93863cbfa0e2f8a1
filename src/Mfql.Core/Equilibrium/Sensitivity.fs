namespace Mfql.Core

open System.Collections.Generic

/// A change of a stage: of Q = f + P·future at each pair, and of the kernel's first stage if that varies.
[<NoEquality; NoComparison>]
type private Change = { OfQ: float[]; OfMoves: Sparse option }

/// The derivatives of a stage in the signals z that agents read, for a population ν of states and actions.
[<NoEquality; NoComparison>]
type internal Sensitivity =
    {
        Channels: Channel[]
        /// For each channel, ∂Q/∂z at each pair, in the signal of that channel which the pair reads.
        Slopes: float[][]
        /// Σ ν·∂Q/∂z: what the others pay for a unit of each signal.
        Prices: float[]
        /// ∂(νP)/∂z, with a row for each signal.
        Flows: Sparse
        /// Σ ν·∂²Q/∂z∂z′. It only steers Newton's method, so it is 0 where the model refuses a nudge.
        Curvature: Lazy<Sparse>
    }

/// The one way to differentiate in the population: exactly where the formulas are smooth, and otherwise by a `Nudge`.
[<RequireQualifiedAccess>]
module internal Sensitivity =
    /// Passes each signal that a pair reads, and ∂Q in it, to a function.
    let inline iterSlopes
        (pair: int)
        (sensitivity: Sensitivity)
        ([<InlineIfLambda>] visit: int -> float -> unit)
        : unit =
        for index in 0 .. sensitivity.Channels.Length - 1 do
            let slope = sensitivity.Slopes[index][pair]

            if slope <> 0.0 then
                visit (sensitivity.Channels[index].SignalOf pair) slope

    /// ∂Q/∂z with a row for each pair.
    let byRow (pairs: int) (sensitivity: Sensitivity) : Sparse =
        Sparse.ofRows pairs sensitivity.Flows.Height (pairs * sensitivity.Channels.Length) (fun pair row ->
            iterSlopes pair sensitivity (fun signal slope -> row.Add(signal, slope)))

    /// ∂Q/∂z with a row for each signal.
    let bySignal (pairs: int) (sensitivity: Sensitivity) : Sparse =
        Sparse.transpose (byRow pairs sensitivity)

    let private ofTables (shocked: float[]) (costs: float[]) (moves: Sparse option) : Change =
        { OfQ =
            match moves with
            | Some matrix -> Dense.along 1.0 (Sparse.times shocked matrix) costs
            | None -> costs
          OfMoves = moves }

    /// The change of a slice's moves. A row's likeliest move loses what the others gain, since 1 − 10⁻²⁰·m rounds to 1.
    let private movesChange (slice: Slice) (after: Sparse) : Sparse =
        let before = slice.Moves

        Sparse.ofRows before.Height before.Width (Sparse.entryCount before) (fun pair row ->
            if slice.Costs[pair] < infinity then
                let origin = Sparse.greatestIn before pair

                let addOthers (moves: Sparse) (sign: float) =
                    let mutable total = 0.0

                    for entry in moves.Starts[pair] .. moves.Starts[pair + 1] - 1 do
                        if moves.Columns[entry] <> origin then
                            row.Add(moves.Columns[entry], sign * moves.Values[entry])
                            total <- total + moves.Values[entry]

                    total

                let gained = addOthers after 1.0 - addOthers before -1.0
                row.Add(origin, -gained))

    /// The change of a slice against another mean field. Where the costs' derivatives predict a change that rounding cannot
    /// tell from the one found, the prediction stands, since 10²⁰ + m rounds to the same number for every m.
    let private changeAt (shocked: float[]) (slice: Slice) (predicted: float[] option) (field: MeanField) : Change =
        let costs = Slice.costsAt field slice

        for pair in 0 .. costs.Length - 1 do
            let found = costs[pair] - slice.Costs[pair]

            costs[pair] <-
                match predicted with
                | _ when not (costs[pair] < infinity && slice.Costs[pair] < infinity) -> 0.0
                | Some changes when abs (changes[pair] - found) <= Dense.Rounding * abs costs[pair] -> changes[pair]
                | _ -> found

        ofTables
            shocked
            costs
            (if slice.KernelVaries then Some(movesChange slice (Slice.movesAt field slice)) else None)

    /// The first of some attempts that the model does not refuse, or else the last one's error.
    let rec private firstAccepted (attempt: 'T -> 'U) (options: 'T list) : 'U =
        match options with
        | [ last ] -> attempt last
        | _ ->
            Attempt.orNone (fun () -> attempt options.Head)
            |> Option.defaultWith (fun () -> firstAccepted attempt options.Tail)

    /// Σ ν·∂²Q/∂z∂z′, from second differences.
    let private curvature
        (occupancy: float[])
        (channels: Channel[])
        (nudges: float[])
        (stencils: Channel -> float list list)
        (change: (int * float) list -> Change)
        : Sparse =
        let entries = Triplets(nudges.Length, nudges.Length)

        let add (first: int) (second: int) (bends: float[]) =
            for pair in 0 .. occupancy.Length - 1 do
                if occupancy[pair] > 0.0 && bends[pair] <> 0.0 then
                    let one, other = channels[first].SignalOf pair, channels[second].SignalOf pair

                    if one >= 0 && other >= 0 && nudges[one] <> 0.0 && nudges[other] <> 0.0 then
                        entries.Add(one, other, occupancy[pair] / nudges[one] * (bends[pair] / nudges[other]))

        let along (index: int) (multiples: float list) =
            let bends = Array.zeroCreate occupancy.Length

            for multiple in multiples do
                Dense.accumulate (snd (Nudge.weights multiples multiple)) (change [ index, multiple ]).OfQ bends

            add index index bends
            index, multiples.Head

        let accepted =
            channels
            |> Array.indexed
            |> Array.choose (fun (index, channel) ->
                Attempt.orNone (fun () -> firstAccepted (along index) (stencils channel)))

        for one, other in Array.allPairs accepted accepted do
            if fst one < fst other then
                for both in Attempt.orNone (fun () -> change [ one; other ]) |> Option.toList do
                    let bends =
                        Dense.minus (Dense.minus both.OfQ (change [ one ]).OfQ) (change [ other ]).OfQ
                        |> Dense.scale (1.0 / (snd one * snd other))

                    add (fst one) (fst other) bends
                    add (fst other) (fst one) bends

        entries.ToMatrix()

    /// The sensitivity of a slice, for an occupancy of its rows, against the discounted value of the next step.
    /// A finite difference takes 1, 2 or 4 points, and its error is of that order in the nudge.
    let ofSlice (points: int) (occupancy: float[]) (future: float[]) (slice: Slice) : Sensitivity =
        let model, count, channels = slice.Model, slice.Model.Coupling.Signals.Length, slice.Channels
        let shocked = if slice.KernelVaries then Slice.beforeShocks future slice else future
        let nudging, known = lazy (Nudge.stencils model slice.Field), Dictionary<(int * float) list, Change>()
        let prices, flows = Array.zeroCreate count, Triplets(count, future.Length)

        // A difference of one point only steers Newton's method, so it keeps no slopes to predict with.
        let costSlopes =
            Array.init channels.Length (fun index -> lazy (if points > 1 then Slice.costSlopes index slice else None))

        let predicted (index: int, multiple: float) =
            let shift (signal: int) =
                if signal < 0 then 0.0 else multiple * (fst nudging.Value)[signal]

            costSlopes[index].Value
            |> Option.map (Array.mapi (fun pair slope -> slope * shift (channels[index].SignalOf pair)))

        // Second differences use the changes along single channels again.
        let change (moves: (int * float) list) =
            match known.TryGetValue moves with
            | true, found -> found
            | _ ->
                let found =
                    changeAt
                        shocked
                        slice
                        (moves |> List.map predicted |> List.reduce (Option.map2 (Dense.along 1.0)))
                        (Nudge.moved
                            (fst nudging.Value)
                            [ for index, multiple in moves -> channels[index], multiple ]
                            model
                            slice.Field)

                if
                    moves.Length = 1
                    && points > 1
                    && abs (snd moves.Head) <= 2.0
                    && occupancy.Length * channels.Length < Kernel.MostEntries / 10
                then
                    known[moves] <- found

                found

        let exact (index: int) =
            (if not (model.IsSmooth index) then None
             elif points > 1 then costSlopes[index].Value
             else Slice.costSlopes index slice)
            |> Option.map (fun costs -> ofTables shocked costs (Slice.moveSlopes index slice))
            |> Option.filter (fun slopes -> Dense.largest slopes.OfQ < infinity)
            |> Option.map (fun slopes -> [ 1.0, slopes ], (fun (_: int) -> 1.0))

        let nudged (index: int) () =
            let nudges, stencils = nudging.Value

            stencils points channels[index]
            |> firstAccepted (fun multiples ->
                [ for multiple in multiples -> fst (Nudge.weights multiples multiple), change [ index, multiple ] ]),
            Array.get nudges

        let slopesAlong (index: int) (channel: Channel) =
            let terms, unitOf = exact index |> Option.defaultWith (nudged index)
            let slopes = Array.zeroCreate occupancy.Length
            terms |> List.iter (fun (weight, term) -> Dense.accumulate weight term.OfQ slopes)

            for pair in 0 .. slopes.Length - 1 do
                let signal = channel.SignalOf pair
                let unit = if signal < 0 then 0.0 else unitOf signal
                slopes[pair] <- if unit = 0.0 then 0.0 else slopes[pair] / unit

                if unit <> 0.0 && occupancy[pair] > 0.0 then
                    prices[signal] <- prices[signal] + occupancy[pair] * slopes[pair]

                    for weight, term in terms do
                        if term.OfMoves.IsSome then
                            Sparse.iterRow pair term.OfMoves.Value (fun next chance ->
                                flows.Add(signal, next, weight * chance * (occupancy[pair] / unit)))

            slopes

        let slopes = Array.mapi slopesAlong channels

        { Channels = channels
          Slopes = slopes
          Prices = prices
          Flows = List.fold Sparse.product (flows.ToMatrix()) slice.Shocks
          Curvature =
            lazy
                (if model.IsAffine then
                     Triplets(count, count).ToMatrix()
                 else
                     curvature occupancy channels (fst nudging.Value) (snd nudging.Value 2) change) }

    /// The sensitivity of a stage, for some masses that follow its policy.
    let ofStage (points: int) (masses: float[]) (future: float[]) (stage: Stage) : Sensitivity =
        ofSlice points (Stage.occupancy masses stage.Policy) future (Slice.ofStage stage)

    /// The sensitivity with one more signal, given the mean field after a nudge of it. It serves for an unknown.
    let extend
        (occupancy: float[])
        (future: float[])
        (slice: Slice)
        (sensitivity: Sensitivity)
        (nudged: MeanField, nudge: float)
        : Sensitivity =
        let change, flows = changeAt (Slice.beforeShocks future slice) slice None nudged, sensitivity.Flows
        let signal = [| flows.Height |]

        let diverted =
            change.OfMoves
            |> Option.map (fun moves -> List.fold Sparse.timesLeft (Sparse.timesLeft occupancy moves) slice.Shocks)

        { sensitivity with
            Channels =
                Array.append
                    sensitivity.Channels
                    [| { Signals = signal; Readers = signal; Run = System.Int32.MaxValue } |]
            Slopes = Array.append sensitivity.Slopes [| Dense.scale (1.0 / nudge) change.OfQ |]
            Flows =
                Sparse.ofRows (flows.Height + 1) flows.Width 0 (fun index row ->
                    if index < flows.Height then
                        row.AddRow(flows, index, 1.0)
                    else
                        defaultArg diverted [||] |> Array.iteri (fun next mass -> row.Add(next, mass / nudge))) }
