namespace Mfql.Core

open MathNet.Numerics.LinearAlgebra

/// A Markov chain on the states: the matrix Pᵖ(x, x′) = Σₐ π(a | x)·p(x′ | x, a).
[<Sealed>]
type internal Chain(moves: Sparse) =
    member _.Moves: Sparse = moves

    /// The number of states.
    member _.StateCount: int = moves.Height

/// Where chains settle, and what they cost. Nothing here needs a chain to be irreducible or aperiodic.
///
/// The Cesàro limit P* = lim (I + P + … + Pⁿ⁻¹)/n is also the limit of ε·(εI + I − P)⁻¹ as ε falls to 0. Elimination
/// that never subtracts can take ε = 10⁻²⁰⁰, so one solve gives P* to rounding, with no search for classes or periods.
[<RequireQualifiedAccess>]
module internal Chain =
    /// The chain of an agent who follows a policy.
    let ofPolicy (policy: Policy) (kernel: Kernel) : Chain =
        Check.length kernel.StateCount "The policy" policy.StateCount
        Check.length kernel.ActionCount "Each row of the policy" policy.ActionCount
        let rows = Kernel.rows kernel
        let count, actions = kernel.StateCount, kernel.ActionCount

        Sparse.ofRows count count (kernel.EntryCount / actions) (fun state moves ->
            for pair in state * actions .. (state + 1) * actions - 1 do
                if policy.Probabilities[pair] > 0.0 && rows.Starts[pair] = rows.Starts[pair + 1] then
                    Check.refuse $"The policy takes action {pair % actions} in state {state}, where it is not allowed."

                moves.AddRow(rows, pair, policy.Probabilities[pair]))
        |> Chain

    /// The population one step later: μP.
    let step (population: Distribution) (chain: Chain) : Distribution =
        Check.length chain.StateCount "The population" population.Count
        Distribution(Sparse.timesLeft population.Masses chain.Moves)

    /// μP − μ, from the moves between different states alone, so that no mass is lost to a row's rounding.
    let drift (masses: float[]) (chain: Chain) : float[] =
        let change = Array.zeroCreate masses.Length

        for state in 0 .. masses.Length - 1 do
            Sparse.iterRow state chain.Moves (fun next probability ->
                if next <> state then
                    change[next] <- change[next] + masses[state] * probability
                    change[state] <- change[state] - masses[state] * probability)

        change

    /// The stationarity residual ‖μP − μ‖₁.
    let residual (population: Distribution) (chain: Chain) : float =
        Check.length chain.StateCount "The population" population.Count
        Dense.total (drift population.Masses chain)

    /// The factors of leak·I + weight·(I − P).
    let resolvent (leak: float) (weight: float) (chain: Chain) : Factors =
        let count = chain.StateCount

        let matrix =
            Sparse.ofRows count count (Sparse.entryCount chain.Moves + count) (fun state entries ->
                entries.Add(state, leak)

                Sparse.iterRow state chain.Moves (fun next probability ->
                    if next <> state then
                        entries.Add(next, -weight * probability)
                        entries.Add(state, weight * probability)))

        Elimination.factor (Some leak) (Dissection.order 1 0 matrix) matrix

    /// The product with P*, from the side that the solver and the product take.
    let private longRun solve (times: float[] -> Sparse -> float[]) (chain: Chain) : float[] -> float[] =
        let exact = resolvent 1e-200 1.0 chain

        if exact.Complete then
            fun vector ->
                let size = max (Dense.largest vector) 1e-100

                Dense.scale (1.0 / size) vector |> solve exact |> Array.map (fun sum -> sum * 1e-200 * size)
        else
            // GMRES needs a larger ε, so the product is repeated, as a correction, until it changes nothing.
            let rough = resolvent 1e-6 1.0 chain

            let rec repeat (rounds: int) (vector: float[]) =
                let change = Dense.minus (times vector chain.Moves) vector

                if rounds = 0 || Dense.total change <= 1e-15 * Dense.total vector then
                    vector
                else
                    repeat (rounds - 1) (Dense.along 1.0 (solve rough change) vector)

            repeat 12

    /// Where a population settles, averaged over time: μ₀P*. States that it leaves for good get no mass.
    let limit (initial: Distribution) (chain: Chain) : Distribution =
        Check.length chain.StateCount "The initial distribution" initial.Count

        longRun Elimination.solveLeft Sparse.timesLeft chain initial.Masses
        |> Array.map (fun mass -> if mass > 1e-170 then mass else 0.0)
        |> Distribution.ofWeights

    /// The long-run cost per step from each state, P*c, as a function of the cost c of each state.
    let gain (chain: Chain) : float[] -> float[] =
        longRun Elimination.solve Sparse.times chain

    /// The discounted cost from each state, given the cost of a step at each: V = c + γPV.
    let evaluate (discount: float) (costs: float[]) (chain: Chain) : float[] =
        if not (discount >= 0.0 && discount < 1.0) then
            Check.refuse $"The discount must be at least 0 and below 1, but is {discount}."

        Check.length chain.StateCount "The costs" costs.Length
        Elimination.solve (resolvent (1.0 - discount) discount chain) costs

    /// Σₐ π(a | x)·entry(x, a) for each state x. Actions that are never taken may hold anything.
    let average (policy: Policy) (entries: float[]) : float[] =
        let chances, actions = policy.Probabilities, policy.ActionCount

        Array.init policy.StateCount (fun state ->
            let mutable total = 0.0

            for pair in state * actions .. (state + 1) * actions - 1 do
                if chances[pair] > 0.0 then
                    total <- total + chances[pair] * entries[pair]

            total)

    /// A policy's discounted cost-to-go Vᵖ, given the cost and the kernel of each state and action.
    let value (discount: float) (costs: QTable) (policy: Policy) (kernel: Kernel) : float[] =
        Check.length policy.Probabilities.Length "The costs" costs.Entries.Length
        let chain = ofPolicy policy kernel
        evaluate discount (average policy costs.Entries) chain

    /// A residual this small is rounding.
    [<Literal>]
    let Settled = 1e-14

    /// Anderson's step: the mix of the remembered populations whose pull is least, moved along that pull.
    let private extrapolate (damping: float) (history: (float[] * float[]) list) : float[] =
        let masses, pull = history.Head
        let plain = Dense.along damping pull masses

        let changes =
            [| for oldMasses, oldPull in history.Tail -> Dense.minus oldMasses masses, Dense.minus oldPull pull |]

        if changes.Length = 0 then
            plain
        else
            let pulls = CreateMatrix.DenseOfColumnArrays(Array.map snd changes)
            let gram = pulls.TransposeThisAndMultiply pulls
            gram.SetDiagonal(gram.Diagonal().Multiply(1.0 + 1e-10).Add 1e-300)

            let shares = gram.LU().Solve(pulls.TransposeThisAndMultiply(CreateVector.Dense pull))

            let mixed =
                (plain, changes, shares.ToArray())
                |||> Array.fold2 (fun sum (moved, pulled) share ->
                    Dense.along -share (Dense.along damping pulled moved) sum)

            if Array.forall (fun mass -> mass >= -1e-12 && mass < 2.0) mixed then
                Array.map (max 0.0) mixed
            else
                plain

    /// Seeks μ = μP*(μ), and gives the population of least residual. Each time it gets stuck, it halves its steps.
    let private settle (chainAt: Distribution -> Chain) (start: Distribution) : Distribution =
        let rec seek (round: int) (damping: float) history (current: Distribution) (best, least, bestRound) =
            let chain = chainAt current
            let miss = residual current chain

            let record = if miss < least then current, miss, round else best, least, bestRound

            let stuck = miss >= least && (round - bestRound) % 12 = 0

            if miss <= Settled then
                current
            elif round = 200 || stuck && least < 1e-12 then
                best
            else
                let pull = Dense.minus (limit current chain).Masses current.Masses

                let kept = if stuck then [] else List.truncate (min 8 (current.Count - 1)) history

                let remembered = (current.Masses, pull) :: kept
                let eased = if stuck then damping / 2.0 else damping
                seek (round + 1) eased remembered (Distribution.ofWeights (extrapolate eased remembered)) record

        seek 0 1.0 [] start (start, infinity, 0)

    /// A stationary law of a policy, μ = μPᵖ(μ), sought from a given population. Where the kernel depends on the
    /// population there may be several, and the search may miss: `residual` tells.
    let ownLawFrom (start: Distribution) (policy: Policy) (model: Model) : Distribution =
        let chainAt (population: Distribution) =
            ofPolicy policy (Model.kernel (Frame.observe population model.Frame) model)

        // The population's own flow picks among several laws. A start that is all but stationary has picked already.
        let rec flow (steps: int) (population: Distribution) =
            let chain = chainAt population

            if steps = 0 || residual population chain <= Settled then
                population
            else
                flow (steps - 1) (Distribution.ofWeights (step population chain).Masses)

        let chain = chainAt start

        match model.Dynamics with
        | Dynamics.Fixed _ -> limit start chain
        | Dynamics.Varying _ when residual start chain < 1e-7 -> settle chainAt start
        | Dynamics.Varying _ -> settle chainAt (flow (min 1000 (1_000_000 / policy.Probabilities.Length)) start)

    /// The stationary law that a policy leads to from the model's initial distribution.
    let ownLaw (policy: Policy) (model: Model) : Distribution =
        ownLawFrom model.Frame.Initial policy model
