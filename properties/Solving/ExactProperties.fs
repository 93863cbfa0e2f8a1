/// The toll, the certificates and the exact solver, against the dense formulas of generated models.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.ExactProperties

open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties

let private oneStart: ExactSettings = { Exact.defaults with Starts = Some 1 }

/// Σ μ(x) Σₐ π(a | x)·entry(x, a).
let private mean (case: Scenario) (population: Distribution) (policy: Policy) (entry: int -> int -> float) : float =
    case.Pairs
    |> List.sumBy (fun (state, action) -> population[state] * policy[state, action] * entry state action)

/// A scenario is linear in μ, so its derivative in μ(x) is its value when all are at x.
let private trueToll (case: Scenario) (population: Distribution) (policy: Policy) (value: float[]) : float[] =
    [| for source in case.States ->
           let point = Distribution.point population.Count source
           mean case population policy (fun state action -> case.Backup(state, action, point, value)) |]

let private equalUpToConstant (tolerance: float) (expected: float[]) (actual: float[]) : unit =
    let differences = Array.map2 (-) expected actual
    Assert.InRange(Array.max differences - Array.min differences, 0.0, tolerance)

/// Each state has a best response, with mass or without, and the population stands still.
let private isEquilibrium (case: Scenario) (solution: Solution) : unit =
    let population, value = solution.Population, solution.Certificate.Value

    for state in case.States do
        let toll = solution.Certificate.Toll |> Array.tryItem state |> Option.defaultValue 0.0

        let least =
            List.min [ for action in case.Actions state -> case.Backup(state, action, population, value) ]

        let arriving source action =
            case.Row(source, action, fun other -> population[other])[state]

        Assert.Equal(value[state], toll + least, 1e-6)
        Assert.Equal(population[state], mean case population solution.Policy arriving, 1e-10)

[<Property>]
let ``The toll is the derivative of what the others pay, at the edges too`` (case: Scenario) =
    let policy, value = Policy.softmin case.Temperature case.Q, QTable.values case.OtherQ

    let toll =
        Stage.create case.Population policy (Callbacks.compile case.Model)
        |> Toll.atStep Goal.Control (Dense.scale case.Discount value)
        |> _.OfStates

    equalUpToConstant 1e-6 (trueToll case case.Population policy value) toll

[<Property>]
let ``Exploitability is what value iteration saves against the policy's own law`` (case: Scenario) =
    let case = { case with Discount = min 0.5 case.Discount }

    let policy = Policy.softmin 3.0 case.Q

    let certificate =
        Certificate.ofPolicy Goal.Game Formulation.Asymptotic case.Population policy case.Model

    let iterate (choose: int -> (int * float) list -> float) =
        let backups (value: float[]) (state: int) =
            [ for action in case.Actions state -> action, case.Backup(state, action, certificate.Law, value) ]

        (Array.zeroCreate case.Cells.Length, [ 1..50 ])
        ||> List.fold (fun value _ -> [| for state in case.States -> choose state (backups value state) |])

    let own = iterate (fun state -> List.sumBy (fun (action, backup) -> policy[state, action] * backup))

    let best = iterate (fun _ -> List.map snd >> List.min)
    Assert.InRange(certificate.LawResidual, 0.0, 1e-12)

    Assert.Equal(
        Distribution.expect (fun state -> own[state] - best[state]) certificate.Law,
        certificate.Exploitability,
        1e-10
    )

    Assert.Equal(Distribution.expect (Array.get own) certificate.Law, certificate.SocialCost, 1e-10)

[<Property>]
let ``The exact solver finds an equilibrium`` (case: Scenario) =
    let outcome = Exact.solve Goal.Game Formulation.Asymptotic oneStart case.Model
    Assert.Equal(StopReason.Converged, outcome.StopReason)
    isEquilibrium case outcome.Best

[<Property>]
let ``The planner's solution is an equilibrium under its own toll`` (case: Scenario) =
    let outcome = Exact.solve Goal.Control Formulation.Asymptotic oneStart case.Model
    let best = outcome.Best
    Assert.Equal(StopReason.Converged, outcome.StopReason)
    isEquilibrium case best
    equalUpToConstant 1e-5 (trueToll case best.Population best.Policy best.Certificate.Value) best.Certificate.Toll

[<Property(MaxTest = 30)>]
let ``A warm start from a solution stays with it`` (case: Scenario) =
    let cold = Exact.solve Goal.Game Formulation.Asymptotic oneStart case.Model

    let warm =
        Exact.solve Goal.Game Formulation.Asymptotic { oneStart with WarmStart = Some cold.Best } case.Model

    Assert.InRange(Distribution.distance cold.Best.Population warm.Best.Population, 0.0, 1e-6)
    Assert.InRange(warm.Steps, 0L, cold.Steps - 1L)
