/// The closed forms satisfy their equations, with derivatives taken by differences, for random parameters.
module Mfql.Properties.ClosedFormProperties

open Xunit
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties.Near

/// Parameters, a start, and a time and a place at which to look.
type Trial =
    { Problem: LinearQuadratic
      IsControl: bool
      Mean: float
      Variance: float
      Time: float
      Place: float }

let private goal (trial: Trial) : Goal =
    if trial.IsControl then Goal.Control else Goal.Game

/// The denominator of the mean, as the paper has it.
let private denominator (trial: Trial) : float =
    let p = trial.Problem

    p.C1 + p.C3 + (if trial.IsControl then p.C5 - p.C1 * p.C2 * (2.0 - p.C2) else -p.C1 * p.C2)

let private trials (accept: Trial -> bool) : Arbitrary<Trial> =
    let tenths (low: int) (high: int) =
        Gen.choose (low, high) |> Gen.map (fun count -> float count / 10.0)

    let generator =
        gen {
            let! c1, c3 = Gen.two (tenths 1 20)
            let! c2, c4 = Gen.two (tenths -20 30)
            let! c5 = tenths -10 50
            let! beta, sigma = Gen.two (tenths 2 20)
            let! variance, time = Gen.two (tenths 1 20)
            let! mean, place = Gen.two (tenths -20 20)
            let! isControl = Gen.elements [ false; true ]

            let problem = { C1 = c1; C2 = c2; C3 = c3; C4 = c4; C5 = c5; Beta = beta; Sigma = sigma }

            return
                { Problem = problem
                  IsControl = isControl
                  Mean = mean
                  Variance = variance
                  Time = time
                  Place = place }
        }

    let shrink (trial: Trial) =
        [ { trial with Problem = ClosedForm.paper }
          { trial with IsControl = false }
          { trial with Mean = 0.0 }
          { trial with Place = 0.0 } ]
        |> Seq.filter (fun simpler -> simpler <> trial && accept simpler)

    Arb.fromGenShrink (Gen.filter accept generator, shrink)

let private solvable (check: Trial -> unit) : Property =
    Prop.forAll (trials (fun trial -> denominator trial > 0.15)) check

let private cost (p: LinearQuadratic) (x: float) (action: float) (mean: float) : float =
    action ** 2.0 / 2.0
    + p.C1 * (x - p.C2 * mean) ** 2.0
    + p.C3 * (x - p.C4) ** 2.0
    + p.C5 * mean ** 2.0

let private slope (step: float) (f: float -> float) (at: float) : float =
    (f (at + step) - f (at - step)) / (2.0 * step)

let private curvature (step: float) (f: float -> float) (at: float) : float =
    (f (at + step) - 2.0 * f at + f (at - step)) / (step * step)

/// The terms of an equation cancel, but for the error of the differences.
let private balances (terms: float list) : unit =
    within (1e-5 * (1.0 + List.sumBy abs terms)) 0.0 (List.sum terms)

let private flow (trial: Trial) (time: float) : ClosedForm =
    ClosedForm.start (goal trial) trial.Mean trial.Variance trial.Problem |> ClosedForm.after time

let private resting (formulation: Formulation) (trial: Trial) (_: float) : ClosedForm =
    ClosedForm.solve (goal trial) formulation trial.Problem

let private all (trial: Trial) : (float -> ClosedForm) list =
    [ flow trial; resting Formulation.Asymptotic trial; resting Formulation.Stationary trial ]

/// The terms of ∂ₜV − βV + a·∂ₓV + σ²/2·∂ₓₓV + f under the solution's control. V is quadratic in x, so any step is exact.
let private generator (value: float -> ClosedForm -> float) (trial: Trial) (at: float -> ClosedForm) : float list =
    let p, x, now = trial.Problem, trial.Place, at trial.Time
    let action = ClosedForm.control x now

    [ slope 1e-4 (fun time -> value x (at time)) trial.Time
      -p.Beta * value x now
      action * slope 1.0 (fun place -> value place now) x
      p.Sigma ** 2.0 / 2.0 * curvature 1.0 (fun place -> value place now) x
      cost p x action now.Mean ]

[<Property>]
let ``the value is the cost-to-go of the control, with and without the toll`` () =
    solvable (fun trial ->
        for at in all trial do
            balances (generator ClosedForm.value trial at)

            balances (ClosedForm.toll trial.Place (at trial.Time) :: generator ClosedForm.valueWithToll trial at))

[<Property>]
let ``the control attains the minimum in the HJB equation`` () =
    solvable (fun trial ->
        for at in all trial |> List.take (if trial.IsControl then 2 else 3) do
            let now = at trial.Time

            balances
                [ ClosedForm.control trial.Place now
                  slope 1.0 (fun x -> ClosedForm.valueWithToll x now) trial.Place ])

[<Property>]
let ``the toll is the marginal cost to the others, and the game has none`` () =
    solvable (fun trial ->
        let now = flow trial trial.Time
        // The derivative of the cost in m is affine in x, so its mean over the population is its value at the mean.
        let marginal = slope 1.0 (cost trial.Problem now.Mean 0.0) now.Mean

        balances
            [ ClosedForm.toll trial.Place now
              (if trial.IsControl then -marginal * trial.Place else 0.0) ])

[<Property>]
let ``the mean follows its ODE from its start to the asymptotic solution`` () =
    solvable (fun trial ->
        let now, limit = flow trial trial.Time, resting Formulation.Asymptotic trial 0.0
        near trial.Mean (flow trial 0.0).Mean
        near trial.Variance (flow trial 0.0).Variance

        balances
            [ slope 1e-4 (fun time -> (flow trial time).Mean) trial.Time
              -ClosedForm.control now.Mean now ]

        near (trial.Problem.C3 * trial.Problem.C4 / denominator trial) limit.Mean
        near (ClosedForm.control trial.Place limit) (ClosedForm.control trial.Place (flow trial 1e4)))

[<Property>]
let ``the law has mass 1, and satisfies the Fokker-Planck equation`` () =
    solvable (fun trial ->
        for at in all trial do
            let now = at trial.Time
            let deviation, density = sqrt now.Variance, fun x -> ClosedForm.density x now
            let x = now.Mean + trial.Place * deviation

            near
                1.0
                (List.sum
                    [ for cell in -20 .. 20 -> density (now.Mean + float cell * deviation / 2.0) * deviation / 2.0 ])

            balances
                [ slope 1e-5 (fun time -> ClosedForm.density x (at time)) trial.Time
                  slope (1e-3 * deviation) (fun x -> ClosedForm.control x now * density x) x
                  -(trial.Problem.Sigma ** 2.0) / 2.0 * curvature (1e-3 * deviation) density x ])

[<Property>]
let ``the stationary planner has the least social cost of all linear controls`` () =
    Prop.forAll (trials (fun trial -> trial.IsControl && denominator trial > 0.15)) (fun trial ->
        let p, best = trial.Problem, ClosedForm.solve Goal.Control Formulation.Stationary trial.Problem

        // Under a = −k(x − m) the law has the variance σ²/2k, and two points give the mean of a quadratic.
        let social (mean: float) (pull: float) =
            let deviation = p.Sigma / sqrt (2.0 * pull)

            List.averageBy (fun gap -> cost p (mean + gap) (-pull * gap) mean) [ -deviation; deviation ]
            / p.Beta

        near (social best.Mean best.Slope) (ClosedForm.socialCost best)

        for shift, factor in List.allPairs [ -1e-3; 0.0; 1e-3 ] [ 0.999; 1.0; 1.001 ] do
            atMost (social (best.Mean + shift) (best.Slope * factor)) (social best.Mean best.Slope))

[<Property>]
let ``without a negative eigenvalue there is an error, not a number`` () =
    Prop.forAll (trials (fun trial -> denominator trial < 1e-12)) (fun trial ->
        Assert.Throws<System.ArgumentException>(fun () -> box (flow trial 1.0)) |> ignore)
