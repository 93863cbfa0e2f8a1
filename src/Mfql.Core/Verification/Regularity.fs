/// The checks of what the theory assumes beyond a valid model. A model that fails one only lacks a guarantee.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Verification.Regularity

open Mfql.Core

/// Halves a segment some times, each time keeping the half over which more changes. So its slope never falls.
let rec private steepest (change: float -> float -> float) (halvings: int) (low: float, high: float) : float * float =
    if halvings = 0 then
        low, high
    else
        let middle = (low + high) / 2.0

        steepest change (halvings - 1) (if change low middle >= change middle high then low, middle else middle, high)

/// Estimates a Lipschitz constant at the pair that changes most between the two populations. A slope that is still
/// growing at 2⁻²⁴ of the way, by more than rounding can explain, shows a jump or a vertical tangent.
let private slope
    (what: string)
    (evaluate: int -> int -> Crowd -> Model -> 'Value)
    (distance: 'Value -> 'Value -> float)
    (size: 'Value -> float)
    (subject: Subject)
    (case: Case)
    : Reading =
    let model = Subject.modelAt case subject
    let length = Distribution.distance case.First case.Second

    let valueAt (share: float) =
        let crowd = Frame.observe (Case.between share case) model.Frame
        fun (state: int, action: int) -> evaluate state action (crowd state) model

    let first, second = valueAt 0.0, valueAt 1.0

    let pair = Subject.pairs subject |> Seq.maxBy (fun pair -> distance (first pair) (second pair))

    let change (low: float) (high: float) =
        distance (valueAt low pair) (valueAt high pair)

    let slopeOver (low: float, high: float) =
        change low high / ((high - low) * length)

    let coarse = steepest change 12 (0.0, 1.0)
    let fine = steepest change 12 coarse

    if length < 1e-9 then
        Reading.Fine 0.0
    elif
        slopeOver fine > 8.0 * slopeOver coarse
        && change <|| fine > 1e-11 * max (size (first pair)) (size (second pair))
    then
        Reading.Remark
            $"The {what} jumps or is very steep between the two populations: its slope reaches %.3g{slopeOver fine} and is still growing, at {subject.Describe.Invoke pair}. The schemes' convergence theory does not apply."
    else
        Reading.Fine(slopeOver coarse)

let private caveat (subject: Subject) : string =
    if subject.Known.IsSome then "" else " Costs are compared under the same noise."

/// L_f, with |f(μ) − f(μ′)| ≤ L_f·‖μ − μ′‖₁.
let costConstant (subject: Subject) : Probe =
    { Name = "Lipschitz cost"
      Compares = true
      Read =
        slope
            "cost"
            (fun state action crowd model -> model.Cost state action crowd)
            (fun left right -> abs (left - right))
            abs
            subject
      Summary = fun constant -> $"L_f is at least %.4g{constant}, the steepest slope found.{caveat subject}" }

/// L_p, with ‖p(μ) − p(μ′)‖₁ ≤ L_p·‖μ − μ′‖₁.
let kernelConstant (subject: Subject) : Probe =
    { Name = "Lipschitz kernel"
      Compares = true
      Read = slope "kernel" Model.successors Subject.rowDistance (fun _ -> 1.0) subject
      Summary =
        function
        | 0.0 -> "L_p is 0: the kernel did not change with the population."
        | constant -> $"L_p is at least %.4g{constant}, the steepest slope found." }

/// The Lasry–Lions condition, Σ (f(μ) − f(μ′))·(μπ − μ′π′) ≥ 0, under the two policies that make the sum least.
let monotonicity (subject: Subject) : Probe =
    let read (case: Case) =
        let model = Subject.modelAt case subject
        let first, second = Subject.costs case.First model, Subject.costs case.Second model

        let term (state: int) =
            let gaps =
                model.Frame.Choices[state] |> Array.map (fun action -> first[state, action] - second[state, action])

            case.First[state] * Array.min gaps - case.Second[state] * Array.max gaps

        match Seq.sum (Seq.init model.Frame.StateCount term) with
        | sum when sum < -1e-9 * max (Subject.magnitude first) (Subject.magnitude second) ->
            Reading.Remark
                $"The cost is not monotone: the Lasry-Lions sum is %.4g{sum} between the two populations. The game may have several equilibria.{caveat subject}"
        | _ -> Reading.Fine 0.0

    { Name = "Monotone cost"
      Compares = true
      Read = read
      Summary = fun _ -> $"The Lasry-Lions sum was never negative. That favours a unique equilibrium.{caveat subject}" }

/// Monotonicity speaks for uniqueness only where the kernel ignores the population.
let unlessKernelMoves (kernel: Finding) (monotone: Finding) : Finding =
    if monotone.Verdict.IsPassed && (kernel.Verdict.IsRemark || kernel.Size > Some 0.0) then
        { monotone with
            Verdict = Verdict.Remark
            Detail =
                "The cost is monotone, but the kernel depends on the population, so the game may still have several equilibria." }
    else
        monotone
