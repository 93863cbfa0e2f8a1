/// Changes of the costs that change no decision must change neither the solution nor the number of solutions.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |], MaxTest = 20)>]
module Mfql.Properties.InvarianceProperties

open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties

/// The scenario's model, with its whole costs parted, and with a tenth of the agents sent anywhere at each step. Actions that
/// always tie, or moves that cannot be undone, would make a continuum of solutions, which has no count.
let private generic (case: Scenario) : Model =
    let model = case.Model

    let cost (state: int) (action: int) (crowd: Crowd) =
        model.Cost state action crowd + 0.1 * sin (float (1 + state + 7 * action))

    let successors (state: int) (action: int) (crowd: Crowd) =
        Model.successors state action crowd model
        |> Array.map (fun move -> { move with Probability = 0.9 * move.Probability + 0.1 / float case.Cells.Length })

    Model.create model.Frame cost successors

let private recosted (change: float -> float) (model: Model) : Model =
    { model with Cost = fun state action crowd -> change (model.Cost state action crowd) }

/// One more action, which leads to the first state at a price.
let private withAction (price: float) (case: Scenario) (model: Model) : Model =
    let added = model.Frame.ActionCount

    let frame =
        Frame.create model.Frame.StateCount (added + 1) case.Discount
        |> Frame.withAllowed (fun state action -> action = added || Frame.allows state action model.Frame)
        |> Frame.withInitial case.Population

    Model.create
        frame
        (fun state action crowd -> if action = added then price else model.Cost state action crowd)
        (fun state action crowd ->
            if action = added then
                [| { Next = 0; Probability = 1.0 } |]
            else
                Model.successors state action crowd model)

/// The last population of each solution: of the game and of control, and of the game over a horizon.
let private solutions (model: Model) : Distribution list list =
    let found (population: 'T -> Distribution) (outcome: ExactOutcome<'T>) =
        Assert.Equal(StopReason.Converged, outcome.StopReason)
        List.map population (outcome.Best :: outcome.Alternatives)

    let settings = { Exact.defaults with Starts = Some 3 }

    [ for goal in [ Goal.Game; Goal.Control ] do
          Exact.solve goal Formulation.Asymptotic settings model
          |> found (fun solution -> solution.Population)
      Horizon.solve Goal.Game settings 2 model |> found (fun appraisal -> appraisal.Flow.Population 2) ]

let private agree (model: Model) (changed: Model) : unit =
    for before, after in List.zip (solutions model) (solutions changed) do
        Assert.Equal(before.Length, after.Length)
        Assert.InRange(Distribution.distance before.Head after.Head, 0.0, 1e-4)

[<Property>]
let ``A constant in the costs changes no solution`` (case: Scenario) (isNegative: bool) =
    agree (generic case) (generic case |> recosted ((+) (if isNegative then -1e4 else 1e4)))

[<Property>]
let ``The units of cost change no solution`` (case: Scenario) (isSmall: bool) =
    agree (generic case) (generic case |> recosted ((*) (if isSmall then 1e-15 else 1e15)))

[<Property>]
let ``A hopeless action changes no solution`` (case: Scenario) (isVast: bool) =
    agree (generic case) (generic case |> withAction (if isVast then 1e100 else 1e9) case)
