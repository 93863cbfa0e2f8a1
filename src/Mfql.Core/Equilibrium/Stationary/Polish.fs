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
        Policy = Array.map2 kept point.Policy station.Slope.OfPolicy |> Policy.normalise actions
        Temperature = 0.0 }

/// The largest error on the support, in units of the costs that are paid, plus the stationarity residual.
let private error (homotopy: Homotopy) (terms: Terms) : float =
    let paid = Chain.average terms.At.Policy terms.At.Costs

    let size = max (1e-6 * homotopy.Scale) (Dense.largest paid + Dense.largest terms.Point.Value)

    let errors =
        Array.map2 (fun probability error -> if probability > 0.0 then error else 0.0) terms.Point.Policy terms.Errors

    Dense.largest errors / size + Dense.total terms.Drift

/// In each state, the best action outside the support, if it beats those inside by more than rounding.
let private entrants (terms: Terms) : int[] =
    let actions = terms.At.Policy.ActionCount

    [| for state in 0 .. terms.Leaders.Length - 1 do
           let leader = terms.Leaders[state]
           let mutable best = leader

           for pair in state * actions .. (state + 1) * actions - 1 do
               if terms.Errors[pair] < terms.Errors[best] then
                   best <- pair

           let noise = 1e-13 * (abs terms.At.Costs[leader] + abs terms.Point.Value[state] + abs terms.Toll[state])

           if terms.Point.Policy[best] = 0.0 && terms.Errors[best] < terms.Errors[leader] - noise then
               best |]

/// Newton's step on a support, whose actions must tie.
///
/// A tie is an infinite yield, and an action outside the support has none. Large and small yields stand in for these,
/// which slows Newton's method by next to nothing and keeps the matrix regular: where ties leave the policy free, and
/// where the policy parts the states into classes whose masses only their costs can settle.
let private stepOn (support: bool[]) (homotopy: Homotopy) (terms: Terms) : Direction =
    let onSupport = Array.map2 (fun inside value -> if inside then value else 0.0) support

    let yieldOf (inside: bool) (cost: float) =
        if inside then 1e7 / homotopy.Scale
        elif cost < infinity then 1e-8 / homotopy.Scale
        else 0.0

    let tied =
        { terms with
            Yield = Array.map2 yieldOf support terms.At.Costs
            Errors = onSupport terms.Errors }

    let step, _, _ = Jacobian(homotopy, tied).Solve()
    let changes = onSupport step.OfPolicy

    // What the small yields moved stays with each state's leader, so that every row still sums to 1.
    for pair in 0 .. changes.Length - 1 do
        let leader = terms.Leaders[pair / terms.At.Policy.ActionCount]
        changes[leader] <- changes[leader] + (if support[pair] then 0.0 else step.OfPolicy[pair])

    { step with OfPolicy = changes }

/// The solution near a point, if it is found within some number of steps.
let run (homotopy: Homotopy) (effort: Effort) (limit: int) (start: Point) : Point option =
    let supportOf (point: Point) =
        point.Policy |> Array.map (fun probability -> probability > 0.0)

    let actions = homotopy.Model.Frame.ActionCount
    // Where agents see only means, few states mix. An action then first tries to replace a state's one action, as in
    // policy iteration, and joins it only if the state changes its mind again.
    let mayReplace = Array.create start.Masses.Length homotopy.Model.Frame.Sight.IsMeans

    let rec examine (steps: int) (previous: float) (point: Point) =
        let terms = Newton.terms homotopy point
        let joining = entrants terms

        let miss = if joining.Length = 0 then error homotopy terms else infinity

        let policy, support = Array.copy point.Policy, supportOf point

        for pair in joining do
            let leader = terms.Leaders[pair / actions]
            support[pair] <- true

            if mayReplace[pair / actions] && policy[leader] = 1.0 then
                mayReplace[pair / actions] <- false
                support[leader] <- false
                policy[leader] <- 0.0
                policy[pair] <- 1.0

        if miss < 1e-15 || miss < 1e-10 && miss > previous / 4.0 then Some point
        elif policy = point.Policy then solve steps miss support terms
        else solve steps miss support (Newton.terms homotopy { point with Policy = policy })

    and solve (steps: int) (miss: float) (support: bool[]) (terms: Terms) =
        if steps >= limit || not (effort.TryStep()) then
            if miss < 1e-10 then Some terms.Point else None
        else
            let point = terms.Point
            let step = stepOn support homotopy terms

            let leaving =
                Dense.along 1.0 step.OfPolicy point.Policy |> Array.map (fun probability -> probability < 0.0)

            if not (Direction.isFinite step) then
                None
            elif Array.contains true leaving then
                // The rest of this step counts on probabilities that cannot be had, so only the support changes.
                let weight (inside: bool) (leaves: bool) (probability: float) =
                    if inside && not leaves then max probability 1e-30 else 0.0

                let weights = Array.map3 weight support leaving point.Policy

                let narrowed = { point with Policy = Policy.normalise actions weights }

                solve (steps + 1) infinity (supportOf narrowed) (Newton.terms homotopy narrowed)
            else
                examine (steps + 1) miss (Homotopy.move step point)

    solve 0 infinity (supportOf start) (Newton.terms homotopy start)
