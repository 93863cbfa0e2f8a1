namespace Mfql.Core

/// A policy at one moment, with the mean field that agents see and the costs and the kernel against it. A stationary
/// solution is one stage, and a flow has one for each time.
[<NoEquality; NoComparison>]
type internal Stage =
    {
        Model: CompiledModel
        Field: MeanField
        Policy: Policy
        /// By state and action, with +∞ where the action cannot be taken.
        Costs: float[]
        Kernel: Kernel
        /// Whether the kernel depends on the mean field. Nothing follows a horizon, so there it does not.
        KernelVaries: bool
    }

    member stage.Masses: float[] = stage.Field.Masses
    member stage.Population: Distribution = Distribution stage.Field.Masses
    member stage.CostTable: QTable = QTable(stage.Policy.ActionCount, stage.Costs)

[<RequireQualifiedAccess>]
module internal Stage =
    /// The most times that a policy is cut back to the feasible actions, each of which may move the prices again.
    [<Literal>]
    let private Cuts = 8

    /// The policy without the actions that cannot be taken. A state that is left with none takes its cheapest.
    let private feasible (costs: QTable) (policy: Policy) : Policy =
        let weights =
            Array.map2
                (fun probability cost -> if cost < infinity then probability else 0.0)
                policy.Probabilities
                costs.Entries

        for state, total in Array.indexed (Chain.average policy (Array.map ceil weights)) do
            if total = 0.0 then
                weights[state * policy.ActionCount + QTable.greedy state costs] <- 1.0

        Policy.ofWeights policy.ActionCount weights

    let private stayingPut (frame: Frame) : Kernel =
        Kernel.tabulate (fun state _ -> [| { Next = state; Probability = 1.0 } |]) frame

    /// The stage of a policy, given the mean field that each policy makes. Where `allowed` reads the population, the policy
    /// is cut back to the actions that can be taken.
    let seeing (observe: Policy -> MeanField) (isLast: bool) (policy: Policy) (model: CompiledModel) : Stage =
        let rec admit (cuts: int) (policy: Policy) =
            let field = observe policy
            let costs = model.Costs field

            if model.Frame.Feasible.IsNone || Dense.largest (Chain.average policy costs.Entries) < infinity then
                field, costs, policy
            elif cuts > 0 && Frame.readsActions model.Frame then
                admit (cuts - 1) (feasible costs policy)
            else
                field, costs, feasible costs policy

        let field, costs, admitted = admit Cuts policy

        { Model = model
          Field = field
          Policy = admitted
          Costs = costs.Entries
          Kernel =
            if isLast && not model.HasFixedDynamics then
                stayingPut model.Frame
            else
                model.Kernel field
          KernelVaries = not (isLast || model.HasFixedDynamics) }

    /// The stage of a population that follows a policy at a time.
    let at (time: int) (isLast: bool) (masses: float[]) (policy: Policy) (model: CompiledModel) : Stage =
        seeing (fun policy -> Frame.pricedField time masses policy.Probabilities model.Frame) isLast policy model

    /// The stage of a stationary population.
    let create (population: Distribution) (policy: Policy) (model: CompiledModel) : Stage =
        at 0 false population.Masses policy model

    /// The stage with another policy, which must be feasible. The tables are kept unless they depend on the policy.
    let withPolicy (isLast: bool) (policy: Policy) (stage: Stage) : Stage =
        if Frame.readsActions stage.Model.Frame then
            at stage.Field.Time isLast stage.Masses policy stage.Model
        else
            { stage with Policy = policy }

    /// The costs that a stage would have if other masses followed another policy.
    let costsAgainst (masses: float[]) (policy: Policy) (stage: Stage) : QTable =
        stage.Model.Costs(Frame.pricedField stage.Field.Time masses policy.Probabilities stage.Model.Frame)

    /// The share of the population that a policy would have take an action which the stage does not admit.
    let infeasibleMass (policy: Policy) (stage: Stage) : float =
        if obj.ReferenceEquals(policy, stage.Policy) then
            0.0
        else
            Dense.dot
                stage.Masses
                (Chain.average policy (stage.Policy.Probabilities |> Array.map (fun kept -> 1.0 - ceil kept)))

    /// Refuses a policy with more than a trace of such mass.
    let requireFeasible (mass: float) : unit =
        if mass > Law.Tolerance then
            Check.refuse
                $"Under this policy, a share %.3g{mass} of the population takes an action that is not allowed against that population."

    /// The discounted next value, ready for derivatives. Probabilities keep their sum, so its level drops out, and taking
    /// that off first spares its rounding.
    let discounted (discount: float) (next: float[]) : float[] =
        let level = System.Math.Clamp(0.0, Array.min next, Array.max next)
        next |> Array.map (fun value -> discount * (value - level))

    /// The same, at a stage's discount.
    let future (next: float[]) (stage: Stage) : float[] =
        discounted stage.Model.Frame.Discount next

    let chain (stage: Stage) : Chain =
        Chain.ofPolicy stage.Policy stage.Kernel

    /// μ(x)·π(a | x) for each state and action.
    let occupancy (masses: float[]) (policy: Policy) : float[] =
        policy.Probabilities
        |> Array.mapi (fun pair probability -> masses[pair / policy.ActionCount] * probability)

    /// What an agent drawn from the population pays in this step.
    let meanCost (stage: Stage) : float =
        Dense.dot stage.Masses (Chain.average stage.Policy stage.Costs)
