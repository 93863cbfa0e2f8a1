/// Newton's method at temperature 0. On the right support, the actions that a state mixes must tie, which is a smooth
/// system. An action leaves the support when its probability would turn negative, and joins when it is the cheaper.
module internal Mfql.Core.Polish

/// The path's limit, as a station foretells it. A probability that falls with the temperature is left out.
let limitOf (station: Station) : Point =
    let point = station.Point
    let actions = point.Policy.Length / point.Masses.Length

    let kept (probability: float) (slope: float) =
        if slope < 0.5 * probability then probability else 0.0

    { point with
        Policy = Array.map2 kept point.Policy station.Slope.OfPolicy |> Homotopy.normalise actions
        Temperature = 0.0
    }

/// The largest error on the support, in units of the costs that are paid, plus the stationarity residual.
let private error (homotopy: Homotopy) (terms: Terms) : float =
    let paid = Chain.average terms.At.Policy terms.At.Costs
    let size = max (1e-6 * homotopy.Scale) (Dense.largest paid + Dense.largest terms.Point.Value)
    let errors = Array.map2 (fun probability error -> if probability > 0.0 then error else 0.0) terms.Point.Policy terms.Errors
    Dense.largest errors / size + Dense.total terms.Drift

/// In each state, the best action outside the support, if it beats those inside by more than rounding.
let private entrants (terms: Terms) : int[] =
    let actions = terms.At.Policy.ActionCount

    [|
        for state in 0 .. terms.Leaders.Length - 1 do
            let leader = terms.Leaders[state]
            let mutable best = leader

            for pair in state * actions .. (state + 1) * actions - 1 do
                if terms.Errors[pair] < terms.Errors[best] then
                    best <- pair

            let noise = 1e-13 * (abs terms.At.Costs[leader] + abs terms.Point.Value[state] + abs terms.Toll[state])

            if terms.Point.Policy[best] = 0.0 && terms.Errors[best] < terms.Errors[leader] - noise then
                best
    |]

/// The solution near a point, if it is found within some number of steps.
let run (homotopy: Homotopy) (effort: Effort) (limit: int) (start: Point) : Point option =
    let actions = homotopy.Model.Frame.ActionCount

    let rec examine (steps: int) (previous: float) (point: Point) =
        let terms = Newton.terms homotopy point
        let miss = error homotopy terms

        match entrants terms with
        | [||] when miss < 1e-15 || miss < 1e-10 && miss > previous / 4.0 -> Some point
        | [||] -> solve steps miss terms
        | joining ->
            let yields = Array.copy terms.Yield

            for pair in joining do
                yields[pair] <- yields[terms.Leaders[pair / actions]]

            solve steps infinity { terms with Yield = yields }

    and solve (steps: int) (miss: float) (terms: Terms) =
        if steps >= limit || not (effort.TryStep()) then
            if miss < 1e-10 then Some terms.Point else None
        else
            let point = terms.Point
            let step, _, _ = Jacobian(homotopy, terms).Solve()
            let leaves (pair: int) = point.Policy[pair] + step.OfPolicy[pair] < 0.0

            if not (Direction.isFinite step) then
                None
            elif Seq.exists leaves (seq { 0 .. point.Policy.Length - 1 }) then
                // The rest of this step counts on probabilities that cannot be had, so only the support changes.
                let staying pair probability = if leaves pair then 0.0 elif terms.Yield[pair] > 0.0 then max probability 1e-30 else 0.0
                let policy = Array.mapi staying point.Policy |> Homotopy.normalise actions
                solve (steps + 1) infinity (Newton.terms homotopy { point with Policy = policy })
            else
                examine (steps + 1) miss (Homotopy.move step point)

    solve 0 infinity (Newton.terms homotopy start)
