/// The cost that tallies suggest near the centres of their stencils, as a formula whose coefficients are tables.
///
/// It is quadratic along each axis, and a power or the logarithm of the density and of each entry that the agent reads.
module internal Mfql.Core.EmpiricalCost

open System

/// How much of a bend to believe. The plan follows a curvature far beyond the stencil, so one that is within three
/// standard errors of 0 counts for nothing.
let private credit (count: float) (contrast: Contrast) : float =
    let bend = (contrast.Rise - contrast.Drop) / count
    let doubt = max 0.0 (contrast.BendSquares / count - bend * bend) / max 1.0 (count - 1.0)
    if bend * bend > 9.0 * doubt then 1.0 - 9.0 * doubt / (bend * bend) else 0.0

/// The slope and the curvature along an axis.
let private parabola (count: float) (contrast: Contrast) : struct (float * float) =
    struct ((contrast.Rise + contrast.Drop) / (2.0 * count),
            credit count contrast * (contrast.Rise - contrast.Drop) / count)

/// Below this power, a curve is the logarithm.
[<Literal>]
let private LeastPower = 1e-3

/// Added to a ratio, so that its logarithm and its slope are finite at an empty state.
[<Literal>]
let private Trace = 1e-12

/// (ratioᵖ − 1)/p, which is the logarithm at p = 0.
let private boxCox (power: float) (ratio: float) : float =
    if power < LeastPower then log (ratio + Trace)
    elif power = 1.0 then ratio - 1.0
    else (ratio ** power - 1.0) / power

/// The power p and the factor of the curve through three costs whose ratios r are in geometric progression, so that
/// rise/drop = ratioᵖ. A number that can be negative has no powers, and gets a line.
let private curve (local: Local) (pair: int) (count: float) (contrast: Contrast) : struct (float * float) =
    match local.Channel.SignalOf pair with
    | signal when signal < 0 || local.Ratios[signal] = 1.0 -> struct (1.0, 0.0)
    | signal ->
        let ratio = local.Ratios[signal]
        let found = log (contrast.Rise / contrast.Drop) / log ratio
        let isPositive = local.Levels[signal] >= (1.0 - Trace) * local.Scales[signal]
        let isCurved = isPositive && Double.IsFinite found && abs (found - 1.0) > 1e-6

        let power =
            if isCurved then
                1.0 + credit count contrast * (Math.Clamp(found, 0.0, 3.0) - 1.0)
            else
                1.0

        struct (power, (contrast.Rise + contrast.Drop) / count / (boxCox power ratio - boxCox power (1.0 / ratio)))

let private zero: Term = Term.constant 0.0

let private sum (terms: Term list) : Term =
    match terms |> List.filter (fun term -> Term.(|Number|_|) term <> Some 0.0) with
    | [] -> zero
    | kept -> Term.reduce "+" (Array.ofList kept)

/// A product. What no sample has shown is left out of the formula, so that the solver does not follow it.
let private times (first: Term) (second: Term) : Term =
    match first, second with
    | Term.Number 0.0, _
    | _, Term.Number 0.0 -> zero
    | _ -> Term.named "*" [| first; second |]

let private lookUp (index: Term) (values: float[]) : Term =
    if Array.forall ((=) values[0]) values then
        Term.constant values[0]
    else
        Term.apply
            (Primitive.custom Regularity.Discontinuous (Func<float, float>(fun place -> values[int place])) null)
            [| index |]

/// Makes the terms that look numbers up.
[<Sealed>]
type private Tables(outline: Outline) =
    let frame, pairs = outline.Frame, outline.PairCount

    let numbered (side: Reads) (count: int) =
        Term.coordinate side 1 (Array.init count float)

    let within (outer: Term) (count: int) (inner: Term) =
        sum [ times outer (Term.constant (float count)); inner ]

    let pair =
        within (numbered Reads.State frame.StateCount) frame.ActionCount (numbered Reads.Action frame.ActionCount)

    let timedPair = if outline.Times = 1 then pair else within Term.time pairs pair

    member _.ByTime(value: int -> float) : Term =
        lookUp Term.time (Array.init outline.Times value)

    member _.ByPair(value: int -> float) : Term = lookUp pair (Array.init pairs value)

    member _.ByTimeAndPair(value: int -> int -> float) : Term =
        lookUp timedPair (Array.init (outline.Times * pairs) (fun index -> value (index / pairs) (index % pairs)))

let private sumTerm (outline: Outline) (index: int) : Term =
    if index >= outline.Shared.Length then
        Term.call (Func<int, int, Crowd, float>(fun _ _ crowd -> crowd.Mass(index - outline.Shared.Length)))
    else
        let place = outline.Shared[index]
        let mean = Outline.meanAt place outline.Frame

        if place = mean then
            Term.read (Aggregate.Mean mean)
        else
            Term.entry mean (Term.constant (float (place - outline.Frame.Layout.Firsts[mean])))

/// The number that each pair reads of a local channel.
let private localTerm (tables: Tables) (frame: Frame) (local: Local) : Term =
    let firsts = frame.Layout.Firsts

    let entryOf (mean: int) (pair: int) =
        let place = local.Channel.SignalOf pair

        if place >= firsts[mean] && place < firsts[mean + 1] then
            float (place - firsts[mean])
        else
            -1.0

    if local.IsDensity then
        Term.read Aggregate.Density
    else
        sum
            [ for mean in local.Channel.Signals |> Array.map (fun place -> Outline.meanAt place frame) |> Array.distinct ->
                  Term.entry mean (tables.ByPair(entryOf mean)) ]

/// The fitted cost, given the stencil and the tally of each time.
let term (stencils: Stencil[]) (tallies: Tally[]) : Term =
    let outline = stencils[0].Outline
    let tables = Tables outline

    let nudged (time: int) (pair: int) =
        max 1.0 tallies[time].Levels[pair].Nudged

    let contrast (time: int) (pair: int) (channel: int) =
        tallies[time].Contrasts[pair * stencils[time].Channels + channel]

    let changes =
        stencils[0].Sums
        |> Array.mapi (fun index _ ->
            sum [ sumTerm outline index; tables.ByTime(fun time -> -stencils[time].Sums[index]) ])

    let alongAxis (axis: int) =
        let has (time: int) = axis < stencils[time].Axes.Length

        let weight (index: int) (time: int) =
            if has time then stencils[time].Axes[axis].Weights[index] else 0.0

        let offset =
            sum [ for index, change in Array.indexed changes -> times (tables.ByTime(weight index)) change ]

        let fitted (time: int) (pair: int) =
            if has time then
                parabola (nudged time pair) (contrast time pair axis)
            else
                struct (0.0, 0.0)

        let slope = tables.ByTimeAndPair(fun time pair -> let struct (slope, _) = fitted time pair in slope)

        let halfBend =
            tables.ByTimeAndPair(fun time pair -> let struct (_, bend) = fitted time pair in bend / 2.0)

        times offset (sum [ slope; times offset halfBend ])

    let alongLocal (index: int) =
        let curves =
            stencils
            |> Array.mapi (fun time stencil ->
                Array.init outline.PairCount (fun pair ->
                    curve
                        stencil.Locals[index]
                        pair
                        (nudged time pair)
                        (contrast time pair (stencil.Axes.Length + index))))

        let ofCurve (value: float -> float -> float) =
            tables.ByTimeAndPair(fun time pair -> let struct (power, factor) = curves[time][pair] in value power factor)

        let ofSignal (value: float -> float -> float) =
            tables.ByTimeAndPair(fun time pair ->
                let local = stencils[time].Locals[index]
                let signal = local.Channel.SignalOf pair

                if signal < 0 || local.Scales[signal] = 0.0 then
                    0.0
                else
                    value local.Levels[signal] local.Scales[signal])

        let scaled =
            times (ofSignal (fun _ scale -> 1.0 / scale)) (localTerm tables outline.Frame stencils[0].Locals[index])

        let ratio = sum [ scaled; ofSignal (fun level scale -> 1.0 + Trace - level / scale) ]
        let less (term: Term) = sum [ term; Term.constant -1.0 ]

        // A curve counts only at the pairs that have it, since it need not be defined at the others.
        let where (holds: float -> bool) (scale: float -> float) (shape: Term) =
            let factor = ofCurve (fun power factor -> if holds power then factor * scale power else 0.0)
            Term.named "if" [| factor; times factor shape; zero |]

        sum
            [ where ((=) 1.0) (fun _ -> 1.0) (less ratio)
              where (fun power -> power < LeastPower) (fun _ -> 1.0) (Term.named "log" [| ratio |])
              where
                  (fun power -> power >= LeastPower && power <> 1.0)
                  (fun power -> 1.0 / power)
                  (less (Term.named "^" [| ratio; ofCurve (fun power _ -> power) |])) ]

    sum
        [ tables.ByTimeAndPair(fun time pair ->
              tallies[time].Levels[pair].Cost / max 1.0 tallies[time].Levels[pair].Count)
          yield! List.init (stencils |> Array.map _.Axes.Length |> Array.max) alongAxis
          yield! List.init stencils[0].Locals.Length alongLocal ]
