namespace Mfql.Core

/// A stationary policy and its population, with the evidence for them.
[<NoEquality; NoComparison>]
type Solution =
    internal
        {
            Found: Point
            Evidence: Certificate
            Field: MeanField
            Toll: Toll
            /// How far it is from exact, over the tolerance. A solution has at most 1.
            Miss: float
        }

    /// The policy. States without mass have a best response.
    member solution.Policy: Policy = Policy(solution.Evidence.BestResponse.ActionCount, solution.Found.Policy)

    /// The policy's own stationary law.
    member solution.Population: Distribution = solution.Evidence.Law

    /// The certificate, which also holds the value and the toll.
    member solution.Certificate: Certificate = solution.Evidence

    /// What an agent at a state sees: the means, their entries and the unknowns.
    member solution.Crowd(state: int) : Crowd =
        solution.Field.Crowd(Check.index solution.Population.Count "state" state)

    /// Where a tolled mean reads the action, the toll of each state and action, row by row. Otherwise it is empty.
    member solution.PairToll: float[] = Toll.byPair solution.Toll

/// A solution, with the grounds for its verdict.
[<NoEquality; NoComparison>]
type internal Judged = { Solution: Solution; Examined: Examined }

/// How the exact solvers work, with a horizon or without. Start from `Exact.defaults`.
[<NoEquality; NoComparison>]
type ExactSettings =
    {
        /// What the gap and the law's error must reach. By default, each state is also judged on its own scale.
        Tolerance: float option
        /// The most Newton steps, over all starts.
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
/// Each start follows a `Homotopy` towards temperature 0 and polishes its limit. Only the certificate, which shares no
/// equations with the path, decides whether the result is a solution.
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

    /// A state with less mass adds nothing to the gap, and is given a best response.
    [<Literal>]
    let private Empty = 1e-18

    /// The most rounds of repair of one point.
    [<Literal>]
    let private Repairs = 8

    /// The floor and the multiple of `Verdict.blur`. Polished solutions are sharp, so both are small.
    let private sameSolution = 1e-5, 10.0

    /// Certifies a point.
    let private judge (tolerance: float option) (homotopy: Homotopy) (point: Point) : Judged =
        let actions = homotopy.Model.Frame.ActionCount
        let formulation = if homotopy.Average then Formulation.Stationary else Formulation.Asymptotic

        let examine (population: Distribution) (policy: float[]) =
            Certificate.examine homotopy.Goal formulation population (Policy(actions, policy)) homotopy.Model

        let first = examine (Distribution.ofWeights point.Masses) point.Policy

        let filled =
            (point.Policy, first.Certificate.BestResponse.Probabilities)
            ||> Array.mapi2 (fun pair own best -> if first.Certificate.Law[pair / actions] < Empty then best else own)

        let scored (examined: Examined) =
            let certificate, policy = examined.Certificate, examined.Stage.Policy.Probabilities
            let law = (certificate.LawResidual + examined.Infeasible) / defaultArg tolerance Law.Tolerance

            let residual =
                Chain.residual certificate.Law (Stage.chain examined.Stage)

            let miss = max law (Verdict.miss tolerance examined.Evidence)

            { Solution =
                { Found = { point with Policy = policy; Masses = certificate.Law.Masses; Temperature = 0.0 }
                  Evidence = { certificate with StationarityResidual = residual }
                  Field = examined.Stage.Field
                  Toll = examined.Toll
                  Miss = if examined.IsAccurate && miss >= 0.0 then miss else infinity }
              Examined = examined }

        let own = scored first

        // The default verdict covers empty states itself, except under average cost. It may need their ties as they are.
        if filled = point.Policy || own.Solution.Miss <= 1.0 && tolerance.IsNone && not homotopy.Average then
            own
        else
            scored (examine first.Certificate.Law filled)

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

    /// The points worth judging along one path: polished limits, points that are cold enough, and the coldest.
    let private candidates (tolerance: float option) (effort: Effort) (homotopy: Homotopy) : Point seq =
        let coldEnough =
            max ColdEnough (defaultArg tolerance 0.0 * (1.0 - homotopy.Model.Frame.Discount) / homotopy.Scale.Unit)

        let lastStep = effort.Spent + StepsOfOneStart

        seq {
            let mutable coldest = None
            let mutable nextTry = FirstPolish * homotopy.Crossover

            for reached in Continuation.follow homotopy effort |> Seq.takeWhile (fun _ -> effort.Spent <= lastStep) do
                let temperature = reached.Point.Temperature

                if coldest |> Option.forall (fun (point: Point) -> temperature < point.Temperature) then
                    coldest <- Some reached.Point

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

    let private search
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: CompiledModel)
        : ExactOutcome<Solution> =
        let effort = Effort(settings.Budget, settings.Interrupted)
        let neutral = Starts.neutral goal formulation model
        let path = candidates settings.Tolerance effort

        let firstPoints =
            match settings.WarmStart with
            | None -> path neutral
            | Some warm ->
                seq {
                    yield! Polish.run neutral effort 1.0 warm.Found |> Option.toList
                    yield! path (Starts.believing warm.Population.Masses neutral)
                    yield warm.Found
                }

        let search (points: Point seq) =
            points |> Seq.collect (repaired settings.Tolerance effort neutral) |> untilSolved

        let ranking: Ranking<Judged> =
            { Miss = _.Solution.Miss
              Verdict = fun judged -> Verdict.stopReason settings.Tolerance judged.Examined.Evidence
              SocialCost = _.Solution.Evidence.SocialCost
              Differ = differ neutral }

        let further = Starts.others settings.Rng neutral |> Seq.map (fun start () -> search (path start))

        let outcome =
            search firstPoints
            |> List.tryHead
            |> Option.defaultWith (fun () -> search [ Homotopy.start neutral ] |> List.head)
            |> Multistart.run goal ranking effort (settings.Starts, Starts.usual neutral) further

        { Best = outcome.Best.Solution
          Alternatives = outcome.Alternatives |> List.map _.Solution
          Steps = outcome.Steps
          StopReason = outcome.StopReason
          Refusals = outcome.Refusals }

    let internal solveCompiled (goal: Goal) (formulation: Formulation) (settings: ExactSettings) (model: CompiledModel) : ExactOutcome<Solution> =
        validate goal settings model

        if model.Frame.Unknowns.Length = 0 then
            search goal formulation settings model
        else
            model
            |> Clearing.solve settings.Tolerance None (fun (solution: Solution) -> [| solution.Field |]) (fun isRough warm ->
                search goal formulation (settings.ForRound(isRough, warm)))

    /// Solves a model. The formulation matters only where there is a toll. A miss is returned, with its reason, and not thrown.
    let solve (goal: Goal) (formulation: Formulation) (settings: ExactSettings) (model: Model) : ExactOutcome<Solution> =
        solveCompiled goal formulation settings (Callbacks.compile model)
