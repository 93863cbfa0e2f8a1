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
        /// For control, the toll at each state, or its mean under the policy if it tells actions apart. For the game it is empty.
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
        Stage: Stage
        Toll: Toll
        Evidence: Evidence
        /// The regrets of the policy's actions. Under average cost, there is one for the whole policy, of no pair.
        Regrets: Lazy<Regret[]>
        /// The share of the population whose action cannot be taken at its own prices. The figures leave such actions out.
        Infeasible: float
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
    let private ownToll (goal: Goal) (isAverage: bool) (own: Evaluated) (chain: Chain) (at: Stage) : Toll * bool =
        let discount = if isAverage then 1.0 else at.Model.Frame.Discount
        let sensitivity = Sensitivity.ofStage Toll.Points at.Masses (Array.zeroCreate at.Masses.Length) at

        let throughMoves (value: float[]) =
            Dense.scale discount (Sparse.times value sensitivity.Flows)

        let paid (prices: float[]) =
            Toll.byState at.Policy (Toll.ofPrices goal at prices)

        // U counts only up to a constant.
        let evaluator () : float[] -> float[] =
            if isAverage then
                AverageCost.evaluator chain >> _.Bias
            else
                let origin = System.Array.IndexOf(at.Masses, Array.max at.Masses)

                fun costs ->
                    let value, _ = BestResponse.costToGo discount chain own.Resolvent costs
                    Array.init costs.Length (fun state -> value.Difference(state, origin))

        if not at.KernelVaries then
            Toll.ofPrices goal at sensitivity.Prices, true
        else
            let evaluate = evaluator ()
            let direct = evaluate (Dense.along 1.0 (paid sensitivity.Prices) (Chain.average at.Policy at.Costs))

            let value =
                Krylov.solve (fun value -> Dense.minus value (evaluate (paid (throughMoves value)))) id direct

            Toll.ofPrices goal at (Dense.along 1.0 (throughMoves value.Vector) sensitivity.Prices),
            value.Shortfall <= TollShortfall

    /// A discounted best response, and what it saves an agent drawn from the population.
    let private respond (costs: float[]) (own: Evaluated) (at: Stage) : Evaluated * float =
        let discount = at.Model.Frame.Discount
        let best, advantages = BestResponse.withAdvantages discount costs at.Kernel own
        best, Dense.dot at.Masses (Sparse.times advantages own.Chain.Choices) / (1.0 - discount)

    /// The regret of each action. The margins of a value are those of an average step from there on.
    let private discountedRegrets (goal: Goal) (toll: Toll) (best: Evaluated) (at: Stage) : Regret[] =
        let discount = at.Model.Frame.Discount
        let margins = Regret.margins goal toll at
        let paid = Regret.paid best.Policy margins
        let ahead = Elimination.solve best.Resolvent >> Array.map (fun total -> (1.0 - discount) * abs total)
        let later: Margins = { Rounding = ahead paid.Rounding; Coupling = ahead paid.Coupling }

        Regret.ofActions
            discount
            (Toll.addPairs toll at.Costs)
            at.Kernel
            at.Policy
            best.Value
            (fst margins, later, Dense.largest paid.Coupling)

    /// Under average cost, all states of a class share one gain, so the policy has one regret: what a step could save.
    let private averageRegret (goal: Goal) (toll: Toll) (saved: float) (at: Stage) : Regret =
        let margins = Regret.margins goal toll at |> Regret.paid at.Policy

        let paid = Chain.average at.Policy at.Costs
        let mean, coupling = Dense.dot at.Masses paid, Dense.dot at.Masses margins.Coupling

        { Pair = -1
          Advantage = saved
          Stake = coupling + Dense.dot at.Masses (paid |> Array.map (fun cost -> abs (cost - mean)))
          Rounding = Dense.dot at.Masses margins.Rounding
          Exposure = coupling }

    /// In the long run, the rarest action at the emptiest state can decide where everyone is. So each counts in full.
    let private sumRegrets (at: Stage) (regrets: Regret[]) : RegretSums =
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
        (model: CompiledModel)
        : Examined =
        Frame.requireDiscount model.Frame
        let discount, isAverage = model.Frame.Discount, not goal.IsGame && formulation.IsStationary
        let law = Law.seekFrom population policy model
        let at = Stage.create law.Population policy model
        let infeasible = Stage.infeasibleMass policy at
        let policy, chain = at.Policy, Stage.chain at
        let own = BestResponse.evaluate discount at.Costs at.Kernel policy
        let selfish, exploitability = respond at.Costs own at

        let toll, hasToll =
            if goal.IsGame then Toll.none model.Frame, true else ownToll goal isAverage own chain at

        let charged, tolled =
            if not goal.IsGame then
                let costs = Toll.add toll at.Costs
                let value, solved = BestResponse.costToGo discount chain own.Resolvent (Chain.average policy costs)
                costs, { own with Value = value; IsAccurate = solved }
            else
                at.Costs, own

        let response, gap, regrets, responded =
            if isAverage then
                let best, saved = AverageCost.bestResponse charged at.Kernel at.Masses policy
                best, saved / (1.0 - discount), lazy [| averageRegret goal toll saved at |], tolled.IsAccurate
            else
                let best, gap = if not goal.IsGame then respond charged tolled at else selfish, exploitability
                best.Policy, gap, lazy (discountedRegrets goal toll best at), best.IsAccurate

        { Certificate =
            { Exploitability = exploitability
              StationarityResidual = Chain.residual population (Law.chainAt policy model population)
              SocialCost = Stage.meanCost at / (1.0 - discount)
              OptimalityGap = if not goal.IsGame then Some gap else None
              Law = law.Population
              LawResidual = law.Error
              Toll = if goal.IsGame then [||] else Toll.byState policy toll
              Value = tolled.Value.Coarse
              BestResponse = response }
          Stage = at
          Toll = toll
          Evidence =
            { Gap = gap
              Size = Dense.dot at.Masses (Array.map abs tolled.Value.Coarse)
              Regret = lazy (sumRegrets at regrets.Value) }
          Regrets = regrets
          Infeasible = infeasible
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
        let examined = examine goal formulation population policy (Callbacks.compile model)

        Stage.requireFeasible examined.Infeasible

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
