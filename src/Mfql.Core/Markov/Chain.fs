namespace Mfql.Core

/// A Markov chain on the states: the matrix Pᵖ(x, x′) = Σₐ π(a | x)·p(x′ | x, a).
[<Sealed>]
type internal Chain(choices: Sparse, moves: Sparse) =
    /// The policy that it follows.
    member _.Choices: Sparse = choices

    member _.Moves: Sparse = moves

    /// The number of states.
    member _.StateCount: int = moves.Height

    /// The latest resolvents, by leak and weight. A solver, its certificate and the checks after it all ask for the same.
    member val Resolvents: ((float * float) * Factors) list = [] with get, set

    /// The analysis of its resolvents' pattern. At first it is that of the chain before, which may no longer fit.
    member val Analysis: Analysis option = None with get, set

/// Makes chains, and finds what they cost.
[<RequireQualifiedAccess>]
module internal Chain =
    /// The most resolvents that a chain keeps: a discounted one, and a solver's and a certificate's for the long run.
    [<Literal>]
    let private Kept = 3

    /// The chain of an agent who follows some choices. A kernel remembers its last, with the factors.
    let ofChoices (choices: Sparse) (kernel: Kernel) : Chain =
        let rows, count, actions = kernel.Moves, kernel.StateCount, kernel.ActionCount

        match kernel.Memo with
        | :? Chain as last when Sparse.same last.Choices choices -> last
        | memo ->
            let moves =
                Sparse.ofRows count count (Sparse.entryCount rows / actions + count) (fun state moves ->
                    Sparse.iterRow state choices (fun pair chance ->
                        if rows.Starts[pair] = rows.Starts[pair + 1] then
                            Check.refuse
                                $"The policy takes action {pair % actions} in state {state}, where it is not allowed."

                        moves.AddRow(rows, pair, chance)))

            let chain = Chain(choices, List.fold Sparse.product moves kernel.Shocks)
            chain.Analysis <- if isNull memo then None else (memo :?> Chain).Analysis
            kernel.Memo <- chain
            chain

    /// The chain of an agent who follows a policy.
    let ofPolicy (policy: Policy) (kernel: Kernel) : Chain =
        Check.length kernel.StateCount "The policy" policy.StateCount
        Check.length kernel.ActionCount "Each row of the policy" policy.ActionCount
        ofChoices (Choices.ofPolicy policy) kernel

    /// μP − μ, from the moves between different states alone, so that no mass is lost to a row's rounding.
    let drift (masses: float[]) (chain: Chain) : float[] =
        let change = Array.zeroCreate masses.Length

        for state in 0 .. masses.Length - 1 do
            Sparse.iterRow state chain.Moves (fun next probability ->
                if next <> state then
                    change[next] <- change[next] + masses[state] * probability
                    change[state] <- change[state] - masses[state] * probability)

        change

    /// The stationarity residual ‖μP − μ‖₁. On a slow chain it is small far from any stationary law: see `Law`.
    let residual (population: Distribution) (chain: Chain) : float =
        Check.length chain.StateCount "The population" population.Count
        Dense.total (drift population.Masses chain)

    let private factor (leak: float) (weight: float) (chain: Chain) : Factors =
        let count = chain.StateCount

        let matrix =
            Sparse.ofRows count count (Sparse.entryCount chain.Moves + count) (fun state entries ->
                entries.Add(state, leak)

                Sparse.iterRow state chain.Moves (fun next probability ->
                    if next <> state then
                        entries.Add(next, -weight * probability)
                        entries.Add(state, weight * probability)))

        let analysis =
            match chain.Analysis with
            | Some known when Sparse.samePattern known.Pattern matrix -> known
            | _ -> Elimination.analyse (Dissection.orderAny matrix) matrix

        chain.Analysis <- Some analysis
        Elimination.factor (Some leak) analysis matrix

    /// The factors of leak·I + weight·(I − P).
    let resolvent (leak: float) (weight: float) (chain: Chain) : Factors =
        match chain.Resolvents |> List.tryFind (fun (key, _) -> key = (leak, weight)) with
        | Some(_, factors) -> factors
        | None ->
            let factors = factor leak weight chain
            chain.Resolvents <- List.truncate Kept (((leak, weight), factors) :: chain.Resolvents)
            factors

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
