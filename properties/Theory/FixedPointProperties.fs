/// The zeros of 𝒯 and 𝒫 are the equilibria, the Bellman map is a monotone contraction, and softmin tends to greedy.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.FixedPointProperties

open FsCheck.FSharp
open FsCheck.Xunit
open MathNet.Numerics.LinearAlgebra
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

/// A pure policy's cost-to-go against a population, by a dense linear solve.
let private costToGo (case: Scenario) (population: Distribution) (actions: int list) : float[] =
    let mass (state: int) = population[state]

    let moves =
        CreateMatrix.DenseOfRowArrays(actions |> List.mapi (fun state action -> case.Row(state, action, mass)))

    let costs =
        CreateVector.DenseOfEnumerable(actions |> List.mapi (fun state action -> case.Cost(state, action, mass)))

    let identity = CreateMatrix.DenseIdentity<float> actions.Length
    (identity - moves * case.Discount).Solve(costs).ToArray()

/// The best response's Q-table, from the least cost-to-go over all pure policies.
let private optimal (case: Scenario) (population: Distribution) : QTable =
    let extend (state: int) (tails: int list list) =
        List.allPairs (case.Actions state) tails |> List.map List.Cons

    let values =
        List.foldBack extend case.States [ [] ]
        |> List.map (costToGo case population)
        |> List.reduce (Array.map2 min)

    Frame.tabulate (fun state action -> case.Backup(state, action, population, values)) case.Frame

[<Property>]
let ``T is zero at the best response's table, and nowhere else`` (case: Scenario) =
    let best = optimal case case.Population

    let residual (q: QTable) =
        (Operator.residuals Selection.Greedy case.Model q case.Population).Bellman

    near 0.0 (residual best)

    for q in [ case.Q; optimal case case.OtherPopulation ] do
        atMost (residual q + 1e-10) ((1.0 - case.Discount) * QTable.supDistance q best)

/// Adds to each cost the constant that makes the scenario's Q optimal against its greedy policy's own law. That plants
/// an equilibrium, if the law was found.
let private atEquilibrium (case: Scenario) (check: Model -> Distribution -> unit) : FsCheck.Property =
    let q, model = case.Q, case.Model
    let law = Law.ofPolicy (Policy.greedy q) (Callbacks.compile model)

    let flow (state: int) =
        case.Row(state, QTable.greedy state q, fun other -> law[other]) |> Array.map ((*) law[state])

    let moved = case.States |> List.map flow |> List.reduce (Array.map2 (+))

    let cost (state: int) (action: int) (crowd: Crowd) =
        model.Cost state action crowd + q[state, action] - case.Backup(state, action, law, QTable.values q)

    apart moved (Distribution.toArray law) < 1e-12 ==> lazy (check { model with Cost = cost } law)

[<Property>]
let ``T and P are zero at an equilibrium`` (case: Scenario) =
    atEquilibrium case (fun model law ->
        let residuals = Operator.residuals Selection.Greedy model case.Q law
        near 0.0 residuals.Bellman
        near 0.0 residuals.Population)

[<Property>]
let ``a step leaves an equilibrium alone, whichever rate is the faster`` (case: Scenario) =
    atEquilibrium case (fun model law ->
        for fast, slow in [ 1.0, 0.02; 0.02, 1.0 ] do
            let settings: TwoTimescale.Settings =
                { QRate = Rate.constant fast
                  PopulationRate = Rate.constant slow
                  Selection = Selection.Greedy }

            let next = Deterministic.start settings model case.Q law |> Deterministic.step settings model

            near 0.0 (QTable.supDistance case.Q next.Q)
            near 0.0 (Distribution.distance law next.Population))

[<Property(MaxTest = 300)>]
let ``the Bellman map is a contraction by the discount, which a shift attains`` (case: Scenario) =
    let map = Bellman.game case.Model case.Population

    atMost
        (case.Discount * QTable.supDistance case.Q case.OtherQ + 1e-12)
        (QTable.supDistance (map case.Q) (map case.OtherQ))

    near case.Discount (QTable.supDistance (map case.Q) (map (case.Table(fun cell -> float cell.Entry + 1.0))))

[<Property>]
let ``the Bellman map is monotone`` (case: Scenario) =
    let map = Bellman.game case.Model case.Population

    let low, high = map case.Q, map (case.Table(fun cell -> float (cell.Entry + abs cell.Nudge)))

    for state, action in case.Pairs do
        atMost (high[state, action] + 1e-12) low[state, action]

[<Property>]
let ``softmin P tends to greedy P, and is stable down to the least temperature`` (case: Scenario) =
    // Tenths break the ties, so that every other action is at least 0.1 worse than the best.
    let q = Frame.tabulate (fun state action -> case.Q[state, action] + float action / 10.0) case.Frame

    let drift (selection: Selection) =
        Operator.populationDrift selection case.Model q case.Population

    for temperature in [ 0.1; 0.01; 1e-3; 1e-300; System.Double.Epsilon ] do
        let bound = 2.0 * float (q.ActionCount - 1) * exp (-0.1 / temperature)
        atMost (bound + 1e-12) (apart (drift Selection.Greedy) (drift (Selection.Softmin temperature)))
