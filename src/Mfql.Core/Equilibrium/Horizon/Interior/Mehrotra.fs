/// Mehrotra's predictor and corrector: one step along the central path x·s = τ, from two solves of one linear system.
module internal Mfql.Core.Mehrotra

open System

/// A step goes at most this share of the way to the nearest bound.
[<Literal>]
let private ToBoundary = 0.99

/// The least slack that the linear system sees, as a share of the unit of costs. It acts as a proximal term, and keeps
/// the system within what elimination can resolve.
[<Literal>]
let private LeastSlack = 1e-9

/// The target τ stays above this share of the residuals. A point too near the bounds could no longer mend them.
[<Literal>]
let private Lag = 0.1

/// A predictor that gets less far than this overstates the second-order term, which is then scaled down.
[<Literal>]
let private ShortReach = 0.3

/// Σ w·x·s over all times, after a step of some length.
let private products (moments: Moment[]) (changes: Variables[]) (length: float) : float =
    let mutable total = 0.0

    for time in 0 .. moments.Length - 1 do
        let at, change, weights, states =
            moments[time].At, changes[time], moments[time].Weights, moments[time].Menu.List.States

        for row in 0 .. states.Length - 1 do
            let share, slack =
                at.Shares[row] + length * change.Shares[row], at.Slacks[row] + length * change.Slacks[row]

            total <- total + weights[states[row]] * share * slack

    total

/// Σ y·s over all times: what a best response within the menus saves at most, if the other conditions hold.
let gap (moments: Moment[]) : float =
    moments |> Array.sumBy (fun moment -> Dense.dot moment.Occupancy moment.At.Slacks)

/// How far the other conditions are from holding over all times, in costs.
let residual (unit: float) (moments: Moment[]) : float =
    let ofMoment (_: int) (moment: Moment) =
        let excesses =
            moment.Markets
            |> Array.mapi (fun index market -> moment.Misfits[moment.Prices.Length + index] / market.Span)

        let mutable total = unit * (Dense.total moment.Leaks + Dense.total excesses)

        for row in 0 .. moment.Excess.Length - 1 do
            let mutable error = abs moment.Excess[row]
            let reads = moment.Reads

            for entry in reads.Starts[row] .. reads.Starts[row + 1] - 1 do
                if reads.Columns[entry] < moment.Prices.Length then
                    error <- error + abs (reads.Values[entry] * moment.Misfits[reads.Columns[entry]])

            total <- total + moment.Occupancy[row] * error

        total

    Array.sum (Conditions.mapTimes ofMoment moments)

/// The longest step that leaves no share or slack negative.
let private room (moments: Moment[]) (changes: Variables[]) : float =
    let steepest (levels: float[]) (rises: float[]) =
        let mutable most = 0.0

        for row in 0 .. levels.Length - 1 do
            most <- Math.Max(most, -rises[row] / levels[row])

        most

    1.0
    / (Array.map2
        (fun moment (change: Variables) ->
            max (steepest moment.At.Shares change.Shares) (steepest moment.At.Slacks change.Slacks))
        moments
        changes
       |> Array.max)

/// The changes of the next step and its length, given a way to factor the linear system for the d of each row.
let step
    (factor: Moment[] -> float[][] -> LinearSolve option)
    (unit: float)
    (moments: Moment[])
    : (Variables[] * float) option =
    let floor = LeastSlack * unit

    let yields =
        moments
        |> Array.map (fun moment ->
            Array.map2 (fun share slack -> share / (slack + floor)) moment.At.Shares moment.At.Slacks)

    /// The changes that take each product x·s to a target, less a share of the second-order term of some earlier changes.
    let towards (solve: LinearSolve) (target: float) (trust: float) (earlier: Variables[]) =
        let offsetsOf (time: int) (moment: Moment) =
            let shares, slacks, offsets = moment.At.Shares, moment.At.Slacks, Array.zeroCreate moment.Excess.Length

            for row in 0 .. offsets.Length - 1 do
                let second = if trust = 0.0 then 0.0 else trust * earlier[time].Shares[row] * earlier[time].Slacks[row]
                offsets[row] <- (target - shares[row] * slacks[row] - second) / (slacks[row] + floor)

            offsets

        let changes = solve (Conditions.mapTimes offsetsOf moments)

        for moment, change in Array.zip moments changes do
            for row in 0 .. change.Slacks.Length - 1 do
                change.Slacks[row] <- change.Slacks[row] + floor * change.Shares[row] / moment.At.Shares[row]

        changes

    factor moments yields
    |> Option.map (fun solve ->
        let predicted = towards solve 0.0 0.0 [||]
        let reach, now = min 1.0 (room moments predicted), gap moments

        let weight =
            moments
            |> Array.sumBy (fun moment -> moment.Menu.List.States |> Array.sumBy (Array.get moment.Weights))

        let target =
            max (now * (products moments predicted reach / now) ** 3.0) (min now (Lag * residual unit moments))
            / weight

        let trust = if reach < ShortReach then reach else 1.0
        let corrected = towards solve target trust predicted
        corrected, min 1.0 (ToBoundary * room moments corrected))
