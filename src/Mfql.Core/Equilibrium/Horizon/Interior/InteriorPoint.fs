/// A primal-dual interior-point method for a model with a horizon: see `Conditions`. Its number of steps hardly grows with
/// the horizon or the states. It is the cheap method: it proposes flows, and the certificate judges them.
module internal Mfql.Core.InteriorPoint

open System

/// The steps without halving its gap after which a round is given up. A damped round gets more, since its gap grows while
/// it leaves a saddle of the planner's cost.
let private patience (round: Round) : int = if round.IsDamped then 60 else 20

/// A step shorter than this is jammed against the bounds, and uses up this much patience.
let private jammed, jamCost = 3e-3, 5

/// The most rounds, each with new menus.
[<Literal>]
let private Rounds = 20

/// A flow is proposed once the estimate of its error is within this share of the tolerance.
[<Literal>]
let private Ripe = 0.3

/// The most flows that a round proposes.
[<Literal>]
let private Proposals = 4

/// Partial menus are reviewed each time that the gap has fallen by this factor.
[<Literal>]
let private ReviewEvery = 1e-4

/// The menus grow twice as long after a round that left more than this share of what a best response saved before it.
[<Literal>]
let private SlowRound = 0.1

/// Up to this many signals, a Krylov method can find those of all times.
[<Literal>]
let private FewSignals = 64

/// The passes of a step take about this many operations for each state and each signal of any time, and an elimination
/// takes the square of the states for each.
[<Literal>]
let private PassWork = 10.0

/// Past this many states, an elimination is too dear to try where the passes have failed.
[<Literal>]
let private EliminatedStates = 500

/// The weightings to try, the cheapest first. Fixed weights start far from any guess, where other actions may be feasible.
let private weightings (times: int) (model: CompiledModel) : Weighting[] =
    let states, signals =
        model.Frame.StateCount, model.Coupling.Signals.Length + model.Frame.Unknowns.Length

    if not model.Frame.Sight.IsMeans || signals > FewSignals then
        [| Weighting.Fixed |]
    elif model.Frame.Feasible.IsNone && float states * float states < PassWork * float signals * float times then
        [| Weighting.Fixed; Weighting.ByMass |]
    elif states <= EliminatedStates then
        [| Weighting.ByMass; Weighting.Fixed |]
    else
        [| Weighting.ByMass |]

/// The flow of the policies of some moments, at their prices. A state without a menu spreads evenly over its actions.
let private flowOf (model: CompiledModel) (moments: Moment[]) : Flow =
    let frame = model.Frame

    let policyOf (_: int) (moment: Moment) =
        let list, chances = moment.Menu.List, Array.zeroCreate (frame.StateCount * frame.ActionCount)

        Shortlist.normalise moment.At.Shares list
        |> Array.iteri (fun row share -> chances[list.Pairs[row]] <- share)

        for state in 0 .. frame.StateCount - 1 do
            if list.Choices[state].Length = 0 then
                for action in frame.Choices[state] do
                    chances[state * frame.ActionCount + action] <- 1.0 / float frame.Choices[state].Length

        Policy(frame.ActionCount, chances)

    Clearing.given (moments |> Array.map (fun moment -> Clearing.prices frame moment.Slice.Field)) model
    |> Flow.follow (Conditions.mapTimes policyOf moments)

/// Where a round stands among the others.
type private Course =
    {
        /// The index of its weighting.
        Attempt: int
        /// The rounds before it, with this weighting.
        Earlier: int
        /// How many of its best actions a state lists.
        Listed: int
        /// What a best response saved after the round before.
        Saving: float
    }

/// The flows that the method proposes, from a guess at the mean field of each time. If the budget runs out, the last one is
/// as far as it got. A weighting is given up where the model refuses its populations.
let propose
    (watch: Watch)
    (goal: Goal)
    (tolerance: float option)
    (effort: Effort)
    (guess: MeanField[])
    (model: CompiledModel)
    : Flow seq =
    let free, weightings =
        model.WithFrame { model.Frame with Pricing = Clearing.prices model.Frame }, weightings guess.Length model

    let isPartial = Shortlisting.isPartial model.Frame

    let report (course: Course) (round: Round) (miss: float) =
        let head, rest =
            [| float effort.Spent
               float course.Attempt
               float course.Earlier
               float course.Listed
               course.Saving |],
            round.Snapshot

        watch.Report.Invoke(
            Watch.Share(miss * Verdict.RegretShare, Ripe * Verdict.RegretShare),
            Func<_>(fun () -> Array.append [| head |] rest.Value)
        )

    let rec follow (course: Course) (make: unit -> Round) : Flow seq =
        seq {
            match Attempt.orNone make with
            | None -> yield! attempt (course.Attempt + 1)
            | Some round ->
                let mutable reviewed = round.Estimate().Gap
                let mutable halved, waited, proposed, wider = reviewed, 0, 0, None

                while wider.IsNone && waited < patience round && proposed < Proposals && effort.TryStep() do
                    let length = round.Step()
                    let estimate = round.Estimate()
                    let miss = Verdict.miss tolerance estimate
                    report course round miss

                    waited <-
                        if estimate.Gap < halved / 2.0 then 0
                        elif length = 0.0 then patience round
                        elif length < jammed then waited + jamCost
                        else waited + 1

                    halved <- if waited = 0 then estimate.Gap else halved

                    if miss <= Ripe then
                        proposed <- proposed + 1
                        yield! Attempt.orNone (fun () -> flowOf model round.Moments) |> Option.toList

                    let isDue =
                        miss <= Ripe || waited >= patience round || isPartial && estimate.Gap < ReviewEvery * reviewed

                    if isDue && course.Earlier < Rounds && not (effort.IsInterrupted()) then
                        reviewed <- estimate.Gap

                        wider <-
                            Attempt.orNone (fun () -> Shortlisting.review goal course.Listed round.Moments)
                            |> Option.filter (fun (saving, _) -> saving > 2.0 * estimate.Gap)

                match wider with
                | Some(saving, choices) ->
                    let listed =
                        min
                            model.Frame.ActionCount
                            (if saving > SlowRound * course.Saving then 2 * course.Listed else course.Listed)

                    let fields = round.Moments |> Array.map _.Slice.Field

                    yield!
                        follow { course with Earlier = course.Earlier + 1; Listed = listed; Saving = saving } (fun () ->
                            Round.Start(goal, free, effort, weightings[course.Attempt], fields, choices))
                | None when effort.Halt.IsSome ->
                    yield! Attempt.orNone (fun () -> flowOf model round.Moments) |> Option.toList
                | None -> yield! attempt (course.Attempt + 1)
        }

    and attempt (index: int) : Flow seq =
        if index >= weightings.Length || effort.IsInterrupted() then
            Seq.empty
        else
            follow { Attempt = index; Earlier = 0; Listed = Shortlisting.Listed; Saving = infinity } (fun () ->
                Round.Start(goal, free, effort, weightings[index], guess, Shortlisting.first free guess))

    match Array.tryHead watch.Resumed with
    | Some [| steps; index; earlier; listed; saving |] ->
        effort.Resume(int64 steps)

        follow { Attempt = int index; Earlier = int earlier; Listed = int listed; Saving = saving } (fun () ->
            Round.Restore(goal, free, effort, watch.Resumed[1..]))
    | _ -> attempt 0
