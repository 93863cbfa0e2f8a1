namespace Mfql.Core

/// How the exact solvers work, with a horizon or without. Start from `Exact.defaults`.
[<NoEquality; NoComparison>]
type ExactSettings =
    {
        /// What the gap and the law's error must reach. By default, each state is also judged on its own scale.
        Tolerance: float option
        /// The most Newton steps, over all starts and both methods.
        Budget: int64
        /// The number of starts. By default it falls with the model's size, and more are tried if all miss.
        Starts: int option
        /// The source of the random starts.
        Rng: Rng
        /// A solution of a similar model. The first start then seeks the solution near it.
        WarmStart: Solution option
        /// Asked before each Newton step. True ends the work, with the best result so far.
        Interrupted: unit -> bool
    }

    /// The settings of one of several searches, of which a rough one only has to find its way.
    member internal settings.ForRound(isRough: bool, warm: Solution option) : ExactSettings =
        { settings with
            Starts = if isRough then Some 1 else settings.Starts
            WarmStart = Option.orElse settings.WarmStart warm }

    member internal settings.Validate(goal: Goal, frame: Frame) : unit =
        if frame.Unknowns.Length > 0 && not goal.IsGame then
            Check.refuse "A model with unknowns can be solved only for the game: a planner has no market to clear."

        settings.Starts |> Option.iter (Check.atLeast 1 "The number of starts")
        settings.Tolerance |> Option.iter (Check.positive "The tolerance")

/// Solves the stationary game, mixed equilibria included, and both formulations of control.
///
/// Each start tries the cheap `Nested` method, and else follows a `Homotopy` towards temperature 0 and polishes its limit.
/// Only the certificate, which shares no equations with either, decides whether the result is a solution.
[<RequireQualifiedAccess>]
module Exact =
    /// The default tolerance and starts, with no budget, warm start or interruption.
    let defaults: ExactSettings =
        { Tolerance = None
          Budget = System.Int64.MaxValue
          Starts = None
          Rng = Rng.ofSeed 1L
          WarmStart = None
          Interrupted = fun () -> false }

    /// The most Newton steps of one start.
    [<Literal>]
    let private StepsOfOneStart = 2000L

    /// The first polish waits for this share of the crossover temperature, and each later one for this share of the last.
    [<Literal>]
    let private FirstPolish = 0.1

    /// A polish also waits until the path is about this near to its limit.
    [<Literal>]
    let private NearLimit = 0.05

    /// Below this temperature, a point of the path may pass without a polish.
    [<Literal>]
    let private ColdEnough = 1e-11

    /// The most rounds of repair of one point.
    [<Literal>]
    let private Repairs = 8

    /// The floor and the multiple of `Verdict.blur`. Polished solutions are sharp, so both are small.
    let private sameSolution = 1e-5, 10.0

    let private judge (tolerance: float option) (homotopy: Homotopy) (point: Point) : Judged =
        Judge.point tolerance homotopy.Goal homotopy.Average homotopy.Model point

    /// The point with a best response at each state where a pure action is wrong, or a mixed one by more than a share.
    let private mended (share: float) (judged: Judged) : Point =
        let point, best = judged.Solution.Found, judged.Solution.Evidence.BestResponse
        let isWrong = Array.create best.StateCount false

        for regret in judged.Examined.Regrets.Value do
            if regret.Pair < 0 then
                Array.fill isWrong 0 isWrong.Length (regret.Share > share)
            elif point.Policy[regret.Pair] > 0.0 then
                if regret.Share > (if point.Policy[regret.Pair] = 1.0 then 0.0 else share) then
                    isWrong[regret.Pair / best.ActionCount] <- true

        let choose (pair: int) (own: float) =
            if isWrong[pair / best.ActionCount] then best.Probabilities[pair] else own

        { point with Policy = Array.mapi choose point.Policy }

    /// A point, judged, and then its repairs. The path cannot see moves that are too rare or costs that are too small for
    /// it, but the certificate can. So each round takes over the certificate's law and best responses, and polishes those.
    let private repaired (tolerance: float option) (effort: Effort) (homotopy: Homotopy) (point: Point) : Judged seq =
        let repair (last: Judged) =
            let law = last.Solution.Population

            let settled =
                { homotopy with
                    Model = homotopy.Model.WithFrame(Frame.withInitial law homotopy.Model.Frame) }

            let isNew (next: Point) =
                Dense.largest (Dense.minus next.Policy last.Solution.Found.Policy) > Dense.Rounding

            Polish.run settled effort 1.0 (mended 1.0 last)
            |> Option.filter isNew
            |> Option.orElseWith (fun () ->
                Some(mended Verdict.ClearlyWorse last) |> Option.filter (fun next -> isNew next && effort.TryStep()))

        let again (last: Judged) =
            Attempt.orNone (fun () -> repair last |> Option.map (judge tolerance homotopy))
            |> Option.flatten
            |> Option.map (fun next -> next, next)

        let first = judge tolerance homotopy point
        Seq.append [ first ] (Seq.unfold again first |> Seq.truncate Repairs)

    /// The point of a path that a watch resumes from.
    let private pointOf (watch: Watch) : Point option =
        match watch.Resumed with
        | [| [| temperature |]; policy; value; masses |] ->
            Some { Policy = policy; Value = value; Masses = masses; Temperature = temperature }
        | _ -> None

    /// The points worth judging along one path: polished limits, points that are cold enough, and the coldest.
    let private candidates (tolerance: float option) (effort: Effort) (watch: Watch) (homotopy: Homotopy) : Point seq =
        let coldEnough =
            max ColdEnough (defaultArg tolerance 0.0 * (1.0 - homotopy.Model.Frame.Discount) / homotopy.Scale.Unit)

        let lastStep = effort.Spent + StepsOfOneStart

        seq {
            let mutable coldest = None
            let mutable nextTry = FirstPolish * homotopy.Crossover

            for reached in
                Continuation.follow homotopy effort (pointOf watch)
                |> Seq.takeWhile (fun _ -> effort.Spent <= lastStep) do
                let temperature = reached.Point.Temperature

                if coldest |> Option.forall (fun (point: Point) -> temperature < point.Temperature) then
                    let point = reached.Point
                    coldest <- Some point

                    let snapshot () =
                        [| [| temperature |]; point.Policy; point.Value; point.Masses |]

                    watch.Report.Invoke(Watch.Share(temperature, ColdEnough), System.Func<_> snapshot)

                if temperature < nextTry && Continuation.remaining reached < NearLimit then
                    nextTry <- FirstPolish * temperature
                    yield! Polish.run homotopy effort temperature (Polish.limitOf reached) |> Option.toList

                    if temperature < coldEnough then
                        yield if tolerance.IsSome then reached.Point else Polish.limitOf reached

            yield! Option.toList coldest
        }

    /// The first solution that is within the tolerance, or else the nearest miss, if there is any.
    let private untilSolved (solutions: Judged seq) : Judged list =
        use cursor = solutions.GetEnumerator()

        let rec gather (found: Judged list) =
            if not (cursor.MoveNext()) then found
            elif cursor.Current.Solution.Miss <= 1.0 then [ cursor.Current ]
            else gather [ List.minBy _.Solution.Miss (cursor.Current :: found) ]

        gather []

    /// Two solutions differ if their populations or social costs do, by more than their regrets could explain.
    let private differ (homotopy: Homotopy) (first: Judged) (second: Judged) : bool =
        let blur = Verdict.blur sameSolution first.Examined.Evidence second.Examined.Evidence
        let one, other = first.Solution.Evidence, second.Solution.Evidence
        let size = Dense.dot one.Law.Masses homotopy.Scale.OfState / (1.0 - homotopy.Model.Frame.Discount)

        Distribution.distance one.Law other.Law > blur
        || abs (one.SocialCost - other.SocialCost) > blur * size + Verdict.RegretShare * abs one.SocialCost

    let private validate (goal: Goal) (settings: ExactSettings) (model: CompiledModel) : unit =
        Frame.requireDiscount model.Frame
        settings.Validate(goal, model.Frame)

        for warm in Option.toList settings.WarmStart do
            Check.length model.Frame.StateCount "The warm start's population" warm.Population.Count
            Check.length model.Frame.ActionCount "Each row of the warm start's policy" warm.Policy.ActionCount

    /// The solutions that the cheap method offers from a belief, judged. Any market must be cleared too.
    let private cheap
        (tolerance: float option)
        (watch: Watch)
        (effort: Effort)
        (reduction: Reduction)
        (belief: MeanField)
        : Judged seq =
        let judged (offer: Offer) =
            let judged = Judge.point tolerance reduction.Goal reduction.IsAverage offer.Model offer.Point

            let excess =
                Array.map2
                    (fun excess fall -> abs excess / Clearing.limit tolerance fall)
                    (reduction.Excess judged.Solution.Field)
                    offer.Falls

            { judged with
                Solution = { judged.Solution with Miss = Array.fold max judged.Solution.Miss excess } }

        Nested.offers watch effort reduction belief
        |> Seq.choose (fun offer -> Attempt.orNone (fun () -> judged offer))

    /// Searches from every start. With unknowns to find, only the cheap method can, and it may come back with nothing.
    let private search
        (watch: Watch)
        (effort: Effort)
        (findsUnknowns: bool)
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: CompiledModel)
        : ExactOutcome<Solution> option =
        let frame, tolerance = model.Frame, settings.Tolerance
        let neutral = lazy (Starts.neutral goal formulation model)
        let reduction = Reduction.TryCreate(goal, formulation, findsUnknowns, model)
        let path = candidates tolerance effort Watch.None

        let repairs (points: Point seq) =
            points |> Seq.collect (fun point -> repaired tolerance effort neutral.Value point)

        // The path also finds equilibria that repel the cheap method, so it goes first where it costs next to nothing.
        let search (watch: Watch) (belief: unit -> float[]) (points: Point seq) =
            let quickly =
                seq {
                    for reduced in Option.toList reduction do
                        yield! cheap tolerance watch effort reduced (reduced.Believing(belief ()))
                }

            if findsUnknowns then quickly
            elif Starts.isSmall frame neutral then Seq.append (repairs points) quickly
            elif (pointOf watch).IsSome then repairs points
            else Seq.append quickly (repairs points)
            |> untilSolved

        let firstPoints =
            seq {
                match settings.WarmStart with
                | _ when effort.Halt.IsSome && settings.WarmStart.IsNone -> ()
                | None when Starts.isSmall frame neutral -> yield! path neutral.Value
                | None -> yield! candidates tolerance effort watch neutral.Value
                | Some warm ->
                    yield! Polish.run neutral.Value effort 1.0 warm.Found |> Option.toList
                    yield! path (Starts.believing warm.Population.Masses neutral.Value)
                    yield warm.Found
            }

        let firstBelief () =
            match settings.WarmStart with
            | Some warm -> warm.Population.Masses
            | None -> Starts.neutralBelief frame

        let ranking: Ranking<Judged> =
            { Miss = _.Solution.Miss
              Verdict = fun judged -> Verdict.stopReason tolerance judged.Examined.Evidence
              SocialCost = _.Solution.Evidence.SocialCost
              Differ = fun first second -> differ neutral.Value first second }

        let others = Seq.delay (fun () -> Starts.others settings.Rng neutral.Value) |> Seq.cache

        let further =
            Seq.initInfinite (fun index () ->
                let start = Seq.item index others
                search Watch.None (fun () -> start.Belief) (Seq.delay (fun () -> path start)))

        match search watch firstBelief firstPoints with
        | [] when findsUnknowns -> None
        | found ->
            // A belief that is at rest from the first is a point of symmetry, which may well be the worst of several solutions.
            let usual =
                max
                    (Starts.usual frame neutral)
                    (if effort.Spent <= 1L && frame.MeanCount > 0 then Starts.Extremes else 1)

            let outcome =
                List.tryHead found
                |> Option.defaultWith (fun () -> repairs [ Homotopy.start neutral.Value ] |> untilSolved |> List.head)
                |> Multistart.run goal ranking effort (settings.Starts, usual) further

            Some
                { Best = outcome.Best.Solution
                  Alternatives = outcome.Alternatives |> List.map _.Solution
                  Steps = outcome.Steps
                  StopReason = outcome.StopReason
                  Refusals = outcome.Refusals }

    /// Solves a compiled model, with a watch on its first start.
    let internal solveWatched
        (watch: Watch)
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: CompiledModel)
        : ExactOutcome<Solution> =
        validate goal settings model
        let effort = Effort(settings.Budget, settings.Interrupted)

        let round (isRough: bool) (warm: Solution option) (priced: CompiledModel) =
            let before = effort.Spent

            let outcome =
                (search Watch.None effort false goal formulation (settings.ForRound(isRough, warm)) priced).Value

            { outcome with Steps = outcome.Steps - before }

        match search watch effort (model.Frame.Unknowns.Length > 0) goal formulation settings model with
        | Some outcome when model.Frame.Unknowns.Length = 0 || outcome.Best.Miss <= 1.0 || effort.Halt.IsSome -> outcome
        | _ ->
            let outcome =
                Clearing.solve settings.Tolerance None (fun (solution: Solution) -> [| solution.Field |]) round model

            { outcome with Steps = effort.Spent }

    let internal solveCompiled
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: CompiledModel)
        : ExactOutcome<Solution> =
        solveWatched Watch.None goal formulation settings model

    /// Solves a model. The formulation matters only where there is a toll. A miss is returned, with its reason, and not thrown.
    let solve
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: Model)
        : ExactOutcome<Solution> =
        solveCompiled goal formulation settings (Callbacks.compile model)
