namespace Mfql.Core

/// How far a stationary policy π is from exact. Here μ is stationary under π, Vᵖ is the policy's cost-to-go against μ,
/// and V* is the best response's.
[<NoEquality; NoComparison>]
type Certificate =
    {
        /// Σ μ(x)·(Vᵖ − V*)(x). It is 0 at an equilibrium.
        Exploitability: float
        /// ‖μPᵖ − μ‖₁ for the population that was claimed.
        StationarityResidual: float
        /// Σ μ(x)·Vᵖ(x), without any toll.
        SocialCost: float
        /// For control, the exploitability of the game with the toll. It is 0 where first-order conditions hold.
        OptimalityGap: float option
        /// The policy's own stationary law μ, sought from the population that was claimed.
        Law: Distribution
        /// How far that law is, in ℓ¹, from where its own chain would take it. The other figures mean what they say only where this is small.
        LawResidual: float
        /// For control, the toll at each state. For the game it is empty.
        Toll: float[]
        /// The policy's discounted cost-to-go against μ, with the toll if there is one.
        Value: float[]
        /// A best response to μ, with the toll if there is one.
        BestResponse: Policy
    }

/// A certificate, with what a verdict needs.
[<NoEquality; NoComparison>]
type internal Examined =
    {
        Certificate: Certificate
        Evidence: Evidence
        /// The regrets of the policy's actions. Under average cost, there is one for the whole policy, of no pair.
        Regrets: Lazy<Regret[]>
        /// False if an iterative solve fell short, so that the figures prove nothing.
        IsAccurate: bool
    }

/// Certifies any stationary policy, from the kernel.
///
/// Under a discount the gap is Σ μ(x)·π(a | x)·(Q*(x, a) − V*(x))/(1 − γ). No term is negative, so none can hide another.
///
/// The toll is the policy's own: it is taken at the U with U = g + Σₐ π·(f + γPU). That makes it the true gradient of the
/// planner's cost at any policy, and at an optimum it is the toll of U = g + minₐ (f + γPU). The stationary formulation
/// puts average cost in place of discounting, and divides its gap by 1 − γ to give it the units of the social cost.
[<RequireQualifiedAccess>]
module Certificate =
    /// The most that the toll's own equation may be left unsolved by. Its terms are finite differences, so it is not sharper.
    [<Literal>]
    let private TollShortfall = 1e-9

    /// The toll is affine in U, and U is linear in the toll, so both come from one linear solve. This gives the toll,
    /// and whether that solve succeeded.
    let private ownToll (isAverage: bool) (own: Evaluated) (at: Snapshot) : float[] * bool =
        let frame = at.Model.Frame
        let discount = if isAverage then 1.0 else frame.Discount

        let slopes =
            Sensitivity.channels frame
            |> Array.map (fun channel ->
                let slope = Sensitivity.slope 4 at channel
                channel, Chain.average at.Policy slope.Q, slope.Moves)

        let throughCosts =
            Toll.ofEffects at.Masses frame [ for channel, effect, _ in slopes -> channel, effect ]

        let throughMoves (value: float[]) =
            [ for channel, _, moves in slopes do
                  if moves.IsSome then
                      channel, Dense.scale discount (Sparse.times value moves.Value) ]
            |> Toll.ofEffects at.Masses frame

        // U counts only up to a constant.
        let evaluator () : float[] -> float[] =
            if isAverage then
                AverageCost.evaluator at.Chain >> _.Bias
            else
                let origin = System.Array.IndexOf(at.Masses, Array.max at.Masses)

                fun costs ->
                    let value, _ = BestResponse.costToGo discount at.Chain own.Resolvent costs
                    Array.init costs.Length (fun state -> value.Difference(state, origin))

        if at.Model.Dynamics.IsFixed then
            throughCosts, true
        else
            let evaluate = evaluator ()
            let direct = evaluate (Dense.along 1.0 throughCosts (Chain.average at.Policy at.Costs))
            let value = Krylov.solve (fun value -> Dense.minus value (evaluate (throughMoves value))) id direct
            Dense.along 1.0 (throughMoves value.Vector) throughCosts, value.Shortfall <= TollShortfall

    /// A discounted best response, and what it saves an agent drawn from the population.
    let private respond (costs: float[]) (own: Evaluated) (at: Snapshot) : Evaluated * float =
        let discount = at.Model.Frame.Discount
        let best = BestResponse.find discount costs at.Kernel own
        let advantages = Backup.advantages discount costs at.Kernel best.Value
        best, Dense.dot at.Masses (Chain.average at.Policy advantages.Entries) / (1.0 - discount)

    /// The regret of each action. The margins of a value are those of an average step from there on.
    let private discountedRegrets (toll: float[]) (best: Evaluated) (at: Snapshot) : Regret[] =
        let discount = at.Model.Frame.Discount
        let margins = Regret.margins 0 (Distribution at.Masses) at.Policy at.Costs toll at.Model
        let paid = Regret.paid best.Policy margins
        let ahead = Elimination.solve best.Resolvent >> Array.map (fun total -> (1.0 - discount) * abs total)
        let later: Margins = { Rounding = ahead paid.Rounding; Coupling = ahead paid.Coupling }

        Regret.ofActions
            discount
            at.Costs
            at.Kernel
            at.Policy
            best.Value
            (fst margins, later, Dense.largest paid.Coupling)

    /// Under average cost, all states of a class share one gain, so the policy has one regret: what a step could save.
    let private averageRegret (toll: float[]) (saved: float) (at: Snapshot) : Regret =
        let margins =
            Regret.margins 0 (Distribution at.Masses) at.Policy at.Costs toll at.Model |> Regret.paid at.Policy

        let paid = Chain.average at.Policy at.Costs
        let mean, coupling = Dense.dot at.Masses paid, Dense.dot at.Masses margins.Coupling

        { Pair = -1
          Advantage = saved
          Stake = coupling + Dense.dot at.Masses (paid |> Array.map (fun cost -> abs (cost - mean)))
          Rounding = Dense.dot at.Masses margins.Rounding
          Exposure = coupling }

    /// In the long run, the rarest action at the emptiest state can decide where everyone is. So each counts in full.
    let private sumRegrets (at: Snapshot) (regrets: Regret[]) : RegretSums =
        let mass (pair: int) =
            if pair < 0 then 1.0 else at.Masses[pair / at.Policy.ActionCount]

        let probability (pair: int) =
            if pair < 0 then 1.0 else at.Policy.Probabilities[pair]

        Verdict.sum mass probability (probability >> ceil) regrets

    /// The certificate, and the evidence for a verdict on it.
    let internal examine
        (goal: Goal)
        (formulation: Formulation)
        (population: Distribution)
        (policy: Policy)
        (model: Model)
        : Examined =
        Frame.requireDiscount model.Frame
        let discount, isAverage = model.Frame.Discount, goal.IsControl && formulation.IsStationary
        let law = Law.seekFrom population policy model
        let at = Sensitivity.snapshot law.Population policy (Array.zeroCreate population.Count) model
        let own = BestResponse.evaluate discount at.Costs at.Kernel policy
        let selfish, exploitability = respond at.Costs own at
        let toll, hasToll = if goal.IsControl then ownToll isAverage own at else [||], true

        let charged, tolled =
            if goal.IsControl then
                let costs = at.Costs |> Array.mapi (fun pair cost -> cost + toll[pair / policy.ActionCount])
                let value, solved = BestResponse.costToGo discount at.Chain own.Resolvent (Chain.average policy costs)
                costs, { own with Value = value; IsAccurate = solved }
            else
                at.Costs, own

        let response, gap, regrets, responded =
            if isAverage then
                let best, saved = AverageCost.bestResponse charged at.Kernel at.Masses policy
                best, saved / (1.0 - discount), lazy [| averageRegret toll saved at |], tolled.IsAccurate
            else
                let best, gap = if goal.IsControl then respond charged tolled at else selfish, exploitability
                best.Policy, gap, lazy (discountedRegrets toll best at), best.IsAccurate

        { Certificate =
            { Exploitability = exploitability
              StationarityResidual = Chain.residual population (Law.chainAt policy model population)
              SocialCost = Dense.dot at.Masses (Chain.average policy at.Costs) / (1.0 - discount)
              OptimalityGap = if goal.IsControl then Some gap else None
              Law = law.Population
              LawResidual = law.Error
              Toll = toll
              Value = tolled.Value.Coarse
              BestResponse = response }
          Evidence =
            { Gap = gap
              Size = Dense.dot at.Masses (Array.map abs tolled.Value.Coarse)
              Regret = lazy (sumRegrets at regrets.Value) }
          Regrets = regrets
          IsAccurate = selfish.IsAccurate && hasToll && responded }

    /// The certificate of a policy and the population that is claimed to go with it. The formulation matters only for
    /// control. It fails, rather than give figures that prove nothing, if a linear system could not be solved.
    let ofPolicy
        (goal: Goal)
        (formulation: Formulation)
        (population: Distribution)
        (policy: Policy)
        (model: Model)
        : Certificate =
        let examined = examine goal formulation population policy model

        if not examined.IsAccurate then
            invalidOp
                "The policy cannot be certified: the iterative solve for its cost-to-go or its toll did not converge."

        examined.Certificate

    /// What must be 0 at a solution: the optimality gap for control, and the exploitability for the game.
    let gap (certificate: Certificate) : float =
        defaultArg certificate.OptimalityGap certificate.Exploitability

    /// The game's social cost over the planner's, where both are positive.
    let priceOfAnarchy (game: float) (control: float) : float option =
        if game > 0.0 && control > 0.0 then Some(game / control) else None
