/// Newton's method at temperature 0. On the right support, the actions that a state mixes must tie, which is a smooth
/// system. An action leaves the support when its probability would turn negative, and joins when it is the cheaper.
module internal Mfql.Core.Polish

/// The most Newton steps. From a good guess a few are enough, and from a bad one the path is the better way.
[<Literal>]
let private MostSteps = 12

/// An error this small is rounding.
[<Literal>]
let private Exact = 1e-15

/// An error this small will do, once it no longer falls fast.
[<Literal>]
let private Acceptable = 1e-10

/// An action joins only if it wins by this share of the terms of its cost-to-go.
[<Literal>]
let private EntryNoise = 1e-13

/// The least scaling that stands in for a tie, over the size of the costs.
[<Literal>]
let private TieScaling = 1e7

/// The scaling that stands in for an action outside the support, likewise.
[<Literal>]
let private OutsideScaling = 1e-8

/// The probability that marks an action as in the support before a step has given it any.
[<Literal>]
let private Foothold = 1e-30

/// The path's limit, as a point on it foretells it. A probability that falls with the temperature is left out.
let limitOf (reached: PathPoint) : Point =
    let point = reached.Point
    let actions = point.Policy.Length / point.Masses.Length

    let kept (probability: float) (slope: float) =
        if slope < 0.5 * probability then probability else 0.0

    { point with
        Policy = Array.map2 kept point.Policy reached.Slope.OfPolicy |> Policy.normalise actions
        Temperature = 0.0 }

/// The largest error on the support, each in the units of its own state, plus the stationarity residual.
let private error (homotopy: Homotopy) (terms: Terms) : float =
    let relative (pair: int) (error: float) =
        let state = pair / terms.At.Policy.ActionCount

        if terms.Point.Policy[pair] > 0.0 then
            error / (homotopy.Scale.OfState[state] + abs terms.At.Costs[pair] + abs terms.Point.Value[state])
        else
            0.0

    Dense.largest (Array.mapi relative terms.Errors) + Dense.total terms.Drift

/// In each state, the best action outside the support, if it beats those inside by more than rounding.
let private entrants (terms: Terms) : int[] =
    let actions = terms.At.Policy.ActionCount

    [| for state in 0 .. terms.Leaders.Length - 1 do
           let leader = terms.Leaders[state]
           let mutable best = leader

           for pair in state * actions .. (state + 1) * actions - 1 do
               if terms.Errors[pair] < terms.Errors[best] then
                   best <- pair

           let noise =
               EntryNoise
               * (abs (terms.At.Costs[best] - terms.At.Costs[leader])
                  + abs terms.Point.Value[state]
                  + abs terms.Toll.OfStates[state])
               + Dense.Rounding * abs terms.At.Costs[leader]

           if terms.Point.Policy[best] = 0.0 && terms.Errors[best] < terms.Errors[leader] - noise then
               best |]

/// Newton's step on a support, whose actions must tie.
///
/// A tie is an infinite scaling, and an action outside the support has none. Large and small scalings stand in for these,
/// which slows Newton's method by next to nothing and keeps the matrix regular: where ties leave the policy free, and
/// where the policy parts the states into classes whose masses only their costs can settle.
let private stepOn (tie: float) (support: bool[]) (homotopy: Homotopy) (terms: Terms) : Direction =
    let onSupport = Array.map2 (fun inside value -> if inside then value else 0.0) support

    let scalingOf (pair: int) (inside: bool) =
        let scale = homotopy.Scale.OfState[pair / terms.At.Policy.ActionCount]

        if inside then
            tie / scale
        elif homotopy.Scale.Contends[pair] && terms.At.Costs[pair] < infinity then
            OutsideScaling / scale
        else
            0.0

    let tied = { terms with Scaling = Array.mapi scalingOf support; Errors = onSupport terms.Errors }

    let step, _, _ = Jacobian(homotopy, tied).Solve()
    let changes = onSupport step.OfPolicy

    // What the small scalings moved stays with each state's leader, so that every row still sums to 1.
    for pair in 0 .. changes.Length - 1 do
        let leader = terms.Leaders[pair / terms.At.Policy.ActionCount]
        changes[leader] <- changes[leader] + (if support[pair] then 0.0 else step.OfPolicy[pair])

    { step with OfPolicy = changes }

/// The solution near a point, if a few steps find it. The point is known to resolve costs as small as a temperature, which
/// may be 1, and ties must be far sharper than that.
let run (homotopy: Homotopy) (effort: Effort) (temperature: float) (start: Point) : Point option =
    let tie = max TieScaling (sqrt TieScaling / temperature)

    let supportOf (point: Point) =
        point.Policy |> Array.map (fun probability -> probability > 0.0)

    let actions, coupling = homotopy.Model.Frame.ActionCount, homotopy.Model.Coupling
    // Where agents see only means, few states mix. An action then first tries to replace a state's one action, as in
    // policy iteration, and joins it only if the state changes its mind again.
    let mayReplace =
        Array.create
            start.Masses.Length
            (coupling.SharedCount = coupling.Signals.Length && not homotopy.Model.Frame.Sight.IsEverything)

    let rec examine (steps: int) (previous: float) (point: Point) =
        let terms = Newton.terms homotopy point
        let point, joining = terms.Point, entrants terms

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

        if miss < Exact || miss < Acceptable && miss > previous / 4.0 then Some point
        elif policy = point.Policy then solve steps miss support terms
        else solve steps miss support (Newton.terms homotopy { point with Policy = policy })

    and solve (steps: int) (miss: float) (support: bool[]) (terms: Terms) =
        if steps >= MostSteps || not (effort.TryStep()) then
            if miss < Acceptable then Some terms.Point else None
        else
            let point = terms.Point
            let step = stepOn tie support homotopy terms

            let leaving =
                Dense.along 1.0 step.OfPolicy point.Policy |> Array.map (fun probability -> probability < 0.0)

            if not (Direction.isFinite step) then
                None
            elif Array.contains true leaving then
                // The rest of this step counts on probabilities that cannot be had, so only the support changes.
                let weight (inside: bool) (leaves: bool) (probability: float) =
                    if inside && not leaves then max probability Foothold else 0.0

                let weights = Array.map3 weight support leaving point.Policy

                let narrowed = { point with Policy = Policy.normalise actions weights }

                solve (steps + 1) infinity (supportOf narrowed) (Newton.terms homotopy narrowed)
            else
                examine (steps + 1) miss (Homotopy.move step point)

    let first = Newton.terms homotopy start
    solve 0 infinity (supportOf first.Point) first
