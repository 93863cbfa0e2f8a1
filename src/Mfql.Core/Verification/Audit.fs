namespace Mfql.Core.Verification

open System
open Mfql.Core

/// All findings on a subject, and the estimates of its Lipschitz constants.
[<NoEquality; NoComparison>]
type internal Report = { Findings: Finding list; CostConstant: float option; KernelConstant: float option }

/// Runs every check that applies to a subject, in the order in which each relies on the last.
[<RequireQualifiedAccess>]
module internal Audit =
    let private finiteCost (subject: Subject) (validity: Finding) : Finding =
        let note = Probe.note "Bounded cost-to-go"
        let discount = subject.Frame.Discount

        let steps =
            match subject.Horizon with
            | Some horizon -> Seq.sum (Seq.init (horizon + 1) (fun time -> pown discount time))
            | None -> 1.0 / (1.0 - discount)

        match steps * defaultArg validity.Size 0.0 with
        | _ when Double.IsInfinity steps ->
            note Verdict.Failed "There is neither a discount below 1 nor a horizon, so costs add up without end."
        | bound when Double.IsInfinity bound ->
            note Verdict.Failed "The costs are so large that their sum may overflow. Scale them down."
        | bound -> note Verdict.Passed $"With the costs seen, no cost-to-go is above %.4g{bound} in size."

    let private claims (run: Probe -> Finding) (subject: Subject) : Finding list =
        let dependence =
            match Subject.formulas subject with
            | Some formulas -> Soundness.dependenceOf formulas subject
            | None -> run (Soundness.dependence subject)

        let isQuadratic =
            dependence.Size = Some 0.0
            && subject.Compiled |> Option.exists (fun model -> model.Statement.Cost.Term.Degree <= 2.0)

        [ Soundness.narrower subject dependence
          if subject.PromisesQuadraticCost && isQuadratic then
              Probe.note Soundness.Quadratic Verdict.Passed "The cost's formula is quadratic in the mean."
          elif subject.PromisesQuadraticCost then
              Soundness.quadraticCost subject |> run
          if subject.PromisesFixedDynamics then
              Soundness.fixedDynamics subject |> run |> Soundness.doubtful ]

    let private theory (run: Probe -> Finding) (subject: Subject) : Report =
        let cost =
            let probe = Regularity.costConstant subject

            if Subject.hasBudget subject then
                Probe.note
                    probe.Name
                    Verdict.Remark
                    "The population decides which actions are allowed, so a cost can jump to infinity. The schemes' convergence theory does not apply."
            else
                Regularity.constant run (Subject.costTerms subject) subject probe

        let kernel =
            match subject.Known with
            | Some _ ->
                let terms = if subject.Compiled.Value.HasFixedDynamics then Some [||] else Subject.moveTerms subject
                Regularity.constant run terms subject (Regularity.kernelConstant subject)
            | None -> Probe.note "Lipschitz kernel" Verdict.Skipped "The problem has no kernel."

        let bounds =
            match subject.Known, cost.Size, kernel.Size with
            | None, _, _ -> [ Probe.note "Bounds on the operators" Verdict.Skipped "They need a kernel." ]
            | _, Some costConstant, Some kernelConstant ->
                List.map run (Guarantees.uniform subject @ Guarantees.given costConstant kernelConstant subject)
            | _ ->
                List.map run (Guarantees.uniform subject)
                @ [ Probe.note "Bounds in the population" Verdict.Skipped "They need a Lipschitz cost and kernel." ]

        let monotone =
            let probe = Regularity.monotonicity subject

            if Subject.hasBudget subject || subject.Frame.Unknowns.Length > 0 then
                Probe.note
                    probe.Name
                    Verdict.Skipped
                    "The condition does not cover unknowns, or allowed actions that depend on the population."
            else
                run probe |> Regularity.unlessKernelMoves kernel

        { Findings = [ cost; kernel; yield! bounds; monotone ]
          CostConstant = cost.Size
          KernelConstant = kernel.Size }

    /// The report on a subject that is too broken to check further.
    let private stopped (failure: Finding list) : Report =
        { Findings = failure @ [ Probe.note "All other checks" Verdict.Skipped "They need valid, pure functions." ]
          CostConstant = None
          KernelConstant = None }

    /// The report on a problem that cannot even be set up from its initial population. `setUp` tries another.
    let unready (proceed: Action) (setUp: Action<Distribution>) (initial: Distribution) (cause: string) : Report =
        let read (case: Case) =
            if obj.ReferenceEquals(case.First, initial) then
                Reading.Fault cause
            else
                setUp.Invoke case.First
                Reading.Fine 0.0

        let case =
            { Time = 0
              First = initial
              Second = Distribution.point initial.Count 0
              FirstActions = [||]
              SecondActions = [||]
              Unknowns = [||]
              Rng = Rng.ofSeed 0L }

        stopped [ Probe.run proceed.Invoke [ case ] (Probe.single Soundness.Validity string read) ]

    /// Checks a subject on this many cases from a random source. `proceed` is called often, and may throw to cancel.
    let run (proceed: Action) (count: int) (rng: Rng) (subject: Subject) : Report =
        let cases = Case.sample subject.Frame (defaultArg subject.Horizon 0) rng |> Seq.take count

        let run = Probe.run proceed.Invoke cases
        let validity = run (Soundness.validity subject)

        let basics =
            if validity.Verdict.IsFailed then
                [ validity ]
            elif (Subject.formulas subject).IsSome then
                [ validity; Probe.note Soundness.Purity Verdict.Passed "Formulas are pure." ]
            else
                [ validity; run (Soundness.purity subject) ]

        if basics |> List.exists _.Verdict.IsFailed then
            stopped basics
        else
            let claimed = claims run subject
            let report = theory run subject

            { report with
                Findings = basics @ finiteCost subject validity :: claimed @ report.Findings }
