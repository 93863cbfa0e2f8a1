namespace Mfql.Core

open System

/// What the cheap method offers to the certificate.
[<NoEquality; NoComparison>]
type internal Offer =
    {
        Point: Point
        /// The model, with the unknowns that were found.
        Model: CompiledModel
        /// How much the excess of each unknown falls over its bracket.
        Falls: float[]
    }

/// All that the cheap method carries from one step to the next.
[<NoEquality; NoComparison>]
type private Iterate =
    {
        At: float[]
        Choices: Sparse option
        /// The step that led here, in the units of the coordinates, and the point that it came from.
        Step: float[]
        From: float[]
        /// The longest step that the linearisation is trusted for.
        Radius: float
        Falls: float[]
        Count: int
    }

/// The cheap method: policy iteration inside Newton's method on a few aggregates.
///
/// Best responses are pure, so the aggregates that they bring about are a staircase, whose derivative says nothing. Each
/// step therefore solves the linearised staircase itself (`Switching`), and mixes the states on whose step the root lies.
/// A step that turns back is cut to half the last, so that far from the root the method bisects.
[<RequireQualifiedAccess>]
module internal Nested =
    /// The first radius, as a share of each coordinate's range.
    [<Literal>]
    let private FirstRadius = 0.25

    /// The least radius. It leaves room for the last ramps.
    [<Literal>]
    let private LeastRadius = 1e-7

    /// The radius grows by this while steps reach it and keep their way.
    [<Literal>]
    let private Growth = 2.0

    /// After a step that falls short of it, the radius is this many times the distance left, but at least this share of the last.
    [<Literal>]
    let private Headroom = 2.0

    [<Literal>]
    let private Shrinkage = 0.03

    /// What a step this short leaves is rounding, so its end is offered to the certificate.
    [<Literal>]
    let private Arrived = 1e-8

    /// While the radius is above this, policy iteration leaves this share of the states to the step, which improves them too.
    [<Literal>]
    let private Far = 0.01

    [<Literal>]
    let private Unsettled = 0.05

    /// The most steps, and the most offers. A search that needs more is circling.
    [<Literal>]
    let private MostSteps = 80

    [<Literal>]
    let private MostOffers = 3

    /// Where the kernel varies, the edge of a mean's range can trap the population, as where nobody is infected. So a
    /// step goes at most this share of the way there.
    [<Literal>]
    let private TowardsEdge = 0.9

    let private toSnapshot (iterate: Iterate) : float[][] =
        [| [| iterate.Radius; float iterate.Count |]
           iterate.At
           iterate.Step
           iterate.From
           iterate.Falls
           for choices in Option.toList iterate.Choices do
               yield! [ Array.map float choices.Starts; Array.map float choices.Columns; choices.Values ] |]

    let private ofSnapshot (frame: Frame) (snapshot: float[][]) : Iterate option =
        match snapshot with
        | [| [| radius; count |]; at; step; from; falls; starts; pairs; chances |] ->
            let choices =
                { Width = frame.StateCount * frame.ActionCount
                  Starts = Array.map int starts
                  Columns = Array.map int pairs
                  Values = chances }

            Some
                { At = at
                  Choices = Some choices
                  Step = step
                  From = from
                  Radius = radius
                  Falls = falls
                  Count = int count }
        | _ -> None

    /// The first iterate. The excess of each unknown at the ends of its bracket tells which way it is to move.
    let private start (effort: Effort) (reduction: Reduction) (belief: MeanField) : Iterate =
        let point = reduction.PointOf belief

        let fall (index: int) (unknown: Unknown) =
            let excessAt (price: float) =
                let reaction =
                    reduction.React(
                        Array.updateAt (reduction.FirstUnknown + index) price point,
                        None,
                        0,
                        effort.IsInterrupted
                    )

                reduction.Excess(reduction.FieldAt(reduction.Outcome reaction))[index]

            Clearing.fall (excessAt unknown.Low, excessAt unknown.High)

        { At = point
          Choices = None
          Step = Array.zeroCreate point.Length
          From = point
          Radius = FirstRadius
          Falls = Array.mapi fall reduction.Unknowns
          Count = 0 }

    /// The next iterate, and about how far the last was from the root.
    let private advance (reduction: Reduction) (iterate: Iterate) (reaction: Reaction) : Iterate * float =
        let linear = Linearisation(reduction, iterate.Falls, reaction)
        let problem, choose = linear.Within iterate.Radius
        let share = if reduction.Model.HasFixedDynamics then 1.0 else TowardsEdge

        let stepWithin (radius: float) =
            let side (index: int) (edge: float) =
                Math.Clamp(share * (edge - iterate.At[index]) / linear.Units[index], -radius, radius)

            Switching.solve
                radius
                (reduction.Ranges |> Array.mapi (fun index (low, high) -> side index low, side index high))
                problem

        // A box that is small beside the residual would hide the step that the root lies on.
        let least = Math.Clamp(Headroom * Dense.largest problem.Constant, LeastRadius, Switching.Near)
        let proposed, half = stepWithin iterate.Radius, max least (Dense.largest iterate.Step / 2.0)
        let turnsBack = Dense.dot proposed iterate.Step < 0.0 && Dense.largest proposed > half
        let step = if turnsBack then stepWithin half else proposed
        let length, chances = Dense.largest step, Switching.chances problem Switching.Sharpest step
        let choices = choose chances
        let isHeld = turnsBack || max length (Dense.largest problem.Constant) >= iterate.Radius
        let distance = max (Dense.largest proposed) (Dense.largest problem.Constant)

        let radius =
            if turnsBack then half / 2.0
            elif isHeld && length >= iterate.Radius / 2.0 then min 1.0 (Growth * iterate.Radius)
            else Math.Clamp(Headroom * distance, Shrinkage * iterate.Radius, iterate.Radius)

        // If nobody switches, the levels that a fixed kernel leads to are known exactly, and the policy is all that matters.
        let isExact =
            not isHeld
            && reduction.Model.HasFixedDynamics
            && reduction.Unknowns.Length = 0
            && Sparse.same choices reaction.Best.Chain.Choices

        { iterate with
            At = Array.map3 (fun at unit change -> at + unit * change) iterate.At linear.Units step
            Choices = Some choices
            Step = step
            From = iterate.At
            Radius = max least radius
            Count = iterate.Count + 1 },
        (if isExact then 0.0 else distance)

    /// Where the model refuses a point, the step that led there is halved.
    let private retreat (iterate: Iterate) : Iterate =
        { iterate with
            At = Dense.along 0.5 (Dense.minus iterate.From iterate.At) iterate.At
            Step = Dense.scale 0.5 iterate.Step
            Radius = Dense.largest iterate.Step / 4.0
            Count = iterate.Count + 1 }

    /// What a step could offer. It keeps none of the reaction's factors, which would double the memory of the next step.
    let private offer (reduction: Reduction) (iterate: Iterate) (reaction: Reaction) : Lazy<Offer> =
        let value, masses = reaction.Best.Value, reaction.Field.Masses

        lazy
            { Point =
                { Policy = (Choices.toPolicy iterate.Choices.Value).Probabilities
                  Value = Array.init value.Coarse.Length (fun state -> value.Difference(state, 0))
                  Masses = masses
                  Temperature = 0.0 }
              Model = reduction.ModelAt iterate.At
              Falls = iterate.Falls }

    /// The points worth judging, from a belief or from where a watch left off. A search that is stopped offers its last.
    let offers (watch: Watch) (effort: Effort) (reduction: Reduction) (belief: MeanField) : Offer seq =
        let rec from (last: Lazy<Offer> option) (iterate: Iterate) : (Offer * Iterate option) option =
            let attempt () =
                let few =
                    if iterate.Radius > Far then
                        int (Unsettled * float reduction.Model.Frame.StateCount)
                    else
                        0

                let reaction = reduction.React(iterate.At, iterate.Choices, few, effort.IsInterrupted)

                let next, distance =
                    if effort.Halt.IsSome then
                        { iterate with Choices = Some reaction.Best.Chain.Choices }, 0.0
                    else
                        advance reduction iterate reaction

                next, distance, offer reduction next reaction

            if iterate.Count >= MostSteps || not (effort.TryStep()) then
                last
                |> Option.filter (fun _ -> effort.Halt.IsSome)
                |> Option.map (fun offered -> offered.Value, None)
            else
                match Attempt.orNone attempt with
                | Some(next, distance, offered) when Dense.largest next.At < infinity ->
                    if effort.Halt.IsNone then
                        watch.Report.Invoke(
                            Watch.Share(distance, Arrived),
                            Func<_>(fun () -> toSnapshot (if distance <= Arrived then iterate else next))
                        )

                    if distance <= Arrived then Some(offered.Value, Some next) else from (Some offered) next
                | _ when Dense.largest iterate.Step > LeastRadius -> from last (retreat iterate)
                | _ -> None

        match ofSnapshot reduction.Model.Frame watch.Resumed with
        | Some resumed ->
            effort.Resume(int64 resumed.Count)
            Some resumed
        | None when effort.IsInterrupted() -> None
        | None -> Attempt.orNone (fun () -> start effort reduction belief)
        |> Seq.unfold (Option.bind (from None))
        |> Seq.truncate MostOffers
