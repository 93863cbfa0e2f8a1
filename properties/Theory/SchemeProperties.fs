/// The three schemes take their equations' steps, keep μ in the simplex, and stop for the right reason.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.SchemeProperties

open Xunit
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

let private rates (qRate: Rate) (populationRate: Rate) (selection: Selection) : TwoTimescale.Settings =
    { QRate = qRate; PopulationRate = populationRate; Selection = selection }

let private episodic (settings: TwoTimescale.Settings) : Episodic.Settings =
    { EpisodeLength = 3
      Exploration = 0.2
      QRate = settings.QRate
      PopulationRate = settings.PopulationRate }

[<Property>]
let ``every scheme keeps the population in the simplex, and Q within the costs' bound``
    (case: Scenario)
    (constant: bool)
    (soft: bool)
    =
    let rate = if constant then Rate.constant case.Reach else Rate.decaying 0.15

    let settings = rates rate rate (if soft then case.Softmin else Selection.Greedy)
    let simulator = Model.toSimulator case.Model

    let schemes: IIterate seq list =
        [ Deterministic.iterates settings case.Model |> Seq.cast
          Synchronous.iterates settings simulator case.Rng |> Seq.cast
          Episodic.iterates (episodic settings) simulator case.Rng |> Seq.cast ]

    for iterate in Seq.collect (Seq.take 20) schemes do
        let masses = Distribution.toArray iterate.Population
        atMost (Array.min masses) 0.0
        near 1.0 (Array.sum masses)
        atMost (2.0 / (1.0 - case.Discount) + 1e-9) (QTable.supDistance iterate.Q (Frame.zeroQ case.Frame))

/// With these, the first iteration has ρ^Q = 2^−0.55 and ρ^μ = 2^−0.85.
let private paper (case: Scenario) : TwoTimescale.Settings =
    rates (Rate.decaying 0.55) (Rate.decaying 0.85) case.Softmin

let private movedBy (case: Scenario) (errors: float list) (drift: float[]) (next: IIterate) : unit =
    for (state, action), error in List.zip case.Pairs errors do
        near (case.Q[state, action] + 2.0 ** -0.55 * error) next.Q[state, action]

    for state in case.States do
        near (case.Population[state] + 2.0 ** -0.85 * drift[state]) next.Population[state]

[<Property>]
let ``a deterministic step adds the operators, each at its rate`` (case: Scenario) =
    let errors = Operator.bellmanError case.Model case.Q case.Population

    Deterministic.start (paper case) case.Model case.Q case.Population
    |> Deterministic.step (paper case) case.Model
    |> movedBy
        case
        [ for state, action in case.Pairs -> errors[state, action] ]
        (Operator.populationDrift case.Softmin case.Model case.Q case.Population)

[<Property>]
let ``a synchronous step adds the sampled operators, and counts their samples`` (case: Scenario) =
    let simulator = Model.toSimulator case.Model

    let sample (rng: Rng) (state: int, action: int) =
        let struct (error, rest) = Sampled.bellmanError simulator case.Q case.Population state action rng

        error, rest

    let errors, rng = List.mapFold sample case.Rng case.Pairs

    let struct (drift, rest) = Sampled.populationDrift case.Softmin simulator case.Q case.Population rng

    let next =
        Synchronous.start (paper case) case.Frame case.Q case.Population case.Rng
        |> Synchronous.step (paper case) simulator

    movedBy case errors drift next
    Assert.Equal(rest, next.Rng)
    Assert.Equal(int64 errors.Length + 1L, Synchronous.samplesPerStep case.Frame)

[<Property>]
let ``convergence means small residuals, however small the steps`` (case: Scenario) (frozen: bool) =
    let rate = Rate.constant (if frozen then 1e-12 else 0.5)

    let outcome = Deterministic.solve (rates rate rate case.Softmin) 100L 1e-6 case.Model

    let residuals = Operator.residuals case.Softmin case.Model outcome.Last.Q outcome.Last.Population

    if max residuals.Bellman residuals.Population <= 1e-6 then
        Assert.Equal(StopReason.Converged, outcome.StopReason)
    else
        Assert.Equal((StopReason.Budget, 100L), (outcome.StopReason, outcome.Steps))

[<Property>]
let ``an overflow is divergence, and leaves the last finite iterate`` (case: Scenario) =
    let model = { { case with Discount = 0.99 }.Model with Cost = fun _ _ _ -> 1e308 }

    let settings = rates (Rate.constant 1.0) (Rate.constant 0.5) case.Softmin
    let exact = Deterministic.solve settings 10L 0.0 model

    let sampled =
        Synchronous.iterates settings (Model.toSimulator model) case.Rng
        |> Driver.run 10L (TwoTimescale.judge 0.0 case.Softmin model)

    Assert.Equal((StopReason.Diverged, StopReason.Diverged), (exact.StopReason, sampled.StopReason))
    Assert.All(Array.append (QTable.values exact.Last.Q) (QTable.values sampled.Last.Q), near 1e308)
