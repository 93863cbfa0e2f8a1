/// The empirical learner on generated models, which it meets only as simulators.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.EmpiricalProperties

open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties

/// Runs every round, and shows each query to a watcher.
let private learn
    (goal: Goal)
    (budget: int64)
    (watch: int -> int -> Crowd -> unit)
    (case: Scenario)
    : Empirical.Iterate =
    let step (state: int) (action: int) (crowd: Crowd) (noise: Noise) =
        watch state action crowd
        let sums = case.Row(state, action, crowd.Mass) |> Array.scan (+) 0.0
        case.Cost(state, action, crowd.Mass), sums |> Array.findIndexBack (fun sum -> sum < noise.Uniform)

    let simulator = Simulator.create case.Frame step

    let settings: Empirical.Settings =
        { Goal = goal; Budget = budget; HasFixedDynamics = false; Interrupted = fun () -> false }

    (Empirical.start settings simulator.Frame case.Rng, [ 1L .. Empirical.roundCount settings simulator.Frame ])
    ||> List.fold (fun iterate _ -> Empirical.round settings simulator iterate)

[<Property(MaxTest = 60)>]
let ``Every query is counted, within the budget, at an allowed action and a true distribution``
    (case: Scenario)
    (isControl: bool)
    (FsCheck.NonNegativeInt spare)
    =
    let budget = Empirical.leastBudget case.Frame + int64 (spare * spare)
    let queries = ref 0L

    let watch (state: int) (action: int) (crowd: Crowd) =
        queries.Value <- queries.Value + 1L
        Assert.True(List.contains action (case.Actions state))
        Assert.True(case.States |> List.forall (fun other -> crowd.Mass other >= 0.0))
        Assert.Equal(1.0, List.sumBy crowd.Mass case.States, 1e-9)

    let iterate = learn (if isControl then Goal.Control else Goal.Game) budget watch case

    Assert.Equal(queries.Value, iterate.Samples)
    Assert.InRange(iterate.Samples, 1L, budget)

    Assert.Equal(
        float case.States.Length,
        case.Pairs |> List.sumBy (fun pair -> iterate.Policy[fst pair, snd pair]),
        1e-9
    )

/// Each pair gets about a thousand draws, so even independent ones would count a row to within about 0.05.
[<Property(MaxTest = 30)>]
let ``The learned population stands still under the learned policy and the true kernel`` (case: Scenario) =
    let iterate = learn Goal.Game (1000L * Empirical.leastBudget case.Frame) (fun _ _ _ -> ()) case
    let mass (state: int) = iterate.Population[state]

    let moved =
        [ for state, action in case.Pairs ->
              case.Row(state, action, mass) |> Array.map ((*) (mass state * iterate.Policy[state, action])) ]
        |> List.reduce (Array.map2 (+))

    Assert.InRange(apart moved (Array.init moved.Length mass), 0.0, 0.05)

/// Steps of up to three cells from the middle of nine, so that none meets an end.
[<Property>]
let ``Continuous steps are counted with their mean, and with their second moment where a chain can have it``
    (FsCheck.NonEmptyArray(sizes: int[]))
    (isShort: bool)
    =
    let steps = sizes |> Array.map (fun size -> sin (float size) * (if isShort then 1.0 else 3.0))
    let batch = Batch(steps.Length, 1)

    for agent, step in Array.indexed steps do
        batch.States[agent] <- 4
        batch.Arrivals[agent] <- 4 + int (round step)
        batch.Offsets[agent] <- step - round step

    let row =
        Sparse.ofRows 1 9 0 (fun _ -> Landing.add [| { Stride = 1; Count = 9 } |] batch 0 steps.Length 1.0)

    let moment (power: int) =
        Sparse.rowTimes 0 (Array.init 9 (fun cell -> pown (float (cell - 4)) power)) row

    Assert.True(row.Values |> Seq.take (Sparse.entryCount row) |> Seq.forall (fun weight -> weight > -1e-9))
    Assert.Equal(float steps.Length, moment 0, 1e-9)
    Assert.Equal(Array.sum steps, moment 1, 1e-9)

    if isShort then
        Assert.Equal(max (Dense.dot steps steps) (abs (Array.sum steps)), moment 2, 1e-9)
