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
        Model: Model
        /// Whether agents pay the toll.
        Tolled: bool
        /// Whether they minimise average cost.
        Average: bool
        /// The size of the differences between costs. Temperatures are measured in this unit.
        Scale: float
        /// The population that agents first believe in. It has mass everywhere.
        Belief: float[]
        /// The temperature at which the belief and the truth weigh the same.
        Doubt: float
        /// The weights w, which sum to 1 in each state.
        Habit: Policy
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
        Warming: float
    }

/// θ, ε and β at one temperature, and their rates of change in log τ.
[<NoEquality; NoComparison>]
type internal Blend =
    { Trust: float
      TrustRate: float
      Renewal: float
      RenewalRate: float
      Discount: float
      DiscountRate: float }

[<RequireQualifiedAccess>]
module internal Homotopy =
    /// The belief fades as this power of τ. Dragging a population at low temperatures would take many steps.
    [<Literal>]
    let private Haste = 3

    let blend (temperature: float) (homotopy: Homotopy) : Blend =
        let discount = homotopy.Model.Frame.Discount
        let trust = 1.0 / (1.0 + pown (homotopy.Doubt / temperature) Haste)
        let renewal = max 0.001 (0.1 * (1.0 - discount)) * temperature / (1.0 + temperature)
        let renewalRate = renewal / (1.0 + temperature)

        { Trust = trust
          TrustRate = float Haste * trust * (1.0 - trust)
          Renewal = renewal
          RenewalRate = renewalRate
          Discount = if homotopy.Average then 1.0 - renewal else discount
          DiscountRate = if homotopy.Average then -renewalRate else 0.0 }

    /// The population that the model is shown.
    let seen (point: Point) (homotopy: Homotopy) : Distribution =
        let trust = (blend point.Temperature homotopy).Trust

        (point.Masses, homotopy.Belief)
        ||> Array.map2 (fun mass belief -> max 1e-150 ((1.0 - trust) * mass + trust * belief))
        |> Distribution

    /// A point close to the only solution at a temperature above any difference in cost-to-go.
    let start (homotopy: Homotopy) : Point =
        let frame = homotopy.Model.Frame

        let temperature = if homotopy.Average then 1e5 else 100.0 / (1.0 - frame.Discount)

        let renewal = (blend temperature homotopy).Renewal

        let kernel = Model.kernel (Frame.observe (Distribution homotopy.Belief) frame) homotopy.Model

        let factors = Chain.resolvent renewal (1.0 - renewal) (Chain.ofPolicy homotopy.Habit kernel)

        { Policy = homotopy.Habit.Probabilities
          Value = Array.zeroCreate frame.StateCount
          Masses =
            Elimination.solveLeft factors frame.Initial.Masses
            |> Array.map (fun visits -> max 0.0 (renewal * visits))
          Temperature = temperature }

    /// The point that a direction leads to. Masses and, above temperature 0, probabilities stay positive.
    let move (direction: Direction) (point: Point) : Point =
        let cooling = 1.0 + direction.Warming
        let cold = point.Temperature = 0.0

        // The linear step in (π, s) leaves the curve π·s = τ·w. This returns to it, changing both by equal shares.
        let bend (probability: float) (change: float) =
            if cold || probability = 0.0 then
                max 0.0 (probability + change)
            else
                let lead = 2.0 * change / probability - direction.Warming
                let root = sqrt (lead * lead + 4.0 * cooling)

                probability * (if lead > 0.0 then (lead + root) / 2.0 else 2.0 * cooling / (root - lead))

        let least = if cold then 1e-6 else 0.1 * min 1.0 cooling

        let masses =
            Array.map2 (fun mass change -> max (mass + change) (least * mass)) point.Masses direction.OfMasses

        { Policy =
            Array.map2 bend point.Policy direction.OfPolicy
            |> Policy.normalise (point.Policy.Length / masses.Length)
          Value = Dense.along 1.0 direction.OfValue point.Value
          Masses = Dense.scale (1.0 / Array.sum masses) masses
          Temperature = point.Temperature * cooling }

[<RequireQualifiedAccess>]
module internal Direction =
    /// start + factor·direction.
    let along (factor: float) (direction: Direction) (start: Direction) : Direction =
        { OfPolicy = Dense.along factor direction.OfPolicy start.OfPolicy
          OfValue = Dense.along factor direction.OfValue start.OfValue
          OfMasses = Dense.along factor direction.OfMasses start.OfMasses
          Warming = start.Warming + factor * direction.Warming }

    let scale (factor: float) (direction: Direction) : Direction =
        { OfPolicy = Dense.scale factor direction.OfPolicy
          OfValue = Dense.scale factor direction.OfValue
          OfMasses = Dense.scale factor direction.OfMasses
          Warming = factor * direction.Warming }

    let isFinite (direction: Direction) : bool =
        [ direction.OfPolicy; direction.OfValue; direction.OfMasses; [| direction.Warming |] ]
        |> List.forall (fun changes -> Dense.largest changes < infinity)
