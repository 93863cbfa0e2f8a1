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
        /// ‖μPᵖ − μ‖₁ for that law. The other figures mean what they say only where this is small.
        LawResidual: float
        /// For control, the toll at each state. For the game it is empty.
        Toll: float[]
        /// The policy's discounted cost-to-go against μ, with the toll if there is one.
        Value: float[]
        /// A best response to μ, with the toll if there is one.
        BestResponse: Policy
    }

/// Certifies any stationary policy, from the kernel.
///
/// The toll is the policy's own: it is taken at the U with U = g + Σₐ π·(f + γPU). That makes it the true gradient of the
/// planner's cost at any policy, and at an optimum it is the toll of U = g + minₐ (f + γPU). The stationary formulation
/// puts average cost in place of discounting, and divides its gap by 1 − γ to give it the units of the social cost.
[<RequireQualifiedAccess>]
module Certificate =
    /// The toll is affine in U, and U is linear in the toll, so both come from one linear solve.
    let private ownToll (criterion: Criterion) (at: Snapshot) : float[] =
        let frame = at.Model.Frame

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
                      channel, Dense.scale criterion.Discount (Sparse.times value moves.Value) ]
            |> Toll.ofEffects at.Masses frame

        if at.Model.Dynamics.IsFixed then
            throughCosts
        else
            let evaluate = BestResponse.evaluator criterion at.Chain

            let direct = evaluate (Dense.along 1.0 throughCosts (Chain.average at.Policy at.Costs))

            let value =
                Krylov.solve (fun value -> Dense.minus value (evaluate (throughMoves value)).Bias) id direct.Bias

            Dense.along 1.0 (throughMoves value) throughCosts

    /// A best response, and what it saves an agent drawn from the population.
    let private regret (criterion: Criterion) (costs: float[]) (at: Snapshot) : Policy * float =
        let best, saved = BestResponse.find criterion costs at.Kernel at.Masses at.Policy

        best, (if criterion.IsAverage then saved / (1.0 - at.Model.Frame.Discount) else saved)

    /// The certificate of a policy and the population that is claimed to go with it. The formulation matters only for
    /// control.
    let ofPolicy
        (goal: Goal)
        (formulation: Formulation)
        (population: Distribution)
        (policy: Policy)
        (model: Model)
        : Certificate =
        Frame.requireDiscount model.Frame
        let discount = model.Frame.Discount

        let chain = Chain.ofPolicy policy (Model.kernel (Frame.observe population model.Frame) model)

        let residual = Chain.residual population chain

        let law = if residual <= Chain.Settled then population else Chain.ownLawFrom population policy model

        let at = Sensitivity.snapshot law policy (Array.zeroCreate law.Count) model
        let discounted = Criterion.Discounted(discount, law)

        let planned = if formulation.IsStationary then Criterion.Average else discounted

        let toll = if goal.IsControl then ownToll planned at else [||]

        let charged =
            if goal.IsControl then
                at.Costs |> Array.mapi (fun pair cost -> cost + toll[pair / policy.ActionCount])
            else
                at.Costs

        let selfish, exploitability = regret discounted at.Costs at

        let best, gap = if goal.IsControl then regret planned charged at else selfish, 0.0

        { Exploitability = exploitability
          StationarityResidual = residual
          SocialCost = Dense.dot at.Masses (Chain.average policy at.Costs) / (1.0 - discount)
          OptimalityGap = if goal.IsControl then Some gap else None
          Law = law
          LawResidual = Chain.residual law at.Chain
          Toll = toll
          Value = Chain.evaluate discount (Chain.average policy charged) at.Chain
          BestResponse = best }

    /// What must be 0 at a solution: the optimality gap for control, and the exploitability for the game.
    let gap (certificate: Certificate) : float =
        defaultArg certificate.OptimalityGap certificate.Exploitability

    /// The game's social cost over the planner's, where both are positive.
    let priceOfAnarchy (game: float) (control: float) : float option =
        if game > 0.0 && control > 0.0 then Some(game / control) else None
