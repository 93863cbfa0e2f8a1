/// The modified Bellman equation of 3.3 and Appendix C.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.ModifiedBellmanProperties

open Xunit
open FsCheck.Xunit
open MathNet.Numerics.LinearAlgebra
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

/// The scenario's costs, with its kernel frozen against its first population.
let private withFixedKernel (case: Scenario) : Model =
    { case.Model with
        Dynamics = Dynamics.Fixed(Model.kernel (Frame.observe case.Population case.Frame) case.Model) }

/// The limit of the lazy chain (I + P)/2, which is the time average of P's, by repeated squaring.
let private timeAverage (case: Scenario) (actionOf: int -> int) : Distribution =
    let masses = Distribution.toArray case.Population

    let moves =
        CreateMatrix.DenseOfRowArrays [ for state in case.States -> case.Row(state, actionOf state, Array.get masses) ]

    let halfway = (moves + CreateMatrix.DenseIdentity<float> masses.Length) / 2.0
    Distribution.ofWeights (CreateVector.Dense masses * halfway.Power(1 <<< 20))

[<Property>]
let ``each entry is against the law of the greedy policy changed there, on any chain`` (case: Scenario) =
    let model, q, masses = withFixedKernel case, case.Q, Distribution.toArray case.Population

    let image = ModifiedBellman.apply model q

    for state, action in case.Pairs do
        let law = timeAverage case (fun other -> if other = state then action else QTable.greedy other q)

        let ahead = Array.map2 (*) (case.Row(state, action, Array.get masses)) (QTable.values q) |> Array.sum

        within 1e-8 0.0 (Distribution.distance law (ModifiedBellman.law model (Policy.greedy q) state action))
        within 1e-7 (case.Cost(state, action, fun other -> law[other]) + case.Discount * ahead) image[state, action]

[<Property(MaxTest = 20)>]
let ``the first step's kernel is against the changed law too`` (case: Scenario) =
    let image = ModifiedBellman.apply case.Model case.Q

    for state, action in case.Pairs do
        let law = ModifiedBellman.law case.Model (Policy.greedy case.Q) state action
        near (case.Backup(state, action, law, QTable.values case.Q)) image[state, action]

[<Property>]
let ``where the search converges, its policy is greedy in a table that satisfies the policy's equation``
    (case: Scenario)
    =
    let model = withFixedKernel case

    let outcome =
        Improvement.iterates Goal.Control 1e-9 model
        |> Driver.run 1000L (fun _ -> Improvement.verdict 1e-9 model)

    let q = ModifiedBellman.evaluate model outcome.Last.Policy

    let own =
        [| for row in Array.indexed (Policy.toRows outcome.Last.Policy) ->
               q[fst row, Array.findIndex ((=) 1.0) (snd row)] |]

    allNear (Seq.toArray outcome.Last.Value) own

    if outcome.StopReason = StopReason.Converged then
        Array.iter2 (within 1e-8) own (QTable.values q)
    else
        Assert.Equal(StopReason.Stalled, outcome.StopReason)

[<Fact>]
let ``the policy improvement theorem fails: a better entry of Q gives a worse policy`` () =
    // An action names the next state. Leaving state 0 pays 1, and state 1 costs 10 times its mass.
    let cost (state: int) (action: int) (crowd: Crowd) =
        if state = 0 then -float action else 10.0 * crowd.Mass 1

    let model =
        Model.withFixedKernel (Frame.create 2 2 0.5) cost (fun _ action -> [| { Next = action; Probability = 1.0 } |])

    let home = Policy.ofRows [ [ 1.0; 0.0 ]; [ 1.0; 0.0 ] ]

    let before, after =
        ModifiedBellman.evaluate model home, ModifiedBellman.evaluate model (ModifiedBellman.change 0 1 home)

    near 0.0 before[0, 0]
    near -1.0 before[0, 1]
    // The new policy alternates, with the law (½, ½): V(0) = (−1 + γ·5)/(1 − γ²).
    near 2.0 after[0, 1]
