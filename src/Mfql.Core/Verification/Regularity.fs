/// The checks of what the theory assumes beyond a valid model. A model that fails one only lacks a guarantee.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Verification.Regularity

open System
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
    let fields, length = Case.fields subject.Frame case, Case.distance case
    let model = Subject.modelAt case (fst fields).Crowd subject

    let valueAt (share: float) =
        let crowd = (Case.between share fields).Crowd
        fun (state: int, action: int) -> evaluate state action (crowd state) model

    let first, second = valueAt 0.0, valueAt 1.0

    let pair = Subject.pairs model.Frame |> Seq.maxBy (fun pair -> distance (first pair) (second pair))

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
    (if subject.Compiled.IsSome then "" else " Costs are compared under the same noise.")
    + (if subject.Frame.Unknowns.Length = 0 then "" else " The unknowns are held fixed.")

/// Runs a probe of a Lipschitz constant, unless the terms of what it probes already tell the answer.
let constant (run: Probe -> Finding) (terms: Term[] option) (subject: Subject) (probe: Probe) : Finding =
    let mayJump (term: Term) =
        term.Regularity = Regularity.Discontinuous && not term.Node.IsCall

    match terms with
    | Some terms when not (terms |> Array.exists _.ReadsPopulation) ->
        { Probe.note probe.Name Verdict.Passed "The constant is 0, as it does not read the population." with
            Size = Some 0.0 }
    | _ when Subject.hasBudget subject ->
        Probe.note probe.Name Verdict.Skipped "It needs allowed actions that ignore the population."
    | _ ->
        match run probe with
        | finding when finding.Verdict.IsPassed && Option.exists (Array.exists mayJump) terms ->
            { finding with
                Detail =
                    $"{finding.Detail} A formula compares or rounds the population, so it may jump where no case looked." }
        | finding -> finding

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
/// Where a mean reads the action, the costs move with the policies, so they are the case's own.
let monotonicity (subject: Subject) : Probe =
    let read (case: Case) =
        let firstField, secondField = Case.fields subject.Frame case
        let first, second = Subject.costs case firstField subject, Subject.costs case secondField subject

        let term (state: int) =
            let gap (action: int) =
                first[state, action] - second[state, action]

            let gaps = subject.Frame.Choices[state] |> Array.map gap |> Array.filter Double.IsFinite

            if case.FirstActions.Length = 0 then
                case.First[state] * Array.min gaps - case.Second[state] * Array.max gaps
            else
                // An action that the time forbids makes this undefined, and the case then shows nothing.
                case.First[state] * gap case.FirstActions[state]
                - case.Second[state] * gap case.SecondActions[state]

        match Seq.sum (Seq.init subject.Frame.StateCount term) with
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
