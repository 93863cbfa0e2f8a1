namespace Mfql.Core

/// Counts Newton steps against a budget, and asks the caller before each whether to go on.
[<Sealed>]
type internal Effort(budget: int64, interrupted: unit -> bool) =
    let mutable spent = 0L
    let mutable halt: StopReason option = None

    member _.Spent: int64 = spent

    /// Why a step was refused, once one has been.
    member _.Halt: StopReason option = halt

    /// Whether one more step may be taken. If so, it is counted.
    member _.TryStep() : bool =
        if halt.IsNone then
            if interrupted () then halt <- Some StopReason.Interrupted
            elif spent >= budget then halt <- Some StopReason.Budget
            else spent <- spent + 1L

        halt.IsNone

/// Evaluates the homotopy's equations at a point, ready for Newton's method.
[<RequireQualifiedAccess>]
module internal Newton =
    let private groupsOf (masses: float[]) (kernel: Kernel) : Groups =
        let parents = Array.init masses.Length id

        let rec root (state: int) =
            parents[state] <- parents[parents[state]]

            if parents[state] = state then state else root parents[state]

        for state in 0 .. masses.Length - 1 do
            for entry in
                kernel.Starts[state * kernel.ActionCount] .. kernel.Starts[(state + 1) * kernel.ActionCount] - 1 do
                let first, second = root state, root kernel.Targets[entry]

                if masses[first] >= masses[second] then
                    parents[second] <- first
                else
                    parents[first] <- second

        let anchors = Array.init masses.Length id |> Array.filter (fun state -> parents[state] = state)

        { Of = Array.init masses.Length (fun state -> System.Array.BinarySearch(anchors, root state))
          Anchors = anchors }

    /// The terms at a point. At temperature 0 the yields are infinite or 0, and the probabilities stand in for them.
    let terms (homotopy: Homotopy) (point: Point) : Terms =
        let frame = homotopy.Model.Frame
        let actions = frame.ActionCount
        let blend = Homotopy.blend point.Temperature homotopy
        let policy = Policy(actions, point.Policy)
        let future = Dense.scale blend.Discount point.Value

        let at = Sensitivity.snapshot (Homotopy.seen point homotopy) policy future homotopy.Model

        // In the game, slopes only steer the steps. The toll is part of the equations, and must be sharp at their end.
        let points =
            if not homotopy.Tolled then 1
            elif point.Temperature > 1e-6 then 2
            else 4

        let slopes = Sensitivity.channels frame |> Array.map (Sensitivity.slope points at)

        let effect (slope: Slope) =
            let share (state: int) =
                if slope.Channel.IsDensity then point.Masses[state] / at.Masses[state] else 1.0

            slope.Channel, Chain.average policy slope.Q |> Array.mapi (fun state mean -> share state * mean)

        let toll = Toll.ofEffects point.Masses frame (if homotopy.Tolled then Array.map effect slopes else [||])

        let slack, yields = Array.zeroCreate point.Policy.Length, Array.zeroCreate point.Policy.Length

        let leaders = Array.init frame.StateCount (fun state -> state * actions)

        let errors = Dense.along 1.0 (Sparse.times future (Kernel.rows at.Kernel)) at.Costs

        for pair in 0 .. errors.Length - 1 do
            let state, probability = pair / actions, point.Policy[pair]

            if probability > 0.0 then
                slack[pair] <- homotopy.Scale * point.Temperature * homotopy.Habit.Probabilities[pair] / probability

                yields[pair] <- if slack[pair] > 0.0 then probability / slack[pair] else probability

            if yields[pair] > yields[leaders[state]] then
                leaders[state] <- pair

            errors[pair] <- errors[pair] + (1.0 - blend.Trust) * toll[state] - point.Value[state] - slack[pair]

        let groups = groupsOf point.Masses at.Kernel
        let gains = groups.Anchors |> Array.map (fun anchor -> errors[leaders[anchor]])

        { Point = point
          Blend = blend
          At = at
          Groups = groups
          Shared = slopes |> Array.filter (fun slope -> not slope.Channel.IsDensity)
          Local = slopes |> Array.tryFind _.Channel.IsDensity
          Toll = toll
          Slack = slack
          Errors = errors |> Array.mapi (fun pair error -> error - gains[groups.Of[pair / actions]])
          Drift = Chain.drift point.Masses at.Chain
          Yield = yields
          Leaders = leaders }
