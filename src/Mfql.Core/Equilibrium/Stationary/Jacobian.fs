namespace Mfql.Core

/// The states that can reach one another's company under some actions. No mass passes between two such groups.
[<NoEquality; NoComparison>]
type internal Groups =
    {
        /// The group of each state.
        Of: int[]
        /// The state of most mass in each group.
        Anchors: int[]
    }

/// The homotopy's terms at one point.
[<NoEquality; NoComparison>]
type internal Terms =
    {
        Point: Point
        Blend: Blend
        At: Snapshot
        Groups: Groups
        /// The slope along each shared channel.
        Shared: Slope[]
        /// The slope along the density, if the model sees it.
        Local: Slope option
        /// The toll, before the factor 1 − θ.
        Toll: float[]
        /// s(x, a) = τ·w/π.
        Slack: float[]
        /// g + f + βPU − U − gain − s for each state and action, which is 0 at a solution.
        Errors: float[]
        /// μPᵖ − μ.
        Drift: float[]
        /// π/s: how fast each probability falls as the action's cost rises.
        Scaling: float[]
        /// The action of greatest scaling in each state, as a pair. It takes up what the others give or take.
        Leaders: int[]
    }

/// The homotopy's equations, linearised, as one sparse matrix.
///
/// The change of the policy is eliminated state by state: δπ(a) = −scaling(a)·(q(a) − q̄), where q is the change in an
/// action's excess cost and q̄ is its mean weighted by scaling. That leaves δU and δμ at each state; a gain and a spare
/// unknown for each group, which pin the level of U and the group's mass; and a border of each shared channel's value and
/// price. Two more columns hold the derivative in log τ and the errors.
[<Sealed>]
type internal Jacobian(homotopy: Homotopy, terms: Terms) =
    let at, blend, masses, groups = terms.At, terms.Blend, terms.Point.Masses, terms.Groups

    let frame = homotopy.Model.Frame

    let states, actions, channels = frame.StateCount, frame.ActionCount, terms.Shared.Length

    let kernel = Kernel.rows at.Kernel
    let features = Sensitivity.features frame
    let truth = 1.0 - blend.BeliefWeight

    let value (state: int) = 2 * state
    let mass (state: int) = 2 * state + 1
    let gain (group: int) = 2 * (states + group)
    let spare (group: int) = 2 * (states + group) + 1
    let level (channel: int) = gain groups.Anchors.Length + channel
    let price (channel: int) = level channels + channel
    let temperature = if homotopy.Tolled then price channels else level channels
    let errors = temperature + 1

    /// At temperature 0, a chain with several closed classes would make the matrix singular without this.
    let regulariser = if terms.Point.Temperature = 0.0 then 1e-9 else 0.0

    /// Adds a multiple of the change in the mass that the model sees at a state.
    let addSeen (row: RowBuilder) (state: int) (factor: float) =
        row.Add(mass state, factor * truth)
        row.Add(temperature, factor * blend.BeliefWeightRate * (homotopy.Belief[state] - masses[state]))

    /// Adds a multiple of the change in βU at a state.
    let addFuture (row: RowBuilder) (state: int) (factor: float) =
        row.Add(value state, factor * blend.Discount)
        row.Add(temperature, factor * blend.DiscountRate * terms.Point.Value[state])

    /// q, with a row for each state and action.
    let excess =
        Sparse.ofRows
            (states * actions)
            (errors + 1)
            (at.Kernel.EntryCount + states * actions * (channels + 3))
            (fun pair row ->
                if terms.Scaling[pair] > 0.0 then
                    Sparse.iterRow pair kernel (fun next probability -> addFuture row next probability)

                    for channel in 0 .. channels - 1 do
                        row.Add(level channel, terms.Shared[channel].Q[pair])

                    if terms.Local.IsSome then
                        addSeen row (pair / actions) (terms.Local.Value.Q[pair] / at.Masses[pair / actions])

                    row.Add(temperature, -terms.Slack[pair])
                    row.Add(errors, terms.Errors[pair]))

    /// q̄, with a row for each state.
    let meanExcess =
        let weights = Policy.normalise actions terms.Scaling

        Sparse.ofRows states (errors + 1) (Sparse.entryCount at.Chain.Moves + states * (channels + 3)) (fun state row ->
            for pair in state * actions .. (state + 1) * actions - 1 do
                row.AddRow(excess, pair, weights[pair]))

    /// Adds a multiple of Σₐ δπ(a | state)·outcome(state, a).
    let addResponse (row: RowBuilder) (state: int) (outcomes: float[]) (factor: float) =
        let mutable total = 0.0

        for pair in state * actions .. (state + 1) * actions - 1 do
            let weight = factor * terms.Scaling[pair] * (outcomes[pair] - outcomes[terms.Leaders[state]])

            row.AddRow(excess, pair, -weight)
            total <- total + weight

        row.AddRow(meanExcess, state, total)

    let slopes = Array.append terms.Shared (Option.toArray terms.Local)

    /// Only the toll's rows need these.
    let curvatures = Sensitivity.curvatures at (if homotopy.Tolled then slopes else [||])

    /// Adds a multiple of the change in μ(state)·Σₐ π·∂Q, along one of the slopes.
    let addEffect (row: RowBuilder) (index: int) (state: int) (factor: float) =
        let slope, weight = slopes[index], factor * masses[state]

        for pair in state * actions .. (state + 1) * actions - 1 do
            row.Add(mass state, factor * terms.Point.Policy[pair] * slope.Q[pair])

        addResponse row state slope.Q weight

        if slope.Moves.IsSome then
            Sparse.iterRow state slope.Moves.Value (fun next change -> addFuture row next (weight * change))

        for channel in 0 .. channels - 1 do
            row.Add(level channel, weight * (curvatures index channel)[state])

        if terms.Local.IsSome then
            addSeen row state (weight * (curvatures index channels)[state] / at.Masses[state])

    let featuresByState = Sparse.transpose features

    let bellmanRow (state: int) (row: RowBuilder) =
        let group = groups.Of[state]
        row.Add(value state, (if groups.Anchors[group] = state then 2.0 else 1.0) + regulariser)
        row.Add(gain group, 1.0)
        row.AddRow(meanExcess, state, -1.0)

        if homotopy.Tolled then
            row.Add(temperature, blend.BeliefWeightRate * terms.Toll[state])
            Sparse.iterRow state featuresByState (fun channel feature -> row.Add(price channel, -truth * feature))

            if terms.Local.IsSome then
                addEffect row channels state (-truth / at.Masses[state])

    let arrivals, inflows = Sparse.transpose kernel, Sparse.transpose at.Chain.Moves

    let sharedFlows =
        terms.Shared |> Array.map (fun slope -> slope.Moves |> Option.map (Sparse.timesLeft masses))

    let localInflows = terms.Local |> Option.bind _.Moves |> Option.map Sparse.transpose
    let chances: float[] = Array.zeroCreate (states * actions)

    let flowRow (state: int) (row: RowBuilder) =
        let staying, shortfall = 1.0 - blend.Renewal, frame.Initial[state] - masses[state]
        row.Add(errors, -(staying * terms.Drift[state] + blend.Renewal * shortfall))
        row.Add(temperature, blend.RenewalRate * (terms.Drift[state] - shortfall))
        row.Add(mass state, blend.Renewal + regulariser)

        if groups.Anchors[groups.Of[state]] = state then
            row.Add(mass state, 1.0)
            row.Add(spare groups.Of[state], 1.0)

        Sparse.iterRow state at.Chain.Moves (fun next chance ->
            if next <> state then
                row.Add(mass state, staying * chance))

        Sparse.iterRow state inflows (fun source chance ->
            if source <> state then
                row.Add(mass source, -staying * chance))

        Sparse.iterRow state arrivals (fun pair chance -> chances[pair] <- chances[pair] + chance)

        Sparse.iterRow state arrivals (fun pair _ ->
            let source = pair / actions

            if chances[pair] > 0.0 then
                addResponse row source chances (-staying * masses[source])
                Array.fill chances (source * actions) actions 0.0)

        for channel in 0 .. channels - 1 do
            if sharedFlows[channel].IsSome then
                row.Add(level channel, -staying * sharedFlows[channel].Value[state])

        if localInflows.IsSome then
            Sparse.iterRow state localInflows.Value (fun source change ->
                addSeen row source (-staying * change * masses[source] / at.Masses[source]))

    let members =
        Sparse.ofRows states groups.Anchors.Length states (fun state row -> row.Add(groups.Of[state], 1.0))
        |> Sparse.transpose

    let fill (index: int) (row: RowBuilder) =
        if index < gain 0 then
            (if index % 2 = 0 then bellmanRow else flowRow) (index / 2) row
        elif index < level 0 && index % 2 = 0 then
            row.Add(value groups.Anchors[index / 2 - states], 1.0)
        elif index < level 0 then
            Sparse.iterRow (index / 2 - states) members (fun state _ ->
                row.Add(mass state, 1.0)
                row.Add(errors, masses[state] - frame.Initial[state]))
        elif index < price 0 then
            row.Add(index, 1.0)
            Sparse.iterRow (index - level 0) features (fun state feature -> addSeen row state -feature)
        else
            row.Add(index, 1.0)

            for state in 0 .. states - 1 do
                addEffect row (index - price 0) state -1.0

    let toDirection (solution: float[]) : Direction =
        let changes = Array.zeroCreate (states * actions)

        for state in 0 .. states - 1 do
            let mean, leader = Sparse.rowTimes state solution meanExcess, terms.Leaders[state]

            for pair in state * actions .. (state + 1) * actions - 1 do
                if pair <> leader then
                    changes[pair] <- terms.Scaling[pair] * (mean - Sparse.rowTimes pair solution excess)
                    changes[leader] <- changes[leader] - changes[pair]

        { OfPolicy = changes
          OfValue = Array.init states (fun state -> solution[value state])
          OfMasses = Array.init states (fun state -> solution[mass state])
          OfTemperature = solution[temperature] }

    /// Newton's step at this temperature, the path's derivative in log τ, and whether the determinant is positive.
    member _.Solve() : Direction * Direction * bool =
        let shape: Bordered.Shape =
            { States = states; Groups = groups.Anchors.Length; Coupled = terms.Local.IsSome }

        let system =
            Sparse.ofRows temperature (errors + 1) (4 * Sparse.entryCount meanExcess + 4 * channels * states) fill

        let solutions, positive = Bordered.solve shape system
        toDirection solutions[1], toDirection solutions[0], positive
