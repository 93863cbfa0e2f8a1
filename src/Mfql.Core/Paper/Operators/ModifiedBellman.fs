/// The modified Bellman equation for control (3.3 and Appendix C):
///
///     Q(x, a) = f(x, a, μ̃) + γ Σ p(x′ | x, a, μ̃)·minₐ′ Q(x′, a′)
///
/// where μ̃ is the stationary law of the greedy policy changed to take a at x. Only the first step feels the change of
/// law, so a solution need not be the planner's optimum, and there may be none. Each entry needs a stationary law.
[<RequireQualifiedAccess>]
module Mfql.Core.ModifiedBellman

/// The policy α̃, which takes an action at one state and is unchanged elsewhere.
let change (state: int) (action: int) (policy: Policy) : Policy =
    if uint state >= uint policy.StateCount || uint action >= uint policy.ActionCount then
        Check.refuse $"The policy has no state {state} with an action {action}."

    let probabilities = Array.copy policy.Probabilities
    Array.fill probabilities (state * policy.ActionCount) policy.ActionCount 0.0
    probabilities[state * policy.ActionCount + action] <- 1.0
    Policy(policy.ActionCount, probabilities)

/// μ̃: the stationary law that the policy, changed at one state, leads to from the initial distribution.
let law (model: Model) (policy: Policy) (state: int) (action: int) : Distribution =
    Fit.pair state action model.Frame
    Law.ofPolicy (change state action policy) (Callbacks.compile model)

/// f(x, a, μ) + γ Σ p(x′ | x, a, μ)·V(x′), at one state and action.
let internal backup (model: Model) (values: float[]) (population: Distribution) (state: int) (action: int) : float =
    let crowd = Frame.observe population model.Frame state

    let ahead =
        Model.successors state action crowd model
        |> Array.sumBy (fun next -> next.Probability * values[next.Next])

    model.Cost state action crowd + model.Frame.Discount * ahead

let private table (model: Model) (policy: Policy) (values: float[]) : QTable =
    model.Frame
    |> Frame.tabulate (fun state action -> backup model values (law model policy state action) state action)

/// The right side of the equation.
let apply (model: Model) (q: QTable) : QTable =
    Fit.table q model.Frame
    table model (Policy.greedy q) (QTable.values q)

/// μ^α and V^α: a policy's own law, and its cost-to-go against that law.
let internal settle (model: Model) (policy: Policy) : Distribution * float[] =
    let population = Law.ofPolicy policy (Callbacks.compile model)
    let crowd = Frame.observe population model.Frame
    population, Chain.value model.Frame.Discount (Model.costs crowd model) policy (Model.kernel crowd model)

/// Q^α, the modified Q-table of a policy: one step against the changed law, and then V^α.
let evaluate (model: Model) (policy: Policy) : QTable =
    Frame.requireDiscount model.Frame
    Fit.policy policy model.Frame
    table model policy (snd (settle model policy))
