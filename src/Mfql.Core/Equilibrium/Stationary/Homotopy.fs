namespace Mfql.Core

/// A family of problems, indexed by a temperature τ, that leads from an easy one to the model's own:
///
///     π(a | x)·s(x, a) = τ·w(x, a)          where s = g + f + βPU − U − gain is an action's excess cost,
///     μ = (1 − ε)·μPᵖ + ε·μ₀                so a share ε of the agents starts afresh at each step,
///     the model sees (1 − θ)·μ + θ·belief.
///
/// When τ is large, θ is near 1 and π is near w, and there is one solution. As τ falls to 0, so do ε and θ, which leaves
/// the conditions of an equilibrium. The toll g is 0 in the game. The discount β is γ, or 1 − ε for average cost.
///
/// The first line is a logarithmic barrier. A softmin would serve too, but it needs Q/τ, which has no digits left at
/// low temperatures, and it starves rare states of mass exponentially fast.
[<NoEquality; NoComparison>]
type internal Homotopy =
    {
        Model: CompiledModel
        /// It says which signals carry a toll.
        Goal: Goal
        /// Whether they minimise average cost.
        Average: bool
        /// The size of the differences between costs. Each state's temperature is measured in its own.
        Scale: Scaling
        /// The population that agents first believe in. It has mass everywhere.
        Belief: float[]
        /// The temperature at which the belief and the truth weigh the same.
        Crossover: float
        /// The weights w, which sum to 1 in each state. They are 0 at hopeless actions.
        Prior: Policy
    }

/// The unknowns, by state or by state and action. At temperature 0 the support of the policy is given apart.
[<NoEquality; NoComparison>]
type internal Point =
    {
        Policy: float[]
        /// U, up to a constant.
        Value: float[]
        Masses: float[]
        Temperature: float
    }

/// A change of the unknowns.
[<NoEquality; NoComparison>]
type internal Direction =
    {
        OfPolicy: float[]
        OfValue: float[]
        OfMasses: float[]
        /// δτ/τ.
        OfTemperature: float
    }

/// θ, ε and β at one temperature, and their rates of change in log τ.
[<NoEquality; NoComparison>]
type internal Blend =
    { BeliefWeight: float
      BeliefWeightRate: float
      Renewal: float
      RenewalRate: float
      Discount: float
      DiscountRate: float }

[<RequireQualifiedAccess>]
module internal Homotopy =
    /// The belief fades as this power of τ. Dragging a population at low temperatures would take many steps.
    [<Literal>]
    let private BlendingExponent = 3

    /// ε at high temperatures is a tenth of the discount rate, so that it bends the path little, but at least this.
    [<Literal>]
    let private LeastRenewal = 0.001

    /// The first temperature, in units of the greatest difference in cost-to-go.
    [<Literal>]
    let private HotStart = 100.0

    /// The same under average cost, where only ε bounds the differences: 100 over the least renewal.
    [<Literal>]
    let private HotAverageStart = 1e5

    /// The least mass that a model is shown, so that it may take a logarithm or divide.
    [<Literal>]
    let private LeastSeen = 1e-150

    /// The least share of a mass that a step leaves at temperature 0, where states may empty.
    [<Literal>]
    let private ColdShrink = 1e-6

    /// The same above temperature 0.
    [<Literal>]
    let private WarmShrink = 0.1

    let blend (temperature: float) (homotopy: Homotopy) : Blend =
        let discount = homotopy.Model.Frame.Discount
        let weight = 1.0 / (1.0 + pown (homotopy.Crossover / temperature) BlendingExponent)
        let renewal = max LeastRenewal (0.1 * (1.0 - discount)) * temperature / (1.0 + temperature)
        let renewalRate = renewal / (1.0 + temperature)

        { BeliefWeight = weight
          BeliefWeightRate = float BlendingExponent * weight * (1.0 - weight)
          Renewal = renewal
          RenewalRate = renewalRate
          Discount = if homotopy.Average then 1.0 - renewal else discount
          DiscountRate = if homotopy.Average then -renewalRate else 0.0 }

    /// The mean field that the model is shown, if the point's masses follow a policy. The belief follows the prior.
    let seen (point: Point) (homotopy: Homotopy) (policy: Policy) : MeanField =
        let weight, frame = (blend point.Temperature homotopy).BeliefWeight, homotopy.Model.Frame

        let blended (own: float) (believed: float) =
            (1.0 - weight) * own + weight * believed

        let masses =
            Array.map2 (fun mass belief -> max LeastSeen (blended mass belief)) point.Masses homotopy.Belief

        let share (pair: int) (probability: float) =
            let state = pair / policy.ActionCount
            let believed = weight * homotopy.Belief[state] / masses[state]
            (1.0 - believed) * probability + believed * homotopy.Prior.Probabilities[pair]

        Frame.pricedField
            0
            masses
            (if Frame.readsActions frame then Array.mapi share policy.Probabilities else [||])
            frame

    /// A point close to the only solution at a temperature above any difference in cost-to-go.
    let start (homotopy: Homotopy) : Point =
        let frame = homotopy.Model.Frame

        let temperature = if homotopy.Average then HotAverageStart else HotStart / (1.0 - frame.Discount)

        let renewal = (blend temperature homotopy).Renewal

        let kernel =
            homotopy.Model.Kernel(Frame.pricedField 0 homotopy.Belief homotopy.Prior.Probabilities frame)

        let factors = Chain.resolvent renewal (1.0 - renewal) (Chain.ofPolicy homotopy.Prior kernel)

        { Policy = homotopy.Prior.Probabilities
          Value = Array.zeroCreate frame.StateCount
          Masses =
            Elimination.solveLeft factors frame.Initial.Masses
            |> Array.map (fun visits -> max 0.0 (renewal * visits))
          Temperature = temperature }

    /// The point that a direction leads to. Masses and, above temperature 0, probabilities stay positive.
    let move (direction: Direction) (point: Point) : Point =
        let ratio = 1.0 + direction.OfTemperature
        let cold = point.Temperature = 0.0

        // The linear step in (π, s) leaves the curve π·s = τ·w. This returns to it, changing both by equal shares.
        let bend (probability: float) (change: float) =
            if cold || probability = 0.0 then
                max 0.0 (probability + change)
            else
                let lead = 2.0 * change / probability - direction.OfTemperature
                let root = sqrt (lead * lead + 4.0 * ratio)

                probability * (if lead > 0.0 then (lead + root) / 2.0 else 2.0 * ratio / (root - lead))

        let least = if cold then ColdShrink else WarmShrink * min 1.0 ratio

        let masses =
            Array.map2 (fun mass change -> max (mass + change) (least * mass)) point.Masses direction.OfMasses

        { Policy =
            Array.map2 bend point.Policy direction.OfPolicy
            |> Policy.normalise (point.Policy.Length / masses.Length)
          Value = Dense.along 1.0 direction.OfValue point.Value
          Masses = Dense.scale (1.0 / Array.sum masses) masses
          Temperature = point.Temperature * ratio }

[<RequireQualifiedAccess>]
module internal Direction =
    /// start + factor·direction.
    let along (factor: float) (direction: Direction) (start: Direction) : Direction =
        { OfPolicy = Dense.along factor direction.OfPolicy start.OfPolicy
          OfValue = Dense.along factor direction.OfValue start.OfValue
          OfMasses = Dense.along factor direction.OfMasses start.OfMasses
          OfTemperature = start.OfTemperature + factor * direction.OfTemperature }

    let scale (factor: float) (direction: Direction) : Direction =
        { OfPolicy = Dense.scale factor direction.OfPolicy
          OfValue = Dense.scale factor direction.OfValue
          OfMasses = Dense.scale factor direction.OfMasses
          OfTemperature = factor * direction.OfTemperature }

    let isFinite (direction: Direction) : bool =
        [ direction.OfPolicy
          direction.OfValue
          direction.OfMasses
          [| direction.OfTemperature |] ]
        |> List.forall (fun changes -> Dense.largest changes < infinity)
