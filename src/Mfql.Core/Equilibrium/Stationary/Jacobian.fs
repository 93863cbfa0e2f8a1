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
        At: Stage
        Chain: Chain
        Groups: Groups
        Sensitivity: Sensitivity
        /// The toll, before the factor 1 − θ.
        Toll: Toll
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
/// unknown for each group, which pin the level of U and the group's mass; and the level and the price of each signal. Those
/// of a density are written out in its state's unknowns. Those of a few signals, or of signals that all read, form a dense
/// border, and the others join the sparse part. Two more columns hold the derivative in log τ and the errors.
[<Sealed>]
type internal Jacobian(homotopy: Homotopy, terms: Terms) =
    /// Up to this many entries of indexed means are cheaper in the border than in the sparse part.
    static let fewEntries = 32

    let at, blend, masses, groups = terms.At, terms.Blend, terms.Point.Masses, terms.Groups
    let frame, coupling, sensitivity = homotopy.Model.Frame, homotopy.Model.Coupling, terms.Sensitivity
    let states, actions, channels = frame.StateCount, frame.ActionCount, sensitivity.Channels.Length
    let kernel, features, isTolled = Kernel.rows at.Kernel, coupling.Features 0, not homotopy.Goal.IsGame
    let truth, aggregates = 1.0 - blend.BeliefWeight, coupling.AggregateCount

    let border =
        if aggregates - coupling.SharedCount <= fewEntries then
            aggregates
        else
            coupling.SharedCount

    let blocks = states + aggregates - border

    let value (state: int) = 2 * state
    let mass (state: int) = 2 * state + 1
    let gain (group: int) = 2 * (blocks + group)
    let spare (group: int) = 2 * (blocks + group) + 1
    let firstLevel = gain groups.Anchors.Length

    let level (signal: int) =
        if signal < border then firstLevel + signal else 2 * (states + signal - border)

    let price (signal: int) =
        if signal < border then firstLevel + border + signal else level signal + 1

    let temperature = firstLevel + (if isTolled then 2 * border else border)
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

    /// Adds a multiple of the change in a signal that the model sees.
    let addLevel (row: RowBuilder) (signal: int) (factor: float) =
        if signal < aggregates then
            row.Add(level signal, factor)
        else
            addSeen row (signal - aggregates) factor

    /// The tolled signals that each pair or each state adds to, and how much.
    let tolledIn (matrix: Sparse) =
        Sparse.ofRows matrix.Height matrix.Width (Sparse.entryCount matrix) (fun signal row ->
            if coupling.IsTolled(homotopy.Goal, signal) then
                row.AddRow(matrix, signal, 1.0))
        |> Sparse.transpose

    let tolledByPair, tolledByState = tolledIn features.OfPairs, tolledIn features.OfStates

    /// q, with a row for each state and action.
    let excess =
        Sparse.ofRows
            (states * actions)
            (errors + 1)
            (at.Kernel.EntryCount + states * actions * (channels + 3))
            (fun pair row ->
                if terms.Scaling[pair] > 0.0 then
                    Sparse.iterRow pair kernel (fun next probability -> addFuture row next probability)
                    Sensitivity.iterSlopes pair sensitivity (fun signal slope -> addLevel row signal slope)

                    if terms.Toll.OfPairs.Length > 0 then
                        Sparse.iterRow pair tolledByPair (fun signal feature -> row.Add(price signal, truth * feature))
                        row.Add(temperature, -blend.BeliefWeightRate * terms.Toll.OfPairs[pair])

                    row.Add(temperature, -terms.Slack[pair])
                    row.Add(errors, terms.Errors[pair]))

    /// q̄, with a row for each state.
    let meanExcess =
        let weights = Policy.normalise actions terms.Scaling

        Sparse.ofRows
            states
            (errors + 1)
            (Sparse.entryCount terms.Chain.Moves + states * (channels + 3))
            (fun state row ->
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

    let outcomes: float[] = Array.zeroCreate (states * actions)

    /// Adds a multiple of Σ μ(x)·δπ(a | x)·c(x, a), where c is a row of a matrix with a column for each pair.
    let addChoices (row: RowBuilder) (matrix: Sparse) (index: int) (factor: float) =
        Sparse.iterRow index matrix (fun pair outcome -> outcomes[pair] <- outcomes[pair] + outcome)

        Sparse.iterRow index matrix (fun pair _ ->
            let state = pair / actions

            if outcomes[pair] <> 0.0 then
                addResponse row state outcomes (factor * masses[state])
                Array.fill outcomes (state * actions) actions 0.0)

    /// Adds a multiple of the whole change in Σ μ(x)·π(a | x)·c(x, a).
    let addOccupancy (row: RowBuilder) (matrix: Sparse) (index: int) (factor: float) =
        Sparse.iterRow index matrix (fun pair outcome ->
            row.Add(mass (pair / actions), factor * terms.Point.Policy[pair] * outcome))

        addChoices row matrix index factor

    let readers = lazy (Sensitivity.bySignal (states * actions) sensitivity)

    /// Adds a multiple of the change in a signal's price, Σ μ·π·∂Q.
    let addEffect (row: RowBuilder) (signal: int) (factor: float) =
        addOccupancy row readers.Value signal factor
        Sparse.iterRow signal sensitivity.Flows (fun next change -> addFuture row next (factor * change))
        Sparse.iterRow signal sensitivity.Curvature.Value (fun other bend -> addLevel row other (factor * bend))

    let bellmanRow (state: int) (row: RowBuilder) =
        let group = groups.Of[state]
        row.Add(value state, (if groups.Anchors[group] = state then 2.0 else 1.0) + regulariser)
        row.Add(gain group, 1.0)
        row.AddRow(meanExcess, state, -1.0)

        if isTolled then
            row.Add(temperature, blend.BeliefWeightRate * terms.Toll.OfStates[state])

            Sparse.iterRow state tolledByState (fun signal feature ->
                if signal < aggregates then
                    row.Add(price signal, -truth * feature)
                else
                    addEffect row signal -truth)

    let arrivals, inflows = Sparse.transpose kernel, Sparse.transpose terms.Chain.Moves
    let diversions = Sparse.transpose sensitivity.Flows

    let flowRow (state: int) (row: RowBuilder) =
        let staying, shortfall = 1.0 - blend.Renewal, frame.Initial[state] - masses[state]
        row.Add(errors, -(staying * terms.Drift[state] + blend.Renewal * shortfall))
        row.Add(temperature, blend.RenewalRate * (terms.Drift[state] - shortfall))
        row.Add(mass state, blend.Renewal + regulariser)

        if groups.Anchors[groups.Of[state]] = state then
            row.Add(mass state, 1.0)
            row.Add(spare groups.Of[state], 1.0)

        Sparse.iterRow state terms.Chain.Moves (fun next chance ->
            if next <> state then
                row.Add(mass state, staying * chance))

        Sparse.iterRow state inflows (fun source chance ->
            if source <> state then
                row.Add(mass source, -staying * chance))

        addChoices row arrivals state -staying
        Sparse.iterRow state diversions (fun signal change -> addLevel row signal (-staying * change))

    let levelRow (signal: int) (row: RowBuilder) =
        row.Add(level signal, 1.0)
        Sparse.iterRow signal features.OfStates (fun state feature -> addSeen row state -feature)
        addOccupancy row features.OfPairs signal -truth

        Sparse.iterRow signal features.OfPairs (fun pair feature ->
            let believed = homotopy.Belief[pair / actions] * homotopy.Prior.Probabilities[pair]

            row.Add(
                temperature,
                -feature * blend.BeliefWeightRate * (believed - masses[pair / actions] * terms.Point.Policy[pair])
            ))

    let priceRow (signal: int) (row: RowBuilder) =
        row.Add(price signal, 1.0)

        if coupling.IsTolled(homotopy.Goal, signal) then
            addEffect row signal -1.0

    let members =
        Sparse.ofRows states groups.Anchors.Length states (fun state row -> row.Add(groups.Of[state], 1.0))
        |> Sparse.transpose

    let fill (index: int) (row: RowBuilder) =
        if index < value states then
            (if index % 2 = 0 then bellmanRow else flowRow) (index / 2) row
        elif index < gain 0 then
            (if index % 2 = 0 then levelRow else priceRow) (index / 2 - states + border) row
        elif index < firstLevel && index % 2 = 0 then
            row.Add(value groups.Anchors[index / 2 - blocks], 1.0)
        elif index < firstLevel then
            Sparse.iterRow (index / 2 - blocks) members (fun state _ ->
                row.Add(mass state, 1.0)
                row.Add(errors, masses[state] - frame.Initial[state]))
        elif index < firstLevel + border then
            levelRow (index - firstLevel) row
        else
            priceRow (index - firstLevel - border) row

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
            { States = blocks
              Groups = groups.Anchors.Length
              Coupled = coupling.Signals.Length > border }

        let system =
            Sparse.ofRows temperature (errors + 1) (4 * Sparse.entryCount meanExcess + 4 * channels * states) fill

        let solutions, positive = Bordered.solve shape system
        toDirection solutions[1], toDirection solutions[0], positive
