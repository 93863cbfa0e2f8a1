namespace Mfql.Core

/// Counts Newton steps against a budget, and asks the caller before each whether to go on.
[<Sealed>]
type internal Effort(budget: int64, interrupted: unit -> bool) =
    let mutable spent = 0L
    let mutable halt: StopReason option = None

    member _.Spent: int64 = spent

    /// Why a step was refused, once one has been.
    member _.Halt: StopReason option = halt

    /// Counts the steps that an earlier run took.
    member _.Resume(steps: int64) : unit = spent <- spent + steps

    /// Asks the caller, within a step, whether to stop.
    member _.IsInterrupted() : bool =
        if halt.IsNone && interrupted () then
            halt <- Some StopReason.Interrupted

        halt = Some StopReason.Interrupted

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
    /// Moves this rare do not join two groups. Newton's method could not resolve their flow, so it keeps each group's mass.
    [<Literal>]
    let private Rare = 1e-11

    /// Below this temperature the toll takes differences of the fourth order.
    [<Literal>]
    let private SharpToll = 1e-6

    /// Costs this many times their differences would round away the tiny nudge of a one-point slope.
    [<Literal>]
    let private HighLevel = 1e5

    /// The share of its prior that every action is given where `allowed` reads the population.
    [<Literal>]
    let private Foothold = 1e-9

    let private groupsOf (masses: float[]) (kernel: Kernel) : Groups =
        let parents = Array.init masses.Length id

        let rec root (state: int) =
            parents[state] <- parents[parents[state]]

            if parents[state] = state then state else root parents[state]

        for state in 0 .. masses.Length - 1 do
            for entry in
                kernel.Starts[state * kernel.ActionCount] .. kernel.Starts[(state + 1) * kernel.ActionCount] - 1 do
                let first, second = root state, root kernel.Targets[entry]

                if kernel.Probabilities[entry] < Rare then ()
                elif masses[first] >= masses[second] then parents[second] <- first
                else parents[first] <- second

        let anchors = Array.init masses.Length id |> Array.filter (fun state -> parents[state] = state)

        { Of = Array.init masses.Length (fun state -> System.Array.BinarySearch(anchors, root state))
          Anchors = anchors }

    /// The terms at a point. At temperature 0 the scalings are infinite or 0, and the probabilities stand in for them.
    let terms (homotopy: Homotopy) (point: Point) : Terms =
        let frame = homotopy.Model.Frame
        let actions = frame.ActionCount
        let blend = Homotopy.blend point.Temperature homotopy
        let future = Dense.scale blend.Discount point.Value

        // An action that the prices have just brought within reach needs a probability to start from.
        let offered =
            if frame.Feasible.IsSome && point.Temperature > 0.0 then
                Dense.along (Foothold * min 1.0 point.Temperature) homotopy.Prior.Probabilities point.Policy
                |> Policy.ofWeights actions
            else
                Policy(actions, point.Policy)

        let at = Stage.seeing (Homotopy.seen point homotopy) false offered homotopy.Model
        let policy, point = at.Policy, { point with Policy = at.Policy.Probabilities }

        let isHigh (cost: float) (scale: float) = abs cost > HighLevel * scale

        // In the game, slopes only steer the steps. The toll is part of the equations, and must be sharp at their end.
        let points =
            if homotopy.Goal.IsGame then
                (if Array.exists2 isHigh (Chain.average policy at.Costs) homotopy.Scale.OfState then
                     2
                 else
                     1)
            elif point.Temperature > SharpToll then
                2
            else
                4

        let sensitivity = Sensitivity.ofStage points point.Masses future at
        let toll = Toll.ofPrices homotopy.Goal at sensitivity.Prices
        let truth = 1.0 - blend.BeliefWeight
        let costs = Toll.addPairs { toll with OfPairs = Dense.scale truth toll.OfPairs } at.Costs

        let slack, scalings = Array.zeroCreate point.Policy.Length, Array.zeroCreate point.Policy.Length

        let leaders = Array.init frame.StateCount (fun state -> state * actions)

        for pair in 0 .. slack.Length - 1 do
            let state, probability = pair / actions, point.Policy[pair]

            if probability > 0.0 then
                let heat = homotopy.Scale.OfState[state] * point.Temperature
                slack[pair] <- heat * homotopy.Prior.Probabilities[pair] / probability
                scalings[pair] <- if slack[pair] > 0.0 then probability / slack[pair] else probability

            if scalings[pair] > scalings[leaders[state]] then
                leaders[state] <- pair

        let groups, chain = groupsOf point.Masses at.Kernel, Stage.chain at

        // Each error is its leader's plus a difference, and costs are measured from the anchor's, so no level rounds them.
        let leading =
            leaders
            |> Array.mapi (fun state leader ->
                costs[leader] - costs[leaders[groups.Anchors[groups.Of[state]]]]
                + Kernel.expect future state (leader % actions) at.Kernel
                + truth * toll.OfStates[state]
                - point.Value[state]
                - slack[leader])

        let error (pair: int) (excess: float) =
            let state = pair / actions

            excess - (slack[pair] - slack[leaders[state]])
            + (leading[state] - leading[groups.Anchors[groups.Of[state]]])

        let excess = Backup.relative blend.Discount costs at.Kernel (CostToGo.Of point.Value) leaders

        { Point = point
          Blend = blend
          At = at
          Groups = groups
          Chain = chain
          Sensitivity = sensitivity
          Toll = toll
          Slack = slack
          Errors = Array.mapi error excess.Entries
          Drift = Chain.drift point.Masses chain
          Scaling = scalings
          Leaders = leaders }
