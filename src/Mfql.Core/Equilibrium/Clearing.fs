/// Finds the unknown prices that clear markets, by the method of multipliers.
///
/// Against fixed prices, demand is a staircase, and its root needs agents who mix. So each round solves an ordinary game
/// in which every price reacts to its own excess, p = anchor + gain·excess, and the next round is anchored at that p.
/// Once the prices stand still, the excess is 0.
module internal Mfql.Core.Clearing

open System

/// The excess that counts as 0, as a share of its range over the bracket, and at most in absolute terms.
[<Literal>]
let private Cleared = 1e-9

/// Where the excess is large, it need not fall below this share of its range.
[<Literal>]
let private Rounding = 1e-12

/// Each round divides the excess by about its stiffness. A stiff game is harder to solve, so the stiffness starts at 1, grows
/// by this factor after a round that is solved, and falls by its square after one that is not.
[<Literal>]
let private Stiffening = 5.0

/// The greatest stiffness. Past it, a round gains digits faster than its game can be solved.
[<Literal>]
let private Stiffest = 1000.0

/// The most rounds.
[<Literal>]
let private Rounds = 16

/// The most passes over the unknowns, where one's excess reads another.
[<Literal>]
let private Passes = 50

/// How much an excess falls from one end of its bracket to the other. Where they tell nothing, a price is taken to rise with it.
let fall (atLow: float, atHigh: float) : float =
    if atLow <> atHigh then atLow - atHigh else max (abs atLow) 1.0

/// The most excess that a solution may leave, given how much it falls over the bracket.
let limit (tolerance: float option) (fall: float) : float =
    defaultArg tolerance (max (Cleared * min 1.0 (abs fall)) (Rounding * abs fall))

/// What each unknown must make vanish.
let excess (frame: Frame) (field: MeanField) : float[] =
    frame.Unknowns |> Array.map (fun unknown -> unknown.Zero(field.Crowd 0))

/// The greatest excess of any unknown at any time.
let residual (frame: Frame) (fields: MeanField[]) : float =
    fields |> Array.collect (excess frame) |> Dense.largest

let prices (frame: Frame) (field: MeanField) : float[] =
    Array.sub field.Aggregates frame.MeanCount frame.Unknowns.Length

/// The model whose unknowns have given values at each time.
let given (values: float[][]) (model: CompiledModel) : CompiledModel =
    model.WithFrame { model.Frame with Pricing = fun field -> values[field.Time] }

/// The prices that solve p = anchor + gain·excess(p) within their brackets, one after another.
let private reacting (frame: Frame) (anchors: float[][]) (gains: float[]) (field: MeanField) : float[] =
    let trial = { field with Aggregates = Array.copy field.Aggregates }
    anchors[field.Time].CopyTo(trial.Aggregates, frame.MeanCount)

    let settle (index: int) (unknown: Unknown) =
        let place = frame.MeanCount + index

        let reaction (price: float) =
            trial.Aggregates[place] <- price

            Math.Clamp(
                anchors[field.Time][index] + gains[index] * unknown.Zero(trial.Crowd 0),
                unknown.Low,
                unknown.High
            )

        let rec bisect (low: float) (high: float) =
            match (low + high) / 2.0 with
            | middle when high - low <= Dense.Rounding * (unknown.High - unknown.Low) || middle = low || middle = high ->
                middle
            | middle when reaction middle > middle -> bisect middle high
            | middle -> bisect low middle

        let before = trial.Aggregates[place]
        let direct = reaction before
        let price = if reaction direct = direct then direct else bisect unknown.Low unknown.High
        trial.Aggregates[place] <- price
        price <> before

    let mutable passes = if frame.Unknowns.Length = 1 then 1 else Passes

    while passes > 0 do
        passes <- if Array.mapi settle frame.Unknowns |> Array.contains true then passes - 1 else 0

    prices frame trial

/// Refuses a bracket at both ends of which the excess has one sign.
let requireRoot (unknown: Unknown) (time: int option) (atLow: float) (atHigh: float) : unit =
    if atLow * atHigh > 0.0 then
        let sign = if atLow > 0.0 then "positive" else "negative"
        let moment = time |> Option.map (sprintf " at t = %d") |> Option.defaultValue ""

        FormattableString.Invariant
            $"No {unknown.Name} between {unknown.Low} and {unknown.High} clears its market{moment}: what must vanish is {sign} ({atLow:G4}) at {unknown.Low}, and {sign} ({atHigh:G4}) at {unknown.High}. Widen the range, or check that formula."
        |> Check.refuse

/// Solves a game with unknowns, given a solver for games without. That solver is told whether a rough answer will do,
/// and is offered the last one as a start.
let solve
    (tolerance: float option)
    (horizon: int option)
    (fieldsOf: 'T -> MeanField[])
    (solveGame: bool -> 'T option -> CompiledModel -> ExactOutcome<'T>)
    (model: CompiledModel)
    : ExactOutcome<'T> =
    let frame, times = model.Frame, 1 + defaultArg horizon 0
    let middle = frame.Unknowns |> Array.map (fun unknown -> (unknown.Low + unknown.High) / 2.0)

    let excessAt (values: float[][]) =
        fieldsOf (solveGame true None (given values model)).Best |> Array.map (excess frame)

    let ends =
        frame.Unknowns
        |> Array.mapi (fun index unknown ->
            let at (price: float) =
                excessAt (Array.create times (Array.updateAt index price middle))
                |> Array.averageBy (Array.item index)

            at unknown.Low, at unknown.High)

    if horizon.IsNone && ends.Length = 1 then
        ends[0] ||> requireRoot frame.Unknowns[0] None

    let falls = Array.map fall ends

    let slopes =
        (frame.Unknowns, falls) ||> Array.map2 (fun unknown fall -> (unknown.High - unknown.Low) / fall)

    let limits = falls |> Array.map (limit tolerance)

    let misses (fields: MeanField[]) =
        [ for field in fields do
              for index, value in Array.indexed (excess frame field) do
                  if abs value > limits[index] then
                      field.Time, index, value ]

    /// A price that sits at an end of its bracket, with an excess left, may have no root.
    let requireRoots (fields: MeanField[]) =
        let values = Array.map (prices frame) fields

        for time, index, value in misses fields do
            let unknown, price = frame.Unknowns[index], values[time][index]

            if price = unknown.Low || price = unknown.High then
                let opposite =
                    Array.updateAt index (if price = unknown.Low then unknown.High else unknown.Low) values[time]

                let other = (excessAt (Array.updateAt time opposite values)).[time].[index]

                (if price = unknown.Low then value, other else other, value)
                ||> requireRoot unknown (horizon |> Option.map (fun _ -> time))

    let rec rounds (left: int) (stiffness: float) (steps: int64) (last: 'T option) (anchors: float[][]) =
        let pricing = reacting frame anchors (Dense.scale stiffness slopes)
        let outcome = solveGame false last (model.WithFrame { frame with Pricing = pricing })
        let fields, spent = fieldsOf outcome.Best, { outcome with Steps = steps + outcome.Steps }
        let next = Array.map (prices frame) fields

        if outcome.StopReason.IsInterrupted || outcome.StopReason.IsBudget then
            spent
        elif (misses fields).IsEmpty then
            { spent with
                Alternatives = outcome.Alternatives |> List.filter (fieldsOf >> misses >> List.isEmpty) }
        elif left > 1 && not outcome.StopReason.IsConverged then
            rounds (left - 1) (stiffness / Stiffening / Stiffening) spent.Steps last anchors
        elif
            left = 1
            || Array.forall2 (fun one other -> Dense.largest (Dense.minus one other) = 0.0) next anchors
        then
            if outcome.StopReason.IsConverged then
                requireRoots fields

            { spent with StopReason = StopReason.Stalled; Alternatives = [] }
        else
            rounds (left - 1) (min Stiffest (Stiffening * stiffness)) spent.Steps (Some outcome.Best) next

    let secant (index: int) (unknown: Unknown) =
        Math.Clamp(unknown.Low + slopes[index] * fst ends[index], unknown.Low, unknown.High)

    rounds Rounds 1.0 0L None (Array.create times (Array.mapi secant frame.Unknowns))
