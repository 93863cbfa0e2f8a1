/// Flows, their certificates and the exact solver with a horizon, against the dense formulas of generated models.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.HorizonProperties

open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties

let private policiesOf (case: Scenario) : Policy list =
    [ Policy.softmin 3.0 case.Q
      Policy.greedy case.OtherQ
      Policy.softmin case.Temperature case.OtherQ ]

/// The population at each time, from the scenario's own kernel.
let private populations (case: Scenario) (policies: Policy list) : Distribution list =
    let next (population: Distribution) (policy: Policy) =
        [ for state, action in case.Pairs ->
              case.Row(state, action, fun other -> population[other])
              |> Array.map ((*) (population[state] * policy[state, action])) ]
        |> List.reduce (Array.map2 (+))
        |> Distribution.ofWeights

    List.scan next case.Population policies |> List.take policies.Length

/// The social cost and the exploitability, by backward induction.
let private judged (case: Scenario) (policies: Policy list) : float * float =
    let total (choose: Policy -> int -> (int * float) list -> float) =
        let back (policy: Policy, population: Distribution) (next: float[]) =
            [| for state in case.States ->
                   [ for action in case.Actions state -> action, case.Backup(state, action, population, next) ]
                   |> choose policy state |]

        let value =
            List.foldBack back (List.zip policies (populations case policies)) (Array.zeroCreate case.Cells.Length)

        Distribution.expect (Array.get value) case.Population

    let own =
        total (fun policy state -> List.sumBy (fun (action, backup) -> policy[state, action] * backup))

    own, own - total (fun _ _ -> List.map snd >> List.min)

[<Property>]
let ``A flow's certificate is what backward induction gives`` (case: Scenario) =
    let flow = Flow.ofPolicies (policiesOf case) case.Model
    let socialCost, exploitability = judged case (policiesOf case)
    Assert.Equal(socialCost, Flow.socialCost flow, 1e-10)
    Assert.Equal(exploitability, Appraisal.exploitability (Appraisal.ofFlow Goal.Control flow), 1e-10)

/// Moving mass between two states at time 0 changes the social cost by the difference of their values with the toll.
[<Property>]
let ``The value with the toll is the derivative of the social cost in the initial population`` (case: Scenario) =
    let case = { case with Weights = case.Weights |> List.map (fun weight -> 1_000_000 * (weight + 1)) }

    let costAfter (moved: int) =
        let change (state: int) (weight: int) =
            weight + (if state = 0 then moved else 0) - (if state = case.Cells.Length - 1 then moved else 0)

        fst (judged { case with Weights = List.mapi change case.Weights } (policiesOf case))

    let value = (Appraisal.ofFlow Goal.Control (Flow.ofPolicies (policiesOf case) case.Model)).Value 0
    let slope = (costAfter 10 - costAfter -10) / 20.0 * float (List.sum case.Weights)
    Assert.Equal(slope, value[0] - Array.last value, 1e-5)

[<Property(MaxTest = 40)>]
let ``The exact solver finds an equilibrium over a horizon`` (case: Scenario) =
    let outcome = Horizon.solve Goal.Game Exact.defaults 3 case.Model
    Assert.Equal(StopReason.Converged, outcome.StopReason)
    Assert.InRange(snd (judged case (List.init 4 outcome.Best.Flow.Policy)), -1e-12, 1e-8)
