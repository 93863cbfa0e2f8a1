namespace Mfql.Core

open System

/// How the equations of a reduction change near a reaction, with the aggregates and with each state's few best actions.
///
/// An advantage changes with an aggregate directly and through the cost-to-go, which takes one discounted solve for each
/// aggregate. A switch changes a mean directly and through the law, which takes one solve for the bias of each mean.
/// Both use the factors that the reaction already has.
[<Sealed>]
type internal Linearisation(reduction: Reduction, falls: float[], reaction: Reaction) =
    /// The most actions of a state that a step may switch to. Policy iteration reaches the others before the next step.
    static let mostActions = 9

    /// The share of its range by which a coordinate is moved for a derivative that only steers.
    static let nudgeShare = 2.0 ** -22.0

    let model, kernel, choices = reaction.Model, reaction.Kernel, reaction.Best.Chain.Choices
    let states, actions, masses = kernel.StateCount, kernel.ActionCount, reaction.Field.Masses

    let count, levels, firstUnknown, discount =
        reduction.Count, reduction.Levels, reduction.FirstUnknown, reduction.Discount

    let advantages, value = reaction.Advantages, reaction.Best.Value

    let taken (state: int) : int[] =
        Array.init (choices.Starts[state + 1] - choices.Starts[state]) (fun index ->
            choices.Columns[choices.Starts[state] + index] - state * actions)

    /// The best actions of a state, and those that it takes.
    let contenders (state: int) : int[] =
        let allowed, first = model.Frame.Choices[state], state * actions

        if allowed.Length <= mostActions && model.Frame.Feasible.IsNone then
            allowed
        else
            let best, ranks = Array.create mostActions -1, Array.create mostActions infinity

            // Starting at the action that is taken, and going outwards, spares most insertions on a grid of actions.
            let start = choices.Columns[choices.Starts[state]] - first

            for visit in 0 .. actions - 1 do
                let action = if start + visit < actions then start + visit else actions - 1 - visit

                if advantages[first + action] < ranks[mostActions - 1] then
                    let mutable place = mostActions - 1

                    while place > 0 && advantages[first + action] < ranks[place - 1] do
                        best[place] <- best[place - 1]
                        ranks[place] <- ranks[place - 1]
                        place <- place - 1

                    best[place] <- action
                    ranks[place] <- advantages[first + action]

            let listed =
                Array.append
                    (taken state |> Array.filter (fun action -> Array.IndexOf(best, action) < 0))
                    (best |> Array.filter (fun action -> action >= 0))

            Array.Sort listed
            listed

    let listOf (actionsOf: int -> int[]) : Shortlist =
        let listed = Array.zeroCreate states

        Workers.ForRanges(
            states,
            2 * actions,
            fun first last ->
                for state in first..last do
                    listed[state] <- actionsOf state
        )

        Shortlist.ofChoices actions listed

    let list = listOf contenders

    /// The probability of each row.
    let own: float[] = Array.zeroCreate list.Count

    do
        for state in 0 .. states - 1 do
            Sparse.iterRow state choices (fun pair chance ->
                own[Array.IndexOf(list.Pairs, pair, list.Starts[state])] <- chance)

    let future =
        let origin = Array.IndexOf(masses, Array.max masses)
        Array.init states (fun state -> discount * value.Difference(state, origin))

    let sliceOf (rows: Shortlist) : Slice =
        let channel (whole: Channel) =
            if whole.Run = Int32.MaxValue then
                whole
            else
                { whole with Readers = Array.map whole.SignalOf rows.Pairs; Run = 1 }

        { Model = model
          Field = reaction.Field
          Shortlist = Some rows
          Channels = Array.map channel model.Coupling.Channels
          Costs = model.CostsOn(reaction.Field, rows)
          Moves = if model.HasFixedDynamics then kernel.Moves else model.MovesOn(reaction.Field, rows)
          Shocks = kernel.Shocks
          KernelVaries = not model.HasFixedDynamics }

    /// A point with one coordinate nudged towards the middle of its range, and that nudge.
    let nudged (point: float[]) (index: int) : float[] * float =
        let low, high = reduction.Ranges[index]

        let nudge =
            Math.CopySign(nudgeShare * (if high > low then high - low else 1.0), (low + high) / 2.0 - point[index])

        Array.updateAt index (point[index] + nudge) point, nudge

    /// The derivatives in each signal, and then in each unknown.
    let sensitivity =
        let slice, occupancy = sliceOf list, Shortlist.scale masses own list

        (Sensitivity.ofSlice 1 occupancy future slice, [ firstUnknown .. count - 1 ])
        ||> List.fold (fun known index ->
            let point, nudge = nudged reaction.At index
            Sensitivity.extend occupancy future slice known (reduction.FieldAt point, nudge))

    /// The derivatives that make the toll. They are part of the equations, so they are as sharp as the certificate's.
    let sharp =
        lazy
            (let support = listOf taken
             Sensitivity.ofSlice Toll.Points (Shortlist.scale masses choices.Values support) future (sliceOf support))

    /// The signal of `sensitivity` that goes with a coordinate.
    let signalOf (index: int) : int =
        if index < levels then index
        elif index < firstUnknown then reduction.Tolled[index - levels]
        else index - firstUnknown + levels

    let isPrice (index: int) : bool = index >= levels && index < firstUnknown

    let slopesIn (signal: int) : float[] =
        let index =
            sensitivity.Channels |> Array.findIndex (fun channel -> Array.contains signal channel.Signals)

        let channel, slopes = sensitivity.Channels[index], sensitivity.Slopes[index]

        if channel.Run = Int32.MaxValue then
            slopes
        else
            slopes |> Array.mapi (fun row slope -> if channel.SignalOf row = signal then slope else 0.0)

    let features: float[][] =
        Array.init levels (fun signal ->
            let entries = GC.AllocateUninitializedArray<float> list.Count

            for row in 0 .. list.Count - 1 do
                entries[row] <-
                    reduction.Feature(signal, list.States[row], list.Pairs[row] - list.States[row] * actions)

            entries)

    let outcome = reduction.Outcome reaction
    let excess = reduction.Excess(reduction.FieldAt outcome)

    /// The derivative of each excess, over its fall, in each coordinate of the outcome.
    let excessSlopes: float[][] =
        Array.init (if falls.Length = 0 then 0 else count) (fun index ->
            let point, nudge = nudged outcome index

            Array.map3
                (fun after before fall -> (after - before) / nudge / fall)
                (reduction.Excess(reduction.FieldAt point))
                excess
                falls)

    /// Each equation is a mean over the rows, and this is what it is the mean of.
    let summand (index: int) : float[] =
        if index < levels then
            features[index]
        elif isPrice index then
            slopesIn (signalOf index)
        else
            let sum = Array.zeroCreate list.Count

            features
            |> Array.iteri (fun signal feature ->
                Dense.accumulate (excessSlopes[signal][index - firstUnknown]) feature sum)

            sum

    /// Entries by row, and the total from the next step on of their excess over the population's mean.
    let accrued (factors: Factors) (entries: float[]) : float[] * float[] =
        let paid = Array.zeroCreate states

        for row in 0 .. list.Count - 1 do
            if own[row] > 0.0 then
                paid[list.States[row]] <- paid[list.States[row]] + own[row] * entries[row]

        let mean = Dense.dot masses paid
        let total = Elimination.solve factors (paid |> Array.map (fun entry -> entry - mean))
        let level = Dense.dot masses total
        entries, total |> Array.map (fun entry -> entry - level)

    /// For each coordinate, ∂Q by row with the next value held still, and ∂V. Then the summand and bias of each equation.
    let ofValues, ofMeans =
        let solved = Array.zeroCreate (2 * count)

        Workers.ForRanges(
            2 * count,
            10 * list.Count,
            fun first last ->
                for index in first..last do
                    solved[index] <-
                        if index >= count then
                            accrued reaction.LongRun (summand (index - count))
                        else
                            accrued
                                reaction.Best.Resolvent
                                (if isPrice index then features[signalOf index] else slopesIn (signalOf index))
        )

        Array.splitAt count solved

    let residuals: float[] =
        Array.init count (fun index ->
            if index < levels then outcome[index] - reaction.At[index]
            elif isPrice index then sharp.Value.Prices[signalOf index] - reaction.At[index]
            else excess[index - firstUnknown] / falls[index - firstUnknown])

    /// The derivative of each residual in each coordinate, while no agent switches.
    let direct: float[,] =
        let slopes =
            Array2D.init count count (fun equation index ->
                let throughLaw =
                    if isPrice index then
                        0.0
                    else
                        Sparse.rowTimes (signalOf index) (snd ofMeans[equation]) sensitivity.Flows

                let throughValue =
                    if isPrice equation then
                        discount * Sparse.rowTimes (signalOf equation) (snd ofValues[index]) sensitivity.Flows
                    else
                        0.0

                if equation >= firstUnknown then
                    throughLaw + (if index >= firstUnknown then excessSlopes[index][equation - firstUnknown] else 0.0)
                else
                    throughLaw + throughValue - (if equation = index then 1.0 else 0.0))

        for equation in levels .. firstUnknown - 1 do
            Sparse.iterRow (signalOf equation) sharp.Value.Curvature.Value (fun signal bend ->
                slopes[equation, signal] <- slopes[equation, signal] + bend)

        slopes

    /// The unit of each coordinate. That of a price is how much it could change.
    let units: float[] =
        let positive (size: float) = if size > 0.0 then size else 1.0
        let widths = reduction.Ranges |> Array.map (fun (low, high) -> positive (high - low))

        let ofPrice (index: int) =
            let mutable size, slopes = abs residuals[index] + abs reaction.At[index], fst ofMeans[index]

            for row in 0 .. list.Count - 1 do
                size <- size + masses[list.States[row]] * own[row] * abs slopes[row]

            positive (size + Array.sum (Array.init levels (fun signal -> abs direct[index, signal] * widths[signal])))

        widths |> Array.mapi (fun index width -> if isPrice index then ofPrice index else width)

    /// The factor that puts each equation in the unit of its coordinate. An excess is already a share of its fall.
    let weights = units |> Array.mapi (fun index unit -> if index < firstUnknown then 1.0 / unit else 1.0)

    member _.Units: float[] = units

    /// The problem of a step within a radius, in the units, and the choices that its probabilities make.
    member _.Within(radius: float) : Switching * (float[] -> Sparse) =
        let ahead (factor: float) (entries: float[], later: float[]) =
            entries, Dense.scale factor (Kernel.beforeShocks later kernel)

        let ofValues, ofMeans, moves =
            Array.map (ahead discount) ofValues, Array.map (ahead 1.0) ofMeans, kernel.Moves

        let starts, rows, scaled = ResizeArray [ 0 ], ResizeArray<int>(), ResizeArray<float>()
        let slopes, effects, decided = ResizeArray<float>(), ResizeArray<float>(), Array.create states -1
        let widest = list.Choices |> Array.fold (fun most listed -> max most listed.Length) 0

        let near, kept, bestSlopes =
            Array.zeroCreate (widest * count), Array.zeroCreate widest, Array.zeroCreate count

        let inline total (row: int) (entries: float[], later: float[]) =
            entries[row] + Sparse.rowTimes list.Pairs[row] later moves

        for state in 0 .. states - 1 do
            let first, last = list.Starts[state], list.Starts[state + 1] - 1
            let mutable best, size, steepest = first, 0, 0.0

            for row in first..last do
                let gap = advantages[list.Pairs[row]] - advantages[list.Pairs[best]]
                best <- if gap < 0.0 || gap = 0.0 && own[row] > own[best] then row else best

            for index in 0 .. count - 1 do
                bestSlopes[index] <- total best ofValues[index]

            for row in first..last do
                let mutable swing = 0.0

                for index in 0 .. count - 1 do
                    near[size * count + index] <- units[index] * (total row ofValues[index] - bestSlopes[index])
                    swing <- swing + abs near[size * count + index]

                if
                    row = best
                    || own[row] > 0.0
                    || advantages[list.Pairs[row]] < (1.0 + 2.0 * Switching.Narrowing) * radius * swing
                then
                    kept[size] <- row
                    size <- size + 1
                    steepest <- Math.Max(steepest, swing)

            if size > 1 && steepest > 0.0 then
                for place in 0 .. size - 1 do
                    rows.Add kept[place]
                    scaled.Add(advantages[list.Pairs[kept[place]]] / steepest)

                    for index in 0 .. count - 1 do
                        slopes.Add(near[place * count + index] / steepest)

                        effects.Add(
                            masses[state]
                            * weights[index]
                            * (total kept[place] ofMeans[index] - total best ofMeans[index])
                        )

                // A switch that would move a mean by more than its range opens or closes a class of states. Its true effect is
                // no guide to the root, until bisection has closed in on it.
                let added = effects.Count - size * count

                if radius > Switching.Near && effects.FindIndex(added, fun effect -> abs effect > 1.0) >= 0 then
                    for place in added .. effects.Count - 1 do
                        effects[place] <- 0.0

                starts.Add rows.Count
            elif Sparse.rowTimes state advantages choices > 0.0 then
                decided[state] <- list.Pairs[best]

        let choose (chances: float[]) =
            let all = Array.copy own

            for place in 0 .. rows.Count - 1 do
                all[rows[place]] <- chances[place]

            Choices.gather states actions (fun state pairs probabilities ->
                for row in list.Starts[state] .. list.Starts[state + 1] - 1 do
                    if all[row] > 0.0 then
                        pairs.Add list.Pairs[row]
                        probabilities.Add all[row])
            |> Choices.switch decided

        { Constant = Array.map2 (*) weights residuals
          Direct = direct |> Array2D.mapi (fun equation index slope -> weights[equation] * slope * units[index])
          Starts = starts.ToArray()
          Own = Array.init rows.Count (fun place -> own[rows[place]])
          Advantages = scaled.ToArray()
          Slopes = slopes.ToArray()
          Effects = effects.ToArray() },
        choose
