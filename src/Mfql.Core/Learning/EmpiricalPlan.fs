namespace Mfql.Core

/// The solution of a fitted model at one time, as plain numbers.
[<NoEquality; NoComparison>]
type internal Plan =
    {
        Policy: float[]
        Masses: float[]
        /// The solver's own unknown, from which it starts again.
        Bias: float[]
        Value: float[]
        /// Zeros in the game.
        Toll: float[]
        /// Where a tolled mean reads the action, the toll of each pair. Otherwise it is empty.
        PairToll: float[]
        /// Each action's cost-to-go, with only so much of this step's toll as tells actions apart.
        Q: float[]
        /// The standard error of each Q, times the root of its number of samples.
        Deviations: float[]
        /// Whether the solver came close enough to a solution that sampling error outweighs its own.
        IsSolved: bool
    }

/// Plans on counts, and finds where more samples would tell most.
[<RequireQualifiedAccess>]
module internal Plan =
    /// The most Newton steps of one plan. A noisy model may have no clean solution, and the next round brings another.
    [<Literal>]
    let private MostSteps = 600L

    /// The share of a round that is spread evenly over all states and actions.
    [<Literal>]
    let private Floor = 0.35

    /// Zeros for each pair if a tolled mean reads the action, and otherwise nothing.
    let private noPairToll (goal: Goal) (frame: Frame) : float[] =
        let isCharged (mean: Mean) =
            mean.ReadsAction && (goal.IsControl || goal.IsControlGame && mean.IsLocal)

        Array.zeroCreate (if Array.exists isCharged frame.Means then frame.StateCount * frame.ActionCount else 0)

    /// The plan before any sample: the uniform policy, at the initial distribution.
    let blank (goal: Goal) (frame: Frame) : Plan =
        { Policy = (Frame.uniformPolicy frame).Probabilities
          Masses = frame.Initial.Masses
          Bias = Array.zeroCreate frame.StateCount
          Value = Array.zeroCreate frame.StateCount
          Toll = Array.zeroCreate frame.StateCount
          PairToll = noPairToll goal frame
          Q = (Frame.zeroQ frame).Entries
          Deviations = Array.zeroCreate (frame.StateCount * frame.ActionCount)
          IsSolved = false }

    /// How far a mean field may lie from the stencil for the fit to be believed there.
    [<Literal>]
    let private Credible = 0.15

    /// A plan this near to the stencil is the solution that the stencil was aimed at.
    [<Literal>]
    let Settled = 0.05

    /// How many times its tolerance the solver may miss by, and still err less than the samples do.
    [<Literal>]
    let private NearMiss = 1e4

    let field (time: int) (frame: Frame) (plan: Plan) : MeanField =
        Frame.field time plan.Masses plan.Policy [||] frame

    /// A warm start. The solver reads only its point and its population.
    let private toSolution (frame: Frame) (plan: Plan) : Solution =
        { Found = { Policy = plan.Policy; Value = plan.Bias; Masses = plan.Masses; Temperature = 0.0 }
          Evidence =
            { Exploitability = infinity
              StationarityResidual = infinity
              SocialCost = infinity
              OptimalityGap = None
              Law = Distribution plan.Masses
              LawResidual = infinity
              Toll = plan.Toll
              Value = plan.Value
              BestResponse = Policy(frame.ActionCount, plan.Policy) }
          Field = field 0 frame plan
          Toll = Toll.none frame
          Miss = infinity }

    /// The standard deviation that one sample of each Q would have, if independent ones were to err as much as those
    /// that were drawn. Strata cut the variance of the next value by the share of changes that they spare.
    let private deviations
        (frame: Frame)
        (value: float[])
        (kernel: Sparse)
        (tally: Tally, roughness: Roughness[])
        : float[] =
        (tally.Levels, Tally.counts tally)
        ||> Array.mapi2 (fun pair level count ->
            let expected, cost, lot =
                Sparse.rowTimes pair value kernel, level.Cost / level.Count, roughness[pair / frame.ActionCount]

            let mutable ahead, changeChance = 0.0, 1.0

            for entry in kernel.Starts[pair] .. kernel.Starts[pair + 1] - 1 do
                let chance, gap = kernel.Values[entry], frame.Discount * (value[kernel.Columns[entry]] - expected)
                ahead <- ahead + chance * gap * gap
                changeChance <- changeChance - chance * chance

            let kept = min 1.0 (float (lot.Changes + 1) / (min count (float lot.Length) * changeChance + 1.0))
            let variance = max 0.0 (level.Squares / level.Count - cost * cost) + kept * ahead
            if System.Double.IsFinite variance then sqrt variance else 0.0)

    /// A plan with its Q and its deviations, given the value of the next step.
    let private completed
        (goal: Goal)
        (model: CompiledModel)
        (time: int)
        (next: float[])
        (counted: Tally * Roughness[])
        (plan: Plan)
        : Plan =
        let frame = model.Frame
        let seen = field time frame plan
        let kernel, costs = model.Kernel seen, (model.Costs seen).Entries
        let tolled = if plan.PairToll.Length = 0 then costs else Dense.along 1.0 plan.PairToll costs

        { plan with
            PairToll = if plan.PairToll.Length = 0 then noPairToll goal frame else plan.PairToll
            Q = (Backup.table frame.Discount tolled kernel next).Entries
            Deviations = deviations frame next (Kernel.rows kernel) counted }

    let private settings (goal: Goal) (interrupted: unit -> bool) (rng: Rng) : ExactSettings =
        { Exact.defaults with
            Budget = MostSteps
            Starts = if goal.IsControl then None else Some 1
            Rng = rng
            Interrupted = interrupted }

    /// A stationary solution, near an earlier plan if one is given. A planner who is to look around also solves afresh,
    /// and takes a cheaper optimum if it lies near enough to the stencil for the fit to be believed. In a game, a grid of
    /// actions has clusters of near equilibria, in which early noise could hold the plan, so a fresh one there is preferred.
    let stationary
        (goal: Goal)
        (interrupted: unit -> bool)
        (earlier: Plan option)
        (looksAround: bool)
        (rng: Rng)
        (stencil: Stencil, counted: Tally * Roughness[])
        (model: CompiledModel)
        : Plan =
        let cold = settings goal interrupted rng

        let solve (settings: ExactSettings) =
            Exact.solveCompiled goal Formulation.Asymptotic settings model

        let isCredible (solution: Solution) =
            solution.Miss <= 1.0 && Stencil.distance solution.Field stencil <= Credible

        let near (plan: Plan) =
            (solve { cold with Starts = Some 1; WarmStart = Some(toSolution model.Frame plan) }).Best

        let solution =
            match earlier with
            | None -> (solve cold).Best
            | Some plan when goal.IsControl && looksAround ->
                let kept, fresh = near plan, solve cold

                match List.filter isCredible (kept :: fresh.Best :: fresh.Alternatives) with
                | [] -> kept
                | credible -> credible |> List.minBy _.Certificate.SocialCost
            | Some plan when looksAround ->
                let fresh = (solve cold).Best

                if fresh.Miss <= 1.0 && Stencil.distance fresh.Field stencil <= Settled then
                    fresh
                else
                    near plan
            | Some plan -> near plan

        { Policy = solution.Policy.Probabilities
          Masses = solution.Population.Masses
          Bias = solution.Found.Value
          Value = solution.Certificate.Value
          Toll = if goal.IsGame then Array.zeroCreate model.Frame.StateCount else solution.Certificate.Toll
          PairToll = solution.PairToll
          Q = [||]
          Deviations = [||]
          IsSolved = solution.Miss <= NearMiss }
        |> completed goal model 0 solution.Certificate.Value counted

    /// The solution at each time up to a horizon.
    let overHorizon
        (goal: Goal)
        (interrupted: unit -> bool)
        (rng: Rng)
        (counts: (Tally * Roughness[])[])
        (model: CompiledModel)
        : Plan[] =
        let horizon = counts.Length - 1
        let found = (Horizon.solveCompiled goal (settings goal interrupted rng) horizon model).Best
        let isSolved = Verdict.miss None found.Evidence <= NearMiss

        counts
        |> Array.mapi (fun time counted ->
            let value = found.Value time

            { Policy = (found.Flow.Policy time).Probabilities
              Masses = (found.Flow.Population time).Masses
              Bias = value
              Value = value
              Toll = found.Toll time
              PairToll = found.PairToll time
              Q = [||]
              Deviations = [||]
              IsSolved = isSolved }
            |> completed
                goal
                model
                time
                (if time < horizon then found.Value(time + 1) else Array.zeroCreate value.Length)
                counted)

    /// The actions of a state that the plan takes, or that five standard errors could make the best. The margin
    /// is wide because an action that is left out stops sharing its draws with the others.
    let private contenders (frame: Frame) (counts: float[]) (plan: Plan) (state: int) : int[] =
        let pair (action: int) = state * frame.ActionCount + action

        let doubt (action: int) =
            5.0 * plan.Deviations[pair action] / sqrt (max 1.0 counts[pair action])

        let best = frame.Choices[state] |> Array.minBy (fun action -> plan.Q[pair action])

        frame.Choices[state]
        |> Array.filter (fun action ->
            plan.Policy[pair action] > 1e-6
            || plan.Q[pair action] - doubt action <= plan.Q[pair best] + doubt best)

    /// For each state, one draw of its contenders, and how much such draws would tell: most where they vary, and where
    /// the plan or the stencil has mass.
    let private focus (atNudges: bool) (stencil: Stencil) (tally: Tally) (plan: Plan) : Order[] * float[] =
        let frame, counts = stencil.Outline.Frame, Tally.counts tally

        let orders =
            Array.init frame.StateCount (fun state ->
                { Draws = 1; Actions = contenders frame counts plan state; AtNudges = atNudges })

        let spreads =
            orders
            |> Array.mapi (fun state order ->
                order.Actions |> Array.averageBy (fun action -> plan.Deviations[state * frame.ActionCount + action]))

        let usual = 0.1 * Dense.dot plan.Masses spreads
        let masses = Array.map2 (+) plan.Masses stencil.Field.Masses
        orders, Array.map2 (fun mass spread -> sqrt (mass * (spread + usual))) masses spreads

    /// Shares out a round's samples by time and state. They must cover one sweep: every allowed pair at every point of
    /// each stencil. Above an even floor, they go to the focus.
    let orders
        (samples: int64)
        (atNudges: bool)
        (stencils: Stencil[])
        (tallies: Tally[])
        (plans: Plan[])
        : Order list[][] =
        let evenly (draws: int64) =
            stencils[0].Outline.Frame.Choices
            |> Array.map (fun actions -> { Draws = int draws; Actions = actions; AtNudges = true })

        let prices (stencil: Stencil) (orders: Order[]) =
            orders |> Array.map _.Price(stencil.Channels)

        let sweep = stencils |> Array.sumBy (fun stencil -> Array.sum (prices stencil (evenly 1L)))
        let foci = Array.map3 (focus atNudges) stencils tallies plans

        let total =
            (stencils, foci)
            ||> Array.map2 (fun stencil (orders, weights) ->
                Dense.dot weights (prices stencil orders |> Array.map float))
            |> Array.sum

        let floor =
            if total > 0.0 then
                max (min 8L (samples / sweep)) (int64 (Floor * float samples) / sweep)
            else
                samples / sweep

        let left = if total > 0.0 then float (samples - floor * sweep) * (1.0 - 1e-9) / total else 0.0
        let even = evenly floor

        [| for orders, weights in foci ->
               Array.map3
                   (fun even order weight -> [ even; { order with Draws = int (left * weight) } ])
                   even
                   orders
                   weights |]
