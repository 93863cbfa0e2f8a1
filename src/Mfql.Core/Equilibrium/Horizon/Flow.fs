namespace Mfql.Core

/// A policy for each time t = 0…N, and the population that follows it from μ₀: μₜ₊₁ = μₜ·Pₜ(πₜ, μₜ).
[<Sealed>]
type Flow internal (model: CompiledModel, stages: Stage[]) =
    member internal _.Model: CompiledModel = model
    member internal _.Stages: Stage[] = stages
    member internal _.Policies: Policy[] = stages |> Array.map _.Policy
    member internal _.Fields: MeanField[] = stages |> Array.map _.Field

    /// The last time N. Costs are paid and actions taken at t = 0…N.
    member _.Horizon: int = stages.Length - 1

    /// μₜ.
    member _.Population(time: int) : Distribution = stages[time].Population

    /// πₜ.
    member _.Policy(time: int) : Policy = stages[time].Policy

    /// What an agent at a state sees at a time: the means, their entries and the unknowns.
    member _.Crowd(time: int, state: int) : Crowd =
        stages[time].Field.Crowd(Check.index model.Frame.StateCount "state" state)

/// Follows time-dependent policies forwards: the paper's non-asymptotic formulation.
[<RequireQualifiedAccess>]
module Flow =
    /// The flow in which each time starts from a given policy, and may revise it on seeing its costs and kernel.
    let internal unfold (policies: Policy[]) (revise: Stage -> Policy) (model: CompiledModel) : Flow =
        let advance (population: Distribution) (time: int, policy: Policy) =
            let isLast = time = policies.Length - 1
            let seen = Stage.at time isLast population.Masses policy model
            let revised = revise seen

            let stage =
                if obj.ReferenceEquals(revised, seen.Policy) then
                    seen
                else
                    Stage.withPolicy isLast revised seen

            stage, (if isLast then population else Kernel.push stage.Policy population stage.Kernel)

        Flow(model, Array.indexed policies |> Array.mapFold advance model.Frame.Initial |> fst)

    /// The flow of policies that are known to fit the model.
    let internal follow (policies: Policy[]) (model: CompiledModel) : Flow = unfold policies _.Policy model

    /// The flow whose probabilities are changed, given the time and the pair, and then scaled to sum to 1.
    let internal reweigh (weight: int -> int -> float -> float) (flow: Flow) : Flow =
        let change (time: int) (stage: Stage) =
            Array.mapi (weight time) stage.Policy.Probabilities |> Policy.ofWeights stage.Policy.ActionCount

        follow (Array.mapi change flow.Stages) flow.Model

    let internal ofPoliciesCompiled (policies: Policy seq) (model: CompiledModel) : Flow =
        let frame = model.Frame
        let copy = Array.ofSeq policies
        Check.atLeast 1 "The number of policies" copy.Length

        for time, policy in Array.indexed copy do
            Check.length frame.StateCount $"The policy at time {time}" policy.StateCount
            Check.length frame.ActionCount $"Each row of the policy at time {time}" policy.ActionCount

            for state in 0 .. frame.StateCount - 1 do
                for action in 0 .. frame.ActionCount - 1 do
                    if policy[state, action] > 0.0 && not (Frame.allows state action frame) then
                        Check.refuse
                            $"The policy at time {time} takes action {action} in state {state}, which is forbidden."

        let flow = follow copy model
        Array.map2 Stage.infeasibleMass copy flow.Stages |> Array.max |> Stage.requireFeasible
        flow

    /// The flow of one policy for each time from 0 to the horizon.
    let ofPolicies (policies: Policy seq) (model: Model) : Flow =
        ofPoliciesCompiled policies (Callbacks.compile model)

    let internal uniformCompiled (horizon: int) (model: CompiledModel) : Flow =
        Check.atLeast 0 "The horizon" horizon
        follow (Array.create (horizon + 1) (Frame.uniformPolicy model.Frame)) model

    /// The flow of the policy that is uniform over the allowed actions.
    let uniform (horizon: int) (model: Model) : Flow =
        uniformCompiled horizon (Callbacks.compile model)

    /// Σ γᵗ·μₜ(x)·perState(stage)(x), over all times and states.
    let internal total (perState: Stage -> float[]) (flow: Flow) : float =
        let add (stage: Stage) (later: float) =
            Dense.dot stage.Masses (perState stage) + flow.Model.Frame.Discount * later

        Array.foldBack add flow.Stages 0.0

    /// Σ γᵗ·μₜ(x)·πₜ(a | x)·f(x, a, μₜ): what the population pays, without any toll.
    let socialCost (flow: Flow) : float =
        total (fun stage -> Chain.average stage.Policy stage.Costs) flow
