/// The sampled operators are unbiased. Every tolerance is Hoeffding's bound for the range of a draw.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.SamplingProperties

open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

[<Literal>]
let private Draws = 2000

/// The scenario's model with its kernel and costs tabulated against its population, which makes draws cheap.
let private frozen (case: Scenario) : Simulator =
    let crowd = Frame.observe case.Population case.Frame
    let costs = Model.costs crowd case.Model

    Model.toSimulator
        { case.Model with
            Cost = fun state action _ -> costs[state, action]
            Dynamics = Dynamics.Fixed(Model.kernel crowd case.Model) }

let private somePair (case: Scenario) : int * int =
    case.Pairs[case.Seed % case.Pairs.Length]

let private averagesTo (expected: float[]) (samples: float[][]) : unit =
    expected
    |> Array.iteri (fun state mean -> within (hoeffding Draws 1.0) mean (samples |> Array.averageBy (Array.item state)))

[<Property>]
let ``the sampled T is unbiased`` (case: Scenario) =
    let state, action = somePair case
    let values = QTable.values case.Q

    let samples =
        draws Draws (Sampled.bellmanError (frozen case) case.Q case.Population state action) case.Rng

    let exact = Operator.bellmanError case.Model case.Q case.Population

    within
        (hoeffding Draws (case.Discount * (Array.max values - Array.min values)))
        exact[state, action]
        (Array.average samples)

[<Property>]
let ``the sampled P is unbiased, and each draw sums to zero`` (case: Scenario) =
    for selection in case.Selections do
        let samples =
            draws Draws (Sampled.populationDrift selection (frozen case) case.Q case.Population) case.Rng

        averagesTo (Operator.populationDrift selection case.Model case.Q case.Population) samples
        samples |> Array.iter (Array.sum >> near 0.0)

[<Property>]
let ``from one state and action, the sampled P averages to that row less the population`` (case: Scenario) =
    let state, action = somePair case
    let masses = Distribution.toArray case.Population

    draws Draws (Sampled.populationDriftFrom (frozen case) case.Population state action) case.Rng
    |> averagesTo (Array.map2 (-) (case.Row(state, action, Array.get masses)) masses)
