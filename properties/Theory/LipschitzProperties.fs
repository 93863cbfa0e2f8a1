/// The Lipschitz bounds of Appendix B. Each is checked from both sides: it holds, and generated cases come close to it.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.LipschitzProperties

open Xunit
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

/// A distance and its bound.
type private Bound = Scenario -> float * float

let private tables (case: Scenario) : float = QTable.supDistance case.Q case.OtherQ

let private populations (case: Scenario) : float =
    Distribution.distance case.Population case.OtherPopulation

let private errorInQ: Bound =
    fun case ->
        let error (q: QTable) =
            Operator.bellmanError case.Model q case.Population

        QTable.supDistance (error case.Q) (error case.OtherQ), Lipschitz.bellmanErrorInQ case.Discount * tables case

let private errorInPopulation: Bound =
    fun case ->
        let error = Operator.bellmanError case.Model case.Q

        QTable.supDistance (error case.Population) (error case.OtherPopulation),
        Lipschitz.bellmanErrorInPopulation case.CostConstant case.KernelConstant case.Discount case.Q
        * populations case

/// With no costs, the kernel's part of the last constant must stand alone.
let private errorThroughKernel: Bound =
    fun case ->
        let free (cell: Cell) =
            { cell with Costs = List.map (fun _ -> 0) cell.Costs }

        errorInPopulation { case with Cells = List.map (List.map free) case.Cells }

let private softmin: Bound =
    fun case ->
        let rows (q: QTable) =
            Policy.toRows (Policy.softmin case.Temperature q)

        Array.map2 apart (rows case.Q) (rows case.OtherQ) |> Array.max, Lipschitz.softmin case.Temperature * tables case

let private driftInQ: Bound =
    fun case ->
        let drift (q: QTable) =
            Operator.populationDrift case.Softmin case.Model q case.Population

        apart (drift case.Q) (drift case.OtherQ), Lipschitz.softmin case.Temperature * tables case

let private driftInPopulation: Bound =
    fun case ->
        let change (selection: Selection) =
            let drift = Operator.populationDrift selection case.Model case.Q
            apart (drift case.Population) (drift case.OtherPopulation)

        List.max (List.map change case.Selections), Lipschitz.driftInPopulation case.KernelConstant * populations case

let private holds (bound: Bound) (case: Scenario) : unit =
    let distance, limit = bound case
    atMost (limit + 1e-12) distance

[<Property(MaxTest = 1000)>]
let ``T is Lipschitz in Q`` (case: Scenario) = holds errorInQ case

[<Property(MaxTest = 1000)>]
let ``T is Lipschitz in the population`` (case: Scenario) =
    holds errorInPopulation case
    holds errorThroughKernel case

[<Property(MaxTest = 1000)>]
let ``softmin is Lipschitz`` (case: Scenario) = holds softmin case

[<Property(MaxTest = 1000)>]
let ``softmin P is Lipschitz in Q`` (case: Scenario) = holds driftInQ case

[<Property(MaxTest = 1000)>]
let ``P is Lipschitz in the population`` (case: Scenario) = holds driftInPopulation case

[<Fact>]
let ``generated cases come within a tenth of every bound`` () =
    let cases = Scenario.generator |> Gen.sampleWithSeed (Rnd 1UL) 50 3000

    let isTight (bound: Bound) =
        cases
        |> Seq.map bound
        |> Seq.exists (fun (distance, limit) -> limit > 1e-9 && distance >= 0.9 * limit)

    Assert.All(
        [ errorInQ; errorInPopulation; errorThroughKernel; softmin; driftInQ; driftInPopulation ],
        isTight >> Assert.True
    )

[<Property>]
let ``greedy P is not Lipschitz: an ever smaller change of Q moves the whole population`` (PositiveInt digits) =
    let goTo (_: int) (action: int) =
        [| { Next = action; Probability = 1.0 } |]

    let model = Model.withFixedKernel (Frame.create 2 2 0.5) (fun _ _ _ -> 0.0) goTo

    let drift (gap: float) =
        Operator.populationDrift
            Selection.Greedy
            model
            (QTable.ofRows [ [ 0.0; gap ]; [ 0.0; gap ] ])
            (Distribution.uniform 2)

    let gap = pown 0.1 digits
    near 2.0 (apart (drift gap) (drift -gap))
