/// The operators are their equations, conserve mass, are pure, and do not care how states are numbered.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.OperatorProperties

open Xunit
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

[<Property>]
let ``T and the Bellman map are their equations`` (case: Scenario) =
    let q = case.Q

    let values =
        [| for state in case.States -> List.min [ for action in case.Actions state -> q[state, action] ] |]

    let errors, image =
        Operator.bellmanError case.Model q case.Population, Bellman.game case.Model case.Population q

    for state, action in case.Pairs do
        let expected = case.Backup(state, action, case.Population, values)
        near expected image[state, action]
        near (expected - q[state, action]) errors[state, action]

[<Property>]
let ``P is its equation, and sums to zero`` (case: Scenario) =
    let q, population = case.Q, case.Population

    let chance (selection: Selection) (state: int) (action: int) =
        let weight (other: int) =
            exp (-q[state, other] / case.Temperature)

        match selection with
        | Selection.Greedy ->
            if action = List.minBy (fun other -> q[state, other]) (case.Actions state) then
                1.0
            else
                0.0
        | Selection.Softmin _ -> weight action / List.sumBy weight (case.Actions state)

    for selection in case.Selections do
        let drift = Operator.populationDrift selection case.Model q population

        let inflow (next: int) (state: int, action: int) =
            population[state]
            * chance selection state action
            * case.Row(state, action, fun other -> population[other]).[next]

        allNear [| for next in case.States -> List.sumBy (inflow next) case.Pairs - population[next] |] drift

        near 0.0 (Array.sum drift)

[<Property>]
let ``the residuals are the norms of T and P`` (case: Scenario) =
    let errors = Operator.bellmanError case.Model case.Q case.Population
    let residuals = Operator.residuals case.Softmin case.Model case.Q case.Population
    near (List.max [ for state, action in case.Pairs -> abs errors[state, action] ]) residuals.Bellman

    near
        (Operator.populationDrift case.Softmin case.Model case.Q case.Population |> Array.sumBy abs)
        residuals.Population

/// Every operator and one step of each synchronous scheme, as plain numbers.
let private everything (case: Scenario) (model: Model) (q: QTable) (population: Distribution) : float[] list =
    let simulator, flat = Model.toSimulator model, QTable.toRows >> Array.concat

    let settings: TwoTimescale.Settings =
        { QRate = Rate.decaying 0.6
          PopulationRate = Rate.constant 0.3
          Selection = case.Softmin }

    let exact = Deterministic.start settings model q population |> Deterministic.step settings model

    let sampled =
        Synchronous.start settings model.Frame q population case.Rng |> Synchronous.step settings simulator

    let struct (error, _) = Sampled.bellmanError simulator q population 0 (case.Actions 0).Head case.Rng

    let struct (drift, _) = Sampled.populationDrift case.Softmin simulator q population case.Rng

    [ flat (Operator.bellmanError model q population)
      flat (Bellman.game model population q)
      Operator.populationDrift case.Softmin model q population
      [| error; yield! drift |]
      for iterate: IIterate in [ exact :> IIterate; sampled ] do
          flat iterate.Q
          Distribution.toArray iterate.Population ]

[<Property>]
let ``the same inputs give the same outputs, and are not changed`` (case: Scenario) =
    let model, q, population = case.Model, case.Q, case.Population
    let first = everything case model q population
    everything case model case.OtherQ case.OtherPopulation |> ignore
    Assert.True((first = everything case model q population))
    Assert.True((QTable.toRows q = QTable.toRows case.Q))
    Assert.Equal<float[]>(Distribution.toArray case.Population, Distribution.toArray population)

[<Property>]
let ``relabelling the states commutes with the operators`` (case: Scenario) =
    // The new state n is the old state old[n].
    let keys = draws case.States.Length Rng.uniform case.Rng
    let old = case.States |> List.sortBy (Array.get keys) |> Array.ofList
    let renamed (state: int) = Array.findIndex ((=) state) old
    let arrange (items: 'T[]) = old |> Array.map (Array.get items)
    let frame = Frame.create old.Length case.Frame.ActionCount case.Discount

    let relabelled =
        Model.create
            (Frame.withAllowed (fun state action -> List.contains action (case.Actions old[state])) frame)
            (fun state action crowd -> case.Cost(old[state], action, renamed >> crowd.Mass))
            (fun state action crowd ->
                case.Row(old[state], action, renamed >> crowd.Mass)
                |> Array.mapi (fun next probability -> { Next = renamed next; Probability = probability }))

    let q = QTable.toRows case.Q |> arrange |> QTable.ofRows

    let population = Distribution.toArray case.Population |> arrange |> Distribution.ofMasses

    let errors = Operator.bellmanError case.Model case.Q case.Population |> QTable.toRows

    Array.iter2 allNear (arrange errors) (Operator.bellmanError relabelled q population |> QTable.toRows)

    for selection in case.Selections do
        allNear
            (arrange (Operator.populationDrift selection case.Model case.Q case.Population))
            (Operator.populationDrift selection relabelled q population)
