namespace Mfql.Core

/// A flow with its certificate, for one goal.
[<Sealed>]
type Appraisal internal (goal: Goal, flow: Flow, own: Evaluation, best: Evaluation) =
    let regrets = Induction.regrets own best flow

    member internal _.Own: Evaluation = own
    member internal _.Best: Evaluation = best

    /// The greatest gap of the problems that start at each time. Unlike the gap, it does not discount late mistakes.
    member internal _.WorstGap: float = Array.max regrets

    /// The question that the flow is judged as an answer to.
    member _.Goal: Goal = goal

    /// The policies and their population.
    member _.Flow: Flow = flow

    /// Σ μ₀(x)·(Vᵖ − V*)(x): the exploitability or, for control, the optimality gap, which counts the toll as a cost.
    member _.Gap: float = regrets[0]

    /// The policy's cost-to-go from each state at a time, with the toll for control.
    member _.Value(time: int) : float[] = Array.copy own.Values[time]

    /// The toll at each state at a time. It is 0 in the game.
    member _.Toll(time: int) : float[] = Array.copy own.Tolls[time]

/// Certifies any time-dependent policy, from the kernel.
[<RequireQualifiedAccess>]
module Appraisal =
    let internal ofEvaluation (goal: Goal) (own: Evaluation) (flow: Flow) : Appraisal =
        Appraisal(goal, flow, own, Induction.respond 0.0 own.Tolls flow)

    /// Judges a flow as an answer to the game, or to the planner's problem.
    let ofFlow (goal: Goal) (flow: Flow) : Appraisal =
        ofEvaluation goal (Induction.evaluate goal 0.0 flow) flow

    /// What a selfish agent, who pays no toll, gains by a best response.
    let exploitability (appraisal: Appraisal) : float =
        if appraisal.Goal.IsGame then appraisal.Gap else (ofFlow Goal.Game appraisal.Flow).Gap

    /// The size of the costs-to-go that the population meets.
    let internal scale (appraisal: Appraisal) : float =
        appraisal.Flow.Stages
        |> Array.mapi (fun time stage -> Dense.dot stage.Population.Masses (Array.map abs appraisal.Own.Values[time]))
        |> Array.max

    /// The gap to reach unless the caller says: 10⁻⁸, but less for small costs, and more where rounding needs it.
    let internal tolerance (asked: float option) (appraisal: Appraisal) : float =
        asked
        |> Option.defaultWith (fun () ->
            let size = scale appraisal
            max (1e-11 * size) (min 1e-8 (1e-9 * size)))
