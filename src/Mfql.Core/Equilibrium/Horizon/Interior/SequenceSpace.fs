/// Newton's step where the weights are the masses. Given the changes of the few signals and prices of all times, one pass
/// backwards gives those of the values and the policy, and one forwards those of the masses. A Krylov method makes what
/// the passes imply agree with what they were given, so the work is in proportion to the rows of the menus.
module internal Mfql.Core.SequenceSpace

/// The share of its first residual at which the Krylov method stops.
[<Literal>]
let private Accuracy = 1e-5

/// Fills in the changes of one time's shares, slacks and values, from those of its Q, which the slacks hold at first.
/// The shares of a state keep their sum.
let private choose (list: Shortlist) (yields: float[]) (offsets: float[]) (change: Variables) : unit =
    let shares, slacks = change.Shares, change.Slacks

    for state in 0 .. list.Choices.Length - 1 do
        let first, last = list.Starts[state], list.Starts[state + 1] - 1
        let mutable leader = first

        for row in first + 1 .. last do
            if yields[row] > yields[leader] then
                leader <- row

        // The leader yields so readily that rounding would swamp its own change, so the rest are measured from it.
        let level = slacks[leader]
        let mutable total, pull, moved = 0.0, 0.0, 0.0

        for row in first..last do
            total <- total + yields[row]
            pull <- pull + yields[row] * (slacks[row] - level) - (if offsets.Length > 0 then offsets[row] else 0.0)

        let shift = pull / total
        change.Values[state] <- level + shift

        for row in first..last do
            slacks[row] <- slacks[row] - level - shift

            if row <> leader then
                shares[row] <- (if offsets.Length > 0 then offsets[row] else 0.0) - yields[row] * slacks[row]
                moved <- moved + shares[row]

        shares[leader] <- -moved

/// The solver for the given d of each row. The unit is a typical difference between costs. The damping adds
/// to the curvature of the planner's cost in each signal, in those units over the square of the signal's range.
let factor
    (goal: Goal)
    (unit: float)
    (damping: float)
    (interrupted: unit -> bool)
    (moments: Moment[])
    (yields: float[][])
    : LinearSolve =
    let model = moments[0].Slice.Model

    let discount, states, signals =
        model.Frame.Discount, model.Frame.StateCount, model.Coupling.Signals.Length

    let seen = moments[0].Misfits.Length
    let width = if goal.IsGame then seen else seen + signals

    let sizes =
        Conditions.ranges 0 model |> Array.map (fun (low, high) -> if high > low then high - low else 1.0)

    let units =
        Array.init width (fun index -> if index < seen then sizes[index] else unit / sizes[index - seen])

    let blank (moment: Moment) : Variables =
        { Shares = Array.zeroCreate moment.Excess.Length
          Slacks = Array.zeroCreate moment.Excess.Length
          Values = Array.zeroCreate states
          Signals = Array.zeroCreate seen }

    /// Fills in the changes that a guess brings, and gives how far it is from what they imply. Without offsets, the
    /// residuals of the conditions are left out too, which leaves the linear part.
    let pass (changes: Variables[]) (offsets: float[][] option) (guess: float[]) : float[] =
        let given =
            Array.init moments.Length (fun time ->
                Array.init width (fun index -> units[index] * guess[time * width + index]))

        let later (time: int) =
            if time + 1 < moments.Length then changes[time + 1].Values else Array.zeroCreate states

        for time in moments.Length - 1 .. -1 .. 0 do
            let moment, change, own = moments[time], changes[time], given[time]

            let next, prices, slacks, moves =
                Slice.beforeShocks (later time) moment.Slice, own[seen..], change.Slacks, moment.Slice.Moves

            Array.blit own 0 change.Signals 0 seen

            for row in 0 .. slacks.Length - 1 do
                slacks[row] <- Sparse.rowTimes row own moment.Reads + discount * Sparse.rowTimes row next moves

            if prices.Length > 0 then
                Dense.accumulate 1.0 (Sparse.times prices moment.Menu.Features) slacks

            if offsets.IsSome then
                Dense.accumulate 1.0 moment.Excess slacks

            choose moment.Menu.List yields[time] (if offsets.IsSome then offsets.Value[time] else [||]) change

        let misses = Array.copy guess
        let mutable masses = Array.zeroCreate states

        for time in 0 .. moments.Length - 1 do
            let moment, change, rowStates = moments[time], changes[time], moments[time].Menu.List.States
            let occupancy, misfit = Array.zeroCreate rowStates.Length, (if offsets.IsSome then 1.0 else 0.0)

            for row in 0 .. rowStates.Length - 1 do
                occupancy[row] <-
                    moment.Weights[rowStates[row]] * change.Shares[row] + masses[rowStates[row]] * moment.At.Shares[row]

            let imply (index: int) (value: float) =
                misses[time * width + index] <- misses[time * width + index] - value / units[index]

            Sparse.timesLeft occupancy moment.Menu.Features
            |> Array.iteri (fun signal sum -> imply signal (sum + misfit * moment.Misfits[signal]))

            for market in 0 .. seen - signals - 1 do
                misses[time * width + signals + market] <-
                    (Dense.dot moment.Markets[market].Slopes change.Signals + misfit * moment.Misfits[signals + market])
                    / moment.Markets[market].Span

            if not goal.IsGame then
                for signal, paid in Array.indexed (Sparse.timesLeft occupancy moment.Reads) do
                    if model.Coupling.IsTolled(goal, signal) then
                        let bent =
                            Sparse.rowTimes signal change.Signals moment.Sensitivity.Curvature.Value
                            + damping * units[seen + signal] * change.Signals[signal] / units[signal]

                        imply
                            (seen + signal)
                            (paid + bent + discount * Sparse.rowTimes signal (later time) moment.Sensitivity.Flows)

            masses <- Slice.push occupancy moment.Slice

            if moment.Slice.KernelVaries then
                Dense.accumulate 1.0 (Sparse.timesLeft change.Signals moment.Sensitivity.Flows) masses

        misses

    let space = KrylovSpace(pass (Array.map blank moments) None, interrupted)

    fun offsets ->
        let changes = Array.map blank moments
        let start = pass changes (Some offsets) (Array.zeroCreate (width * moments.Length))
        pass changes (Some offsets) (space.Solve(Dense.scale -1.0 start, Accuracy)) |> ignore
        changes
