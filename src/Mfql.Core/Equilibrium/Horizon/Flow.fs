namespace Mfql.Core

/// One time of a flow, with the costs and the kernel that its population brings about.
[<NoEquality; NoComparison>]
type internal Stage = { Model: Model; Population: Distribution; Policy: Policy; Costs: QTable; Kernel: Kernel }

[<RequireQualifiedAccess>]
module internal Stage =
    /// The stage at its time, ready for derivatives against the next value. Probabilities keep their sum, so the level of
    /// that value drops out, and taking it off first spares its rounding.
    let snapshot (time: int) (next: float[]) (stage: Stage) : Snapshot =
        let level = System.Math.Clamp(0.0, Array.min next, Array.max next)
        let future = next |> Array.map (fun value -> stage.Model.Frame.Discount * (value - level))
        Sensitivity.ofTables time stage.Population stage.Policy future stage.Costs stage.Kernel stage.Model

/// A policy for each time t = 0…N, and the population that follows it from μ₀: μₜ₊₁ = μₜ·Pₜ(πₜ, μₜ).
[<Sealed>]
type Flow internal (model: Model, stages: Stage[]) =
    member internal _.Model: Model = model
    member internal _.Stages: Stage[] = stages

    /// The last time N. Costs are paid and actions taken at t = 0…N.
    member _.Horizon: int = stages.Length - 1

    /// μₜ.
    member _.Population(time: int) : Distribution = stages[time].Population

    /// πₜ.
    member _.Policy(time: int) : Policy = stages[time].Policy

/// Follows time-dependent policies forwards: the paper's non-asymptotic formulation.
[<RequireQualifiedAccess>]
module Flow =
    /// Nothing follows the horizon, so the model is not asked for a kernel there.
    let internal withoutMoves (model: Model) : Model =
        match model.Dynamics with
        | Dynamics.Fixed _ -> model
        | Dynamics.Varying _ ->
            Model.withFixedKernel model.Frame model.Cost (fun state _ -> [| { Next = state; Probability = 1.0 } |])

    /// The flow in which each time's policy is chosen on seeing that time's costs and kernel, which are tabulated once.
    let internal unfold (horizon: int) (choose: int -> QTable -> Kernel -> Policy) (model: Model) : Flow =
        let stages = Array.zeroCreate<Stage>(horizon + 1)

        for time in 0..horizon do
            let population =
                if time = 0 then
                    model.Frame.Initial
                else
                    let before = stages[time - 1]
                    Kernel.push before.Policy before.Population before.Kernel

            let current = if time = horizon then withoutMoves model else model
            let crowd = Frame.observeAt time population model.Frame
            let costs, kernel = Model.costs crowd current, Model.kernel crowd current

            stages[time] <-
                { Model = current
                  Population = population
                  Policy = choose time costs kernel
                  Costs = costs
                  Kernel = kernel }

        Flow(model, stages)

    /// The flow of policies that are known to fit the model.
    let internal follow (policies: Policy[]) (model: Model) : Flow =
        unfold (policies.Length - 1) (fun time _ _ -> policies[time]) model

    /// The flow whose probabilities are changed, given the time and the pair, and then scaled to sum to 1.
    let internal reweigh (weight: int -> int -> float -> float) (flow: Flow) : Flow =
        let change (time: int) (stage: Stage) =
            Array.mapi (weight time) stage.Policy.Probabilities |> Policy.ofWeights stage.Policy.ActionCount

        follow (Array.mapi change flow.Stages) flow.Model

    /// The flow of one policy for each time from 0 to the horizon.
    let ofPolicies (policies: Policy seq) (model: Model) : Flow =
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

        follow copy model

    /// The flow of the policy that is uniform over the allowed actions.
    let uniform (horizon: int) (model: Model) : Flow =
        Check.atLeast 0 "The horizon" horizon
        follow (Array.create (horizon + 1) (Frame.uniformPolicy model.Frame)) model

    /// Σ γᵗ·μₜ(x)·perState(stage)(x), over all times and states.
    let internal total (perState: Stage -> float[]) (flow: Flow) : float =
        let add (stage: Stage) (later: float) =
            Dense.dot stage.Population.Masses (perState stage) + flow.Model.Frame.Discount * later

        Array.foldBack add flow.Stages 0.0

    /// Σ γᵗ·μₜ(x)·πₜ(a | x)·f(x, a, μₜ): what the population pays, without any toll.
    let socialCost (flow: Flow) : float =
        total (fun stage -> Chain.average stage.Policy stage.Costs.Entries) flow
