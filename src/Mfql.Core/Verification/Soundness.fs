/// The checks that a problem is well formed, and is what it claims to be.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Verification.Soundness

open Mfql.Core

[<Literal>]
let Validity = "Valid costs and transitions"

/// Every cost and every entry of the kernel, in a form that can be compared.
let private tables (crowd: int -> Crowd) (model: Model) : float[] * int[] * float[] =
    let kernel = Model.kernel crowd model
    (Model.costs crowd model).Entries, kernel.Targets, kernel.Probabilities

let private firstFault (subject: Subject) (fault: int -> int -> string option) : Reading =
    Subject.pairs subject
    |> Seq.tryPick (fun (state, action) ->
        fault state action
        |> Option.map (fun cause -> Reading.Fault $"{cause}, at {subject.Describe.Invoke(state, action)}."))
    |> Option.defaultValue (Reading.Fine 0.0)

/// Costs are finite, and each row of the kernel is a distribution. Evaluating them checks both.
let validity (subject: Subject) : Probe =
    let steps =
        if subject.Known.IsSome then
            "every row of the kernel is a distribution"
        else
            "every next state exists"

    Probe.single Validity (fun largest -> $"Costs are finite, at most %.4g{largest} in size, and {steps}.") (fun case ->
        let model = Subject.modelAt case subject
        Model.kernel (Frame.observe case.First model.Frame) model |> ignore
        Reading.Fine(Subject.magnitude (Subject.costs case.First model)))

/// The same inputs give the same step. Caches, threads and seeds all rely on that.
let purity (subject: Subject) : Probe =
    Probe.single "Pure functions" (fun _ -> "The same inputs gave the same step.") (fun case ->
        let crowd = Frame.observeAt case.Time case.First subject.Frame
        let struct (noise, _) = Noise.draw case.Rng

        let step (state: int) (action: int) =
            let struct (cost, next) = subject.Simulator.Step (Position.at state) action (crowd state) noise

            cost, next.State

        firstFault subject (fun state action ->
            if step state action = step state action then
                None
            else
                Some "The same inputs gave two different steps"))

/// The problem reads no more of the population than it declares. The size is how much it was seen to need: 0 for the
/// means, 1 for the density too, and 2 for other masses. Those are found by showing it the second population's.
let dependence (subject: Subject) : Probe =
    Probe.single "Declared dependence" (fun _ -> "It reads no more of the population than it declares.") (fun case ->
        let model = Subject.modelAt case subject

        let crowd = Frame.observe case.First { model.Frame with Sees = subject.Sight }

        let honest = tables crowd model

        let changes (forge: int -> Crowd -> Crowd) =
            try
                tables (fun state -> forge state (crowd state)) model <> honest
            with _ ->
                true // A forged crowd is no population, so a refusal of it shows only that it was read.

        if subject.Sight.IsEverything && changes (fun _ seen -> { seen with Masses = case.Second.Masses }) then
            Reading.Fine 2.0
        elif not subject.Sight.IsMeans && changes (fun state seen -> { seen with OwnMass = case.Second[state] }) then
            Reading.Fine 1.0
        else
            Reading.Fine 0.0)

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
        let model = Subject.modelAt case subject

        let costs = [| for third in 0..3 -> Subject.costs (Case.between (float third / 3.0) case) model |]

        let slack = 1e-9 * (costs |> Array.map Subject.magnitude |> Array.max)
        let means = Frame.means case.First model.Frame

        let forged = Model.costs (Frame.fieldOf 0 means case.Second.Masses model.Frame).Crowd model

        firstFault subject (fun state action ->
            let cost (third: int) = costs[third][state, action]
            let difference = cost 3 - 3.0 * cost 2 + 3.0 * cost 1 - cost 0

            if abs (forged[state, action] - cost 0) > slack then
                Some "The cost is promised to be quadratic in the mean, but depends on more than the mean"
            elif abs difference > slack then
                Some
                    $"The cost is promised to be quadratic in the mean, but has the third difference %.4g{difference} between the two populations"
            else
                None)

    { Probe.single "Promise of a quadratic cost" (fun _ -> "The cost is quadratic in the mean.") read with
        Compares = true }

[<Literal>]
let private Draws = 40_000

/// The largest difference in the frequency of a next state between the two populations.
let private frequencyGap (subject: Subject) (case: Case) (state: int, action: int) : float =
    let gaps = Array.zeroCreate subject.Frame.StateCount

    for population, sign in [ case.First, 1.0; case.Second, -1.0 ] do
        let crowd = Frame.observeAt case.Time population subject.Frame state

        for next in Subject.arrivals Draws (state, action) crowd case.Rng subject do
            gaps[next] <- gaps[next] + sign / float Draws

    gaps |> Array.map abs |> Array.max

/// Next states have the same law against both populations. One noise may lead to two next states without breaking that,
/// so such a pair is only a suspect, and its frequencies decide.
let fixedDynamics (subject: Subject) : Probe =
    let read (case: Case) =
        let model = Subject.modelAt case subject

        let first, second = Frame.observe case.First model.Frame, Frame.observe case.Second model.Frame

        let differs (state: int, action: int) =
            Model.successors state action (first state) model
            <> Model.successors state action (second state) model

        match Subject.pairs subject |> Seq.tryFind differs with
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
