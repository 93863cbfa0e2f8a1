/// The model that a tally suggests near the centre of its stencil.
///
/// A cost is quadratic along each axis, and a power or the logarithm of the density. A probability is linear in both,
/// then cut at 0 and scaled with the others to sum to 1.
module internal Mfql.Core.EmpiricalFit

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

/// (ratioᵖ − 1)/p, which is the logarithm at p = 0.
let private boxCox (power: float) (ratio: float) : float =
    if power < 1e-3 then log (ratio + 1e-12)
    elif power = 1.0 then ratio - 1.0
    else (ratio ** power - 1.0) / power

/// The power p and the factor of the curve through three costs whose densities differ by a ratio: rise/drop = ratioᵖ.
let private densityCurve (ratio: float) (count: float) (contrast: Contrast) : struct (float * float) =
    let found = log (contrast.Rise / contrast.Drop) / log ratio
    let isCurved = System.Double.IsFinite found && abs (found - 1.0) > 1e-6

    let power =
        if isCurved then
            1.0 + credit count contrast * (System.Math.Clamp(found, 0.0, 3.0) - 1.0)
        else
            1.0

    struct (power, (contrast.Rise + contrast.Drop) / count / (boxCox power ratio - boxCox power (1.0 / ratio)))

let private cost (stencil: Stencil) (tally: Tally) : int -> int -> Crowd -> float =
    let actions, channels, axes = stencil.Frame.ActionCount, stencil.Channels, stencil.Axes

    let terms =
        tally.Contrasts
        |> Array.mapi (fun cell contrast ->
            let count = max 1.0 tally.Levels[cell / channels].Nudged

            if cell % channels < axes.Length then
                parabola count contrast
            else
                densityCurve stencil.Ratios[cell / channels / actions] count contrast)

    fun state action crowd ->
        let pair = state * actions + action
        let mutable total = tally.Levels[pair].Cost / tally.Levels[pair].Count

        for channel in 0 .. axes.Length - 1 do
            let struct (slope, bend) = terms[pair * channels + channel]
            let offset = Stencil.coordinate axes[channel] crowd stencil
            total <- total + offset * (slope + offset * bend / 2.0)

        if channels > axes.Length then
            let struct (power, factor) = terms[pair * channels + axes.Length]
            total <- total + factor * boxCox power (crowd.OwnMass / stencil.Centre[state])

        total

/// Each pair's successors, with a row of their probabilities at the centre and a row of their slopes for each channel.
let private rows (stencil: Stencil) (tally: Tally) (pair: int) : int[] * float[][] =
    let entries (row: int) (matrix: Sparse) =
        [| for entry in matrix.Starts[row] .. matrix.Starts[row + 1] - 1 -> matrix.Columns[entry], matrix.Values[entry] |]

    let arrivals = entries pair tally.Arrivals

    let diversions =
        List.init stencil.Channels (fun channel -> entries (pair * stencil.Channels + channel) tally.Diversions)

    let spread (total: float) (counts: (int * float)[]) =
        let found = dict counts

        arrivals
        |> Array.map (fun (target, _) -> if found.ContainsKey target then found[target] / total else 0.0)

    Array.map fst arrivals,
    Array.ofList (
        spread (Array.sumBy snd arrivals) arrivals
        :: List.map (spread (2.0 * tally.Levels[pair].Nudged)) diversions
    )

let private successors (stencil: Stencil) (state: int) (crowd: Crowd) (targets: int[], terms: float[][]) : Successor[] =
    let mutable weights = terms[0]

    for channel in 0 .. stencil.Channels - 1 do
        let offset =
            if channel < stencil.Axes.Length then
                Stencil.coordinate stencil.Axes[channel] crowd stencil
            else
                2.0 * (crowd.OwnMass / stencil.Centre[state] - 1.0)
                / (stencil.Ratios[state] - 1.0 / stencil.Ratios[state])

        weights <- Dense.along offset terms[channel + 1] weights

    let cut = weights |> Array.map (max 0.0)
    let kept = if Array.sum cut > 0.0 then cut else terms[0]
    let total = Array.sum kept
    Array.map2 (fun target weight -> { Next = target; Probability = weight / total }) targets kept

/// The fitted model. Where no nudge changed any count, its kernel is fixed.
let model (stencil: Stencil) (tally: Tally) : Model =
    let frame = stencil.Frame

    if tally.Levels |> Array.exists (fun level -> not (abs level.Cost < 1e290)) then
        Check.refuse "The costs are so large that their sums overflow. Divide them by a common factor."

    let table = Array.init tally.Levels.Length (rows stencil tally)

    let at (state: int) (action: int) (crowd: Crowd) =
        successors stencil state crowd table[state * frame.ActionCount + action]

    if Tally.looksFixed tally then
        let crowd = Frame.observe stencil.Centre frame
        Model.withFixedKernel frame (cost stencil tally) (fun state action -> at state action (crowd state))
    else
        Model.create frame (cost stencil tally) at
