namespace Mfql.Core

open System

/// An iterate of a first-order method. Its certificate costs a further pass, so it waits until it is asked for.
[<Sealed>]
type Play internal (flow: Flow, appraisal: Lazy<Appraisal>) =
    /// The policies and their population.
    member _.Flow: Flow = flow

    /// The certificate.
    member _.Appraisal: Appraisal = appraisal.Value

/// The two usual first-order methods, as endless lazy sequences that start at the uniform policy. For control, agents
/// pay the toll of the current flow. Both can stall where the model is not monotone.
[<RequireQualifiedAccess>]
module Descent =
    /// Below this exponent, a weight would be subnormal, and slow.
    [<Literal>]
    let private Underflow = -700.0

    /// A policy alone fixes neither the prices nor which actions can be taken.
    let private plain (model: CompiledModel) : CompiledModel =
        if model.Frame.Unknowns.Length > 0 || model.Frame.Feasible.IsSome then
            Check.refuse
                "This method cannot handle unknowns, or allowed actions that depend on the population. Use the exact method."

        model

    /// Adds Q to the scores in place, and gives softmin(step·scores). Most weights are soon 1 or 0, which spares their exp.
    let private descend (stepSize: float) (scores: float[]) (q: QTable) : Policy =
        let entries, actions = q.Entries, q.ActionCount
        let chances = Array.zeroCreate entries.Length

        for state in 0 .. q.StateCount - 1 do
            let first, last = state * actions, (state + 1) * actions - 1
            let mutable least, total = infinity, 0.0

            for pair in first..last do
                scores[pair] <- scores[pair] + entries[pair]
                least <- Double.MinNative(least, scores[pair])

            for pair in first..last do
                scores[pair] <- scores[pair] - least
                let exponent = -stepSize * scores[pair]

                if exponent > Underflow then
                    let weight = if exponent = 0.0 then 1.0 else exp exponent
                    chances[pair] <- weight
                    total <- total + weight

            if total <> 1.0 then
                for pair in first..last do
                    chances[pair] <- chances[pair] / total

        Policy(actions, chances)

    let internal mirrorDescentCompiled (goal: Goal) (stepSize: float) (horizon: int) (model: CompiledModel) : Play seq =
        Check.positive "The step size" stepSize
        let start = Flow.uniformCompiled horizon (plain model)

        seq {
            let scores = start.Stages |> Array.map (fun stage -> Array.zeroCreate stage.Costs.Length)
            let mutable next = start

            while true do
                let flow = next
                let own = Induction.evaluate goal 0.0 flow
                yield Play(flow, lazy (Appraisal(goal, flow, own)))
                next <- Flow.follow (Array.map2 (descend stepSize) scores own.Q) model
        }

    /// Mirror descent: y ← y + step·Qᵖ and π = softmin(y), where Qᵖ is the policy's own Q against its own flow.
    let mirrorDescent (goal: Goal) (stepSize: float) (horizon: int) (model: Model) : Play seq =
        mirrorDescentCompiled goal stepSize horizon (Callbacks.compile model)

    /// The policy that is uniform over the actions of exactly the least cost.
    let private tiedBest (q: QTable) : Policy =
        let least = QTable.values q

        q.Entries
        |> Array.mapi (fun pair entry -> if entry = least[pair / q.ActionCount] then 1.0 else 0.0)
        |> Policy.ofWeights q.ActionCount

    /// The policy of two populations merged. It is uniform at states where neither has mass.
    let private merge (weight: float) (uniform: Policy) (old: Stage) (best: Stage) : Policy =
        let merged (pair: int) (fallback: float) =
            let state = pair / uniform.ActionCount
            let kept, added = (1.0 - weight) * old.Masses[state], weight * best.Masses[state]

            if kept + added > 0.0 then
                let share = added / (kept + added)
                (1.0 - share) * old.Policy.Probabilities[pair] + share * best.Policy.Probabilities[pair]
            else
                fallback

        Policy(uniform.ActionCount, Array.mapi merged uniform.Probabilities)

    let internal fictitiousPlayCompiled (goal: Goal) (horizon: int) (model: CompiledModel) : Play seq =
        let uniform = Frame.uniformPolicy model.Frame

        let played (flow: Flow) =
            Play(flow, lazy (Appraisal.ofFlow goal flow))

        let step (iteration: float, play: Play) =
            let best = Flow.follow (Array.map tiedBest play.Appraisal.Best.Q) model
            let policies = Array.map2 (merge (1.0 / (iteration + 1.0)) uniform) play.Flow.Stages best.Stages
            iteration + 1.0, played (Flow.follow policies model)

        Driver.iterates step (1.0, played (Flow.uniformCompiled horizon (plain model))) |> Seq.map snd

    /// Fictitious play: iteration k merges in the best response, and the flow that it has under its own population, with
    /// the weight 1/(k + 1).
    let fictitiousPlay (goal: Goal) (horizon: int) (model: Model) : Play seq =
        fictitiousPlayCompiled goal horizon (Callbacks.compile model)

    /// Follows a method until its gap from every time on is within the tolerance, or else gives the flow of least gap.
    /// By default, each state is also judged on its own scale. A tolerance of 0 runs every iteration and gives the last.
    let run
        (tolerance: float option)
        (budget: int64)
        (interrupted: unit -> bool)
        (plays: Play seq)
        : Outcome<Appraisal> =
        let certified = tolerance <> Some 0.0

        let better (kept: Play option) (play: Play) =
            match kept with
            | Some best when certified && not (play.Appraisal.Evidence.Gap < best.Appraisal.Evidence.Gap) -> kept
            | _ -> Some play

        let judge (previous: Play option) (best: Play) =
            let fresh = previous |> Option.forall (fun before -> not (obj.ReferenceEquals(before, best)))

            if certified && fresh && Verdict.isMet tolerance best.Appraisal.Evidence then
                Some(Verdict.stopReason tolerance best.Appraisal.Evidence)
            elif interrupted () then
                Some StopReason.Interrupted
            else
                None

        let outcome = plays |> Seq.scan better None |> Seq.choose id |> Driver.run budget judge

        { Last = outcome.Last.Appraisal; Steps = outcome.Steps; StopReason = outcome.StopReason }
