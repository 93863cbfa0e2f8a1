namespace Mfql.Core

/// The solution of a fitted model, as plain numbers.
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
        /// Each action's cost-to-go, without the toll of this step.
        Q: float[]
        /// The standard deviation of one sample of each Q.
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

    /// The plan before any sample: the uniform policy, at the initial distribution.
    let blank (frame: Frame) : Plan =
        { Policy = (Frame.uniformPolicy frame).Probabilities
          Masses = frame.Initial.Masses
          Bias = Array.zeroCreate frame.StateCount
          Value = Array.zeroCreate frame.StateCount
          Toll = Array.zeroCreate frame.StateCount
          Q = (Frame.zeroQ frame).Entries
          Deviations = Array.zeroCreate (frame.StateCount * frame.ActionCount)
          IsSolved = false }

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
          Field = Frame.pricedField 0 plan.Masses plan.Policy frame
          Toll = Toll.none frame
          Miss = infinity }

    let private deviation (discount: float) (value: float[]) (kernel: Sparse) (pair: int) (level: Level) : float =
        let expected, cost = Sparse.rowTimes pair value kernel, level.Cost / level.Count
        let mutable variance = max 0.0 (level.Squares / level.Count - cost * cost)

        for entry in kernel.Starts[pair] .. kernel.Starts[pair + 1] - 1 do
            variance <- variance + kernel.Values[entry] * (discount * (value[kernel.Columns[entry]] - expected)) ** 2.0

        if System.Double.IsFinite variance then sqrt variance else 0.0

    /// A solution near an earlier plan, if one is given. A planner who is to look around also solves afresh, and takes
    /// a cheaper optimum if it lies near enough to the stencil for the fit to be believed.
    let private search
        (goal: Goal)
        (interrupted: unit -> bool)
        (earlier: Plan option)
        (looksAround: bool)
        (rng: Rng)
        (stencil: Stencil)
        (model: Model)
        : Solution =
        let solve (starts: int option) (warm: Solution option) =
            Exact.solve
                goal
                Formulation.Asymptotic
                { Exact.defaults with
                    Budget = MostSteps
                    Starts = starts
                    Rng = rng
                    WarmStart = warm
                    Interrupted = interrupted }
                model

        let isCredible (solution: Solution) =
            solution.Miss <= 1.0 && Stencil.distance solution.Population stencil <= 0.15

        let near (plan: Plan) =
            (solve (Some 1) (Some(toSolution model.Frame plan))).Best

        match earlier with
        | None -> (solve (if goal.IsControl then None else Some 1) None).Best
        | Some plan when goal.IsControl && looksAround ->
            let kept, fresh = near plan, solve None None

            match List.filter isCredible (kept :: fresh.Best :: fresh.Alternatives) with
            | [] -> kept
            | credible -> credible |> List.minBy _.Certificate.SocialCost
        | Some plan -> near plan

    /// Solves the model that a tally suggests.
    let solve
        (goal: Goal)
        (interrupted: unit -> bool)
        (earlier: Plan option)
        (looksAround: bool)
        (rng: Rng)
        (stencil: Stencil)
        (tally: Tally)
        : Plan =
        let model, frame = EmpiricalFit.model stencil tally, stencil.Frame
        let solution = search goal interrupted earlier looksAround rng stencil model
        let certificate = solution.Certificate
        let crowd = Frame.observe solution.Population frame
        let kernel = Model.kernel crowd model

        { Policy = solution.Policy.Probabilities
          Masses = solution.Population.Masses
          Bias = solution.Found.Value
          Value = certificate.Value
          Toll = if goal.IsControl then certificate.Toll else Array.zeroCreate frame.StateCount
          Q = (Backup.table frame.Discount (Model.costs crowd model).Entries kernel certificate.Value).Entries
          Deviations = tally.Levels |> Array.mapi (deviation frame.Discount certificate.Value (Kernel.rows kernel))
          IsSolved = solution.Miss <= 1e4 }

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

    /// Shares out a round's samples, which must cover one sweep: every allowed pair at every point of the stencil. Above
    /// an even floor, they go to the contenders at states whose samples vary, and that hold mass in the plan or the stencil.
    let orders (samples: int64) (atNudges: bool) (counts: float[]) (stencil: Stencil) (plan: Plan) : Order list[] =
        let frame = stencil.Frame

        let evenly (draws: int64) =
            frame.Choices
            |> Array.map (fun actions -> { Draws = int draws; Actions = actions; AtNudges = true })

        let sweep = evenly 1L |> Array.sumBy (Tally.price stencil.Channels)

        let focus =
            Array.init frame.StateCount (fun state ->
                { Draws = 1; Actions = contenders frame counts plan state; AtNudges = atNudges })

        let spreads =
            focus
            |> Array.mapi (fun state order ->
                order.Actions |> Array.averageBy (fun action -> plan.Deviations[state * frame.ActionCount + action]))

        let usual = 0.1 * Dense.dot plan.Masses spreads
        let masses = Array.map2 (+) plan.Masses stencil.Centre.Masses
        let weights = Array.map2 (fun mass spread -> sqrt (mass * (spread + usual))) masses spreads
        let total = Dense.dot weights (focus |> Array.map (Tally.price stencil.Channels >> float))

        let floor =
            if total > 0.0 then
                max (min 8L (samples / sweep)) (int64 (Floor * float samples) / sweep)
            else
                samples / sweep

        let left = float (samples - floor * sweep) * (1.0 - 1e-9)

        evenly floor
        |> Array.mapi (fun state even ->
            if total > 0.0 then
                [ even; { focus[state] with Draws = int (left * weights[state] / total) } ]
            else
                [ even ])
