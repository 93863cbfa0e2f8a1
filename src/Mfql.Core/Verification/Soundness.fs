/// The checks that a problem is well formed, and is what it claims to be.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Verification.Soundness

open System
open Mfql.Core

[<Literal>]
let Validity = "Valid costs and transitions"

[<Literal>]
let Purity = "Pure functions"

[<Literal>]
let Dependence = "Declared dependence"

[<Literal>]
let Quadratic = "Promise of a quadratic cost"

/// Every cost and every entry of the kernel, in a form that can be compared.
let private tables (case: Case) (crowd: int -> Crowd) (subject: Subject) : float[] * int[] * float[] =
    let model = Subject.modelAt case crowd subject
    let kernel = Model.kernel crowd model
    (Model.costs crowd model).Entries, kernel.Targets, kernel.Probabilities

let private firstFault (subject: Subject) (frame: Frame) (fault: int -> int -> string option) : Reading =
    Subject.pairs frame
    |> Seq.tryPick (fun (state, action) ->
        fault state action
        |> Option.map (fun cause -> Reading.Fault $"{cause}, at {subject.Describe.Invoke(state, action)}."))
    |> Option.defaultValue (Reading.Fine 0.0)

/// Costs are finite, and each row of the kernel is a distribution. What each unknown must make vanish is finite.
/// Evaluating them checks all that.
let validity (subject: Subject) : Probe =
    let steps =
        if subject.Known.IsSome then
            "every row of the kernel is a distribution"
        else
            "every next state exists"

    Probe.single Validity (fun largest -> $"Costs are finite, at most %.4g{largest} in size, and {steps}.") (fun case ->
        let field = fst (Case.fields subject.Frame case)
        let model = Subject.frozen case field subject

        match
            subject.Frame.Unknowns
            |> Array.tryFind (fun unknown -> not (Double.IsFinite(unknown.Zero(field.Crowd 0))))
        with
        | Some unknown -> Reading.Fault $"What {unknown.Name} must make vanish is not a finite number."
        | None -> Reading.Fine(Subject.magnitude (Model.costs field.Crowd model)))

/// The same inputs give the same step. Caches, threads and seeds all rely on that.
let purity (subject: Subject) : Probe =
    Probe.single Purity (fun _ -> "The same inputs gave the same step.") (fun case ->
        let crowd = (fst (Case.fields subject.Frame case)).Crowd
        let struct (noise, _) = Noise.draw case.Rng

        let step (state: int) (action: int) =
            let struct (cost, next) = subject.Simulator.Step (Position.at state) action (crowd state) noise

            cost, next.State

        firstFault subject (Subject.modelAt case crowd subject).Frame (fun state action ->
            if step state action = step state action then
                None
            else
                Some "The same inputs gave two different steps"))

/// The problem reads no more of the population than it declares. The size is how much it was seen to need: 0 for the
/// means, 1 for the density too, and 2 for other masses. Those are found by showing it the second population's.
let dependence (subject: Subject) : Probe =
    Probe.single Dependence (fun _ -> "It reads no more of the population than it declares.") (fun case ->
        let crowd = { fst (Case.fields subject.Frame case) with Sight = subject.Sight }.Crowd
        let honest = tables case crowd subject

        let changes (forge: int -> Crowd -> Crowd) =
            try
                tables case (fun state -> forge state (crowd state)) subject <> honest
            with _ ->
                true // A forged crowd is no population, so a refusal of it shows only that it was read.

        if subject.Sight.IsEverything && changes (fun _ seen -> { seen with Masses = case.Second.Masses }) then
            Reading.Fine 2.0
        elif not subject.Sight.IsMeans && changes (fun state seen -> { seen with OwnMass = case.Second[state] }) then
            Reading.Fine 1.0
        else
            Reading.Fine 0.0)

/// The same, read from formulas.
let dependenceOf (formulas: Term[]) (subject: Subject) : Finding =
    let isDensity (term: Term) =
        match term.Node with
        | Node.Read Aggregate.Density -> true
        | _ -> false

    match Term.parts formulas |> Array.exists isDensity with
    | true when subject.Sight.IsMeans ->
        Probe.note Dependence Verdict.Failed "Its formulas read the density, so its sight must be Density."
    | reads ->
        { Probe.note Dependence Verdict.Passed "Its formulas read no more of the population than it declares." with
            Size = Some(if reads then 1.0 else 0.0) }

/// A pass of `dependence` becomes a remark where a narrower sight would have served.
let narrower (subject: Subject) (finding: Finding) : Finding =
    let needed =
        finding.Size |> Option.map (fun size -> [ Sight.Means; Sight.Density; Sight.Everything ][int size])

    match needed with
    | Some sight when sight <> subject.Sight && subject.Frame.StateCount > 1 ->
        { finding with
            Verdict = Verdict.Remark
            Detail =
                $"It declares the sight {subject.Sight}, but no case needed more than {sight}, which is faster to learn." }
    | _ -> finding

/// Along a segment the mean is affine, so the third difference of a quadratic in it vanishes. And a cost that depends
/// on the mean alone ignores the masses.
let quadraticCost (subject: Subject) : Probe =
    let read (case: Case) =
        let fields = Case.fields subject.Frame case

        let costs =
            [| for third in 0..3 -> Subject.costs case (Case.between (float third / 3.0) fields) subject |]

        let slack = 1e-9 * (costs |> Array.map Subject.magnitude |> Array.max)

        let forged =
            Subject.costs
                case
                (Frame.fieldOf case.Time (fst fields).Aggregates case.Second.Masses subject.Frame)
                subject

        firstFault subject subject.Frame (fun state action ->
            let cost (third: int) = costs[third][state, action]
            let difference = cost 3 - 3.0 * cost 2 + 3.0 * cost 1 - cost 0

            if not (Double.IsFinite difference) then
                None // The action is not feasible all along the segment.
            elif abs (forged[state, action] - cost 0) > slack then
                Some "The cost is promised to be quadratic in the mean, but depends on more than the mean"
            elif abs difference > slack then
                Some
                    $"The cost is promised to be quadratic in the mean, but has the third difference %.4g{difference} between the two populations"
            else
                None)

    { Probe.single Quadratic (fun _ -> "The cost is quadratic in the mean.") read with
        Compares = true }

[<Literal>]
let private Draws = 40_000

/// The largest difference in the frequency of a next state between the two populations.
let private frequencyGap (subject: Subject) (case: Case) (state: int, action: int) : float =
    let gaps = Array.zeroCreate subject.Frame.StateCount

    let first, second = Case.fields subject.Frame case

    for field, sign in [ first, 1.0; second, -1.0 ] do
        for next in Subject.arrivals Draws (state, action) (field.Crowd state) case.Rng subject do
            gaps[next] <- gaps[next] + sign / float Draws

    gaps |> Array.map abs |> Array.max

/// Next states have the same law against both populations. One noise may lead to two next states without breaking that,
/// so such a pair is only a suspect, and its frequencies decide.
let fixedDynamics (subject: Subject) : Probe =
    let read (case: Case) =
        let first, second = Case.fields subject.Frame case
        let model = Subject.modelAt case first.Crowd subject

        let differs (state: int, action: int) =
            Model.successors state action (first.Crowd state) model
            <> Model.successors state action (second.Crowd state) model

        match Subject.pairs model.Frame |> Seq.tryFind differs with
        | None -> Reading.Fine 0.0
        | Some suspect ->
            match frequencyGap subject case suspect with
            | gap when gap > 2.0 * Subject.deviation Draws ->
                Reading.Fault
                    $"The dynamics are promised to be fixed, but a next state's frequency differs by %.2f{gap} between the two populations, at {subject.Describe.Invoke suspect}."
            | _ -> Reading.Fine 1.0

    let summary (suspected: float) =
        if suspected > 0.0 then
            $"The same noise led to different next states, but no frequency was seen to differ by more than %.2f{2.0 * Subject.deviation Draws}."
        else
            "The same noise led to the same next state against every population."

    { Probe.single "Promise of fixed dynamics" summary read with Compares = true }

/// A pass of `fixedDynamics` with a suspect left is a remark: the dependence may be too small to see.
let doubtful (finding: Finding) : Finding =
    if finding.Size > Some 0.0 then { finding with Verdict = Verdict.Remark } else finding
