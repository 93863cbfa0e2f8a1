namespace Mfql.Core

/// Solves the linearised conditions, given an offset c for each row at each time, where δx = c − d·δs. It gives the
/// changes, with δs as the linearised definition of the slacks has it.
type internal LinearSolve = float[][] -> Variables[]

/// Newton's step at fixed weights, as one sparse system over space and time. The shares and the slacks are eliminated,
/// which leaves for each time the values, the signals and their prices.
[<Sealed>]
type internal SpaceTime(goal: Goal, model: CompiledModel, times: int, interrupted: unit -> bool) =
    /// The most numbers in the factors, which then take 2 GB.
    static let mostEntries = 2.5e8

    let frame, coupling = model.Frame, model.Coupling
    let states, signals = frame.StateCount, coupling.Signals.Length
    let prices = states + signals + frame.Unknowns.Length
    let block = if goal.IsGame then prices else prices + signals
    let size = block * times
    let isTolled = Array.init signals (fun signal -> coupling.IsTolled(goal, signal))

    /// Pairs of variables that any system so far has joined, and the factors for those.
    let mutable pattern = Sparse.ofRows size size 0 (fun _ _ -> ())
    let mutable factors: Multifrontal option = None

    /// A density and its price touch one state alone, so they go first. An unknown has no pivot until demand responds to
    /// it, so it goes last. The rest are dissected.
    let order (graph: Sparse) : int[] =
        let isDensity (index: int) =
            let own = index % block
            let signal = if own >= prices then own - prices else own - states
            signal >= coupling.AggregateCount && signal < signals

        let isUnknown (index: int) =
            index % block >= states + signals && index % block < prices

        let all = Array.init size id
        let inner = all |> Array.filter (fun index -> not (isDensity index || isUnknown index))
        let places = Array.create size -1
        inner |> Array.iteri (fun place index -> places[index] <- place)

        let joined =
            Sparse.ofRows inner.Length inner.Length (Sparse.entryCount graph) (fun place edges ->
                let inline meet (other: int) =
                    if places[other] >= 0 then
                        edges.Add(places[other], 1.0)

                Sparse.iterRow inner[place] graph (fun other _ ->
                    if isDensity other then
                        Sparse.iterRow other graph (fun further _ -> meet further)
                    else
                        meet other))

        Array.concat
            [ Array.filter isDensity all
              Dissection.order 1 0 joined |> Array.map (Array.get inner)
              Array.filter isUnknown all ]

    let plan (matrix: Sparse) : Multifrontal option =
        let mirrored, known = Sparse.transpose matrix, pattern

        pattern <-
            Sparse.ofRows size size (Sparse.entryCount matrix) (fun row edges ->
                for part in [| matrix; mirrored; known |] do
                    Sparse.iterRow row part (fun column _ -> edges.Add(column, 1.0)))

        Supernodes.analyse mostEntries (order pattern) pattern |> Option.map Multifrontal

    /// For each row of a menu: how its slack changes with the variables, and what it adds to the equations. The columns
    /// count from the start of its own time.
    let couplings (moment: Moment) : Sparse * Sparse =
        let list, features = moment.Menu.List, moment.Menu.Features
        let moves = List.fold Sparse.product moment.Slice.Moves moment.Slice.Shocks

        let capacity =
            list.Count + Sparse.entryCount moves + Sparse.entryCount features + Sparse.entryCount moment.Reads

        let side (discount: float) (ofSignals: Sparse) (ofPrices: Sparse) =
            Sparse.ofRows list.Count (2 * block) capacity (fun row entries ->
                entries.Add(list.States[row], -1.0)
                Sparse.iterRow row moves (fun next chance -> entries.Add(block + next, discount * chance))
                Sparse.iterRow row ofSignals (fun signal entry -> entries.Add(states + signal, entry))

                if not goal.IsGame then
                    Sparse.iterRow row ofPrices (fun signal entry ->
                        if isTolled[signal] then
                            entries.Add(prices + signal, entry)))

        side frame.Discount moment.Reads features, side 1.0 features moment.Reads

    /// The terms of an equation that do not pass through the occupancy.
    let addDirect (moments: Moment[]) (diverted: Sparse[]) (time: int) (own: int) (entries: RowBuilder) : unit =
        let first, moment = time * block, moments[time]

        if own < states then
            if moment.Menu.List.Choices[own].Length = 0 then
                entries.Add(first + own, 1.0)
            elif time > 0 then
                Sparse.iterRow own diverted[time - 1] (fun signal change ->
                    entries.Add(first - block + states + signal, change))
        elif own >= states + signals && own < prices then
            moment.Markets[own - states - signals].Slopes
            |> Array.iteri (fun signal slope -> entries.Add(first + states + signal, slope))
        else
            entries.Add(first + own, -1.0)

            if own >= prices && isTolled[own - prices] then
                Sparse.iterRow (own - prices) moment.Sensitivity.Curvature.Value (fun other bend ->
                    entries.Add(first + states + other, bend))

                Sparse.iterRow (own - prices) moment.Sensitivity.Flows (fun next change ->
                    entries.Add(first + block + next, frame.Discount * change))

    /// Factors the system for the given d of each row, unless its factors would be too large.
    member _.Factor(moments: Moment[], yields: float[][]) : LinearSolve option =
        let inputs, outputs = Conditions.mapTimes (fun _ -> couplings) moments |> Array.unzip
        let sources = Array.map Sparse.transpose outputs
        let diverted = moments |> Array.map (fun moment -> Sparse.transpose moment.Sensitivity.Flows)

        let weighted =
            (moments, yields)
            ||> Array.map2 (fun moment own -> Shortlist.scale moment.Weights own moment.Menu.List)

        let isOpen (time: int) (own: int) =
            own >= states || moments[time].Menu.List.Choices[own].Length > 0

        let addIndirect (time: int) (own: int) (entries: RowBuilder) =
            let input, gains, first = inputs[time], weighted[time], time * block

            Sparse.iterRow own sources[time] (fun row effect ->
                let factor = -effect * gains[row]
                Sparse.iterRow row input (fun column slope -> entries.Add(first + column, factor * slope)))

        let matrix =
            Sparse.ofRows size size (Sparse.entryCount pattern) (fun index entries ->
                let time, own = index / block, index % block
                addDirect moments diverted time own entries

                if isOpen time own then
                    addIndirect time own entries

                    if time > 0 then
                        addIndirect (time - 1) (block + own) entries)

        let solve (factors: Multifrontal) (offsets: float[][]) =
            let right = Array.zeroCreate (size + block)

            for time, moment in Array.indexed moments do
                let first, rowStates = time * block, moment.Menu.List.States

                for state in 0 .. states - 1 do
                    right[first + state] <-
                        if isOpen time state then right[first + state] - moment.Leaks[state] else 0.0

                for signal in 0 .. moment.Misfits.Length - 1 do
                    right[first + states + signal] <- -moment.Misfits[signal]

                for row in 0 .. rowStates.Length - 1 do
                    let moved =
                        moment.Weights[rowStates[row]] * offsets[time][row] - weighted[time][row] * moment.Excess[row]

                    Sparse.iterRow row outputs[time] (fun own effect ->
                        right[first + own] <- right[first + own] - effect * moved)

            let solution = Array.append (factors.Solve(Array.truncate size right)) (Array.zeroCreate block)

            moments
            |> Array.mapi (fun time moment ->
                let near = Array.sub solution (time * block) (2 * block)
                let slacks, shares = Sparse.times near inputs[time], Array.copy offsets[time]

                for row in 0 .. slacks.Length - 1 do
                    slacks[row] <- slacks[row] + moment.Excess[row]
                    shares[row] <- shares[row] - yields[time][row] * slacks[row]

                { Shares = shares
                  Slacks = slacks
                  Values = near[.. states - 1]
                  Signals = near[states .. prices - 1] })

        let fits (factors: Multifrontal) = factors.TryFactor(matrix, interrupted)

        if not (Option.exists fits factors) then
            factors <- if interrupted () then None else plan matrix |> Option.filter fits

        factors |> Option.map solve
