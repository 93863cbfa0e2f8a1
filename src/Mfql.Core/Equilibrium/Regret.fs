namespace Mfql.Core

/// How far some costs could be off without the model being another, for each pair or each state.
[<NoEquality; NoComparison>]
type internal Margins =
    {
        Rounding: float[]
        /// About how much each would change if the population were spread quite otherwise.
        Coupling: float[]
    }

/// One action against the best of its state, on the scale of those two alone.
[<Struct; NoEquality; NoComparison>]
type internal Regret =
    {
        /// The state and action, as an index.
        Pair: int
        /// How much more it costs. It is never negative.
        Advantage: float
        /// The size of the terms that the advantage is the sum of, and of the population's effect on them. A constant in
        /// the costs and any third action leave it unchanged, and a change of units scales it with the advantage.
        Stake: float
        /// How much of the advantage could be rounding.
        Rounding: float
        /// The most that the population could change the advantage by, through the costs of this step or the next.
        Exposure: float
    }

    /// The advantage beyond rounding, as a share of the stake.
    member regret.Share: float =
        if regret.Advantage <= regret.Rounding then
            0.0
        else
            min 1.0 ((regret.Advantage - regret.Rounding) / regret.Stake)

/// Measures each action against the best of its state.
[<RequireQualifiedAccess>]
module internal Regret =
    /// The shares of the population that are moved to see its effect. The second is for effects that rounding hides at first.
    let private probes = [ 1.0 / 128.0; 1.0 ]

    /// A toll is a difference of costs over a nudge of about a thousandth, which magnifies their rounding this much.
    [<Literal>]
    let private TollNoise = 1024.0

    /// How much each cost changes, for each unit of mass that moves. It is 0 where the model refuses the move.
    let coupling (stage: Stage) : float[] =
        let costs, frame = stage.Costs, stage.Model.Frame

        let leaning (count: int) =
            Dense.irregular count |> Array.mapi (fun index weight -> weight * float (index + 1))

        let elsewhere = Distribution.ofWeights (leaning frame.StateCount)

        let otherwise =
            if Frame.readsActions frame then
                Array.map2 (fun weight cost -> if cost < infinity then weight else 0.0) (leaning costs.Length) costs
                |> Policy.normalise frame.ActionCount
            else
                stage.Policy.Probabilities

        let changes (share: float) =
            let towards (target: float[]) (own: float[]) =
                Dense.along share target (Dense.scale (1.0 - share) own)

            let policy =
                if Frame.readsActions frame then
                    Policy(frame.ActionCount, towards otherwise stage.Policy.Probabilities)
                else
                    stage.Policy

            let changes = (Stage.costsAgainst (towards elsewhere.Masses stage.Masses) policy stage).Entries

            for pair in 0 .. costs.Length - 1 do
                let change = abs (changes[pair] - costs[pair])
                changes[pair] <- if change < infinity then change / share else 0.0

            changes

        probes
        |> Seq.choose (fun share -> Attempt.orNone (fun () -> changes share))
        |> Seq.tryFind (fun found -> Array.exists (fun change -> change > 0.0) found)
        |> Option.defaultWith (fun () -> Array.zeroCreate costs.Length)

    /// The margins of each pair's cost, with its own part of any toll, and those of the toll that each state's actions share.
    let margins (goal: Goal) (toll: Toll) (stage: Stage) : Margins * Margins =
        let rounding = stage.Costs |> Array.map (fun cost -> Dense.Rounding * abs cost)
        let coupling = coupling stage
        // A cost without a known derivative may have rounded its slope away altogether, so then all costs count.
        let isOpaque = not goal.IsGame && not stage.Model.HasCostSlopes

        let differenced (choices: Sparse) (state: int) =
            let mutable total = 0.0

            for entry in choices.Starts[state] .. choices.Starts[state + 1] - 1 do
                if coupling[choices.Columns[entry]] > 0.0 || isOpaque then
                    total <- total + choices.Values[entry] * rounding[choices.Columns[entry]]

            total

        let noise =
            if goal.IsGame then
                0.0
            else
                TollNoise
                * Dense.dot stage.Masses (Array.init stage.Masses.Length (differenced (Choices.ofPolicy stage.Policy)))

        let ofCharges (mean: float) (charges: float[]) : Margins =
            { Rounding = charges |> Array.map (fun charge -> noise + Dense.Rounding * abs charge)
              Coupling = charges |> Array.map (fun charge -> abs (charge - mean)) }

        let ofStates = ofCharges (Dense.dot stage.Masses toll.OfStates) toll.OfStates

        if toll.OfPairs.Length = 0 then
            { Rounding = rounding; Coupling = coupling }, ofStates
        else
            let own = ofCharges (Dense.dot stage.Masses (Chain.average stage.Policy toll.OfPairs)) toll.OfPairs

            { Rounding = Dense.along 1.0 own.Rounding rounding
              Coupling = Dense.along 1.0 own.Coupling coupling },
            ofStates

    /// The margins of what a policy pays in a step at each state.
    let paid (policy: Policy) (costs: Margins, tolls: Margins) : Margins =
        { Rounding = Dense.along 1.0 tolls.Rounding (Chain.average policy costs.Rounding)
          Coupling = Dense.along 1.0 tolls.Coupling (Chain.average policy costs.Coupling) }

    /// The regret of each action that the policy takes or that ties with the best, other than the best itself. The next
    /// value is a best response's. The margins are those of the costs and of that value, and the reach is the greatest
    /// coupling of any cost that is paid.
    let ofActions
        (discount: float)
        (costs: float[])
        (kernel: Kernel)
        (policy: Policy)
        (next: CostToGo)
        (now: Margins, later: Margins, reach: float)
        : Regret[] =
        let advantages = Backup.advantages discount costs kernel next
        let actions, found, next = kernel.ActionCount, ResizeArray<Regret>(), Backup.beforeShocks next kernel

        let later: Margins =
            { Rounding = Kernel.beforeShocks later.Rounding kernel
              Coupling = Kernel.beforeShocks later.Coupling kernel }

        // No next value adds more rounding to an advantage than this.
        let mostLater = 4.0 * Dense.largest later.Rounding

        for leader in Backup.leaders advantages do
            let origin = Backup.likeliest kernel leader

            for pair in leader - leader % actions .. leader - leader % actions + actions - 1 do
                let mayTie = advantages.Entries[pair] <= now.Rounding[pair] + now.Rounding[leader] + mostLater

                if pair <> leader && costs[pair] < infinity && (mayTie || policy.Probabilities[pair] > 0.0) then
                    let differs = costs[pair] <> costs[leader] || now.Coupling[pair] <> now.Coupling[leader]

                    let inline both (own: float) (term: int -> float) =
                        (if differs then own else 0.0)
                        + discount * (Backup.away kernel origin pair term + Backup.away kernel origin leader term)

                    let rounding =
                        both (now.Rounding[pair] + now.Rounding[leader]) (fun target ->
                            later.Rounding[target] + later.Rounding[origin])

                    if policy.Probabilities[pair] > 0.0 || advantages.Entries[pair] <= rounding then
                        let direct = abs (costs[pair] - costs[leader]) + now.Coupling[pair] + now.Coupling[leader]

                        found.Add
                            { Pair = pair
                              Advantage = advantages.Entries[pair]
                              Stake =
                                both direct (fun target ->
                                    abs (next.Difference(target, origin))
                                    + later.Coupling[target]
                                    + later.Coupling[origin])
                              Rounding = rounding
                              Exposure = reach * both 1.0 (fun _ -> 1.0) }

        found.ToArray()
