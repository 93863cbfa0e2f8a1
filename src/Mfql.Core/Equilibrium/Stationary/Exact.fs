namespace Mfql.Core

/// A stationary policy and its population, with the evidence for them.
[<NoEquality; NoComparison>]
type Solution =
    internal
        {
            Found: Point
            Evidence: Certificate
            /// The greater of the gap and the residual, each over its tolerance.
            Miss: float
        }

    /// The policy. States without mass have a best response.
    member solution.Policy: Policy = Policy(solution.Evidence.BestResponse.ActionCount, solution.Found.Policy)

    /// The policy's own stationary law.
    member solution.Population: Distribution = solution.Evidence.Law

    /// The certificate, which also holds the value and the toll.
    member solution.Certificate: Certificate = solution.Evidence

/// How the exact solvers work, with a horizon or without. Start from `Exact.defaults`.
[<NoEquality; NoComparison>]
type ExactSettings =
    {
        /// What the gap and the residual must reach. By default it is 10⁻⁸, adapted to very small or large costs.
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

    member internal settings.Validate() : unit =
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

    /// The gap to reach unless the caller says: 10⁻⁸, but less for small costs, and more where rounding needs it.
    let private usualTolerance (homotopy: Homotopy) (certificate: Certificate) : float =
        let paid = Dense.dot certificate.Law.Masses (Array.map abs certificate.Value)
        max (1e-11 * paid) (min 1e-8 (1e-9 * homotopy.Scale / (1.0 - homotopy.Model.Frame.Discount)))

    /// Certifies a point, after giving a best response to the states that have no mass.
    let private judge (tolerance: float option) (homotopy: Homotopy) (point: Point) : Solution =
        let actions = homotopy.Model.Frame.ActionCount
        let goal = if homotopy.Tolled then Goal.Control else Goal.Game

        let formulation = if homotopy.Average then Formulation.Stationary else Formulation.Asymptotic

        let certify (population: Distribution) (policy: float[]) =
            Certificate.ofPolicy goal formulation population (Policy(actions, policy)) homotopy.Model

        let first = certify (Distribution.ofWeights point.Masses) point.Policy

        let policy =
            (point.Policy, first.BestResponse.Probabilities)
            ||> Array.mapi2 (fun pair own best -> if first.Law[pair / actions] < 1e-18 then best else own)

        let certificate = if policy = point.Policy then first else certify first.Law policy

        let gap = Certificate.gap certificate / defaultArg tolerance (usualTolerance homotopy certificate)

        let miss = max gap (certificate.LawResidual / defaultArg tolerance 1e-10)

        { Found = { point with Policy = policy; Masses = certificate.Law.Masses; Temperature = 0.0 }
          Evidence = { certificate with StationarityResidual = certificate.LawResidual }
          Miss = if System.Double.IsNaN miss then infinity else miss }

    /// The points worth judging along one path: polished limits, stations that are cold enough, and the coldest.
    let private candidates (tolerance: float option) (effort: Effort) (homotopy: Homotopy) : Point seq =
        let coldEnough =
            max 1e-11 (defaultArg tolerance 0.0 * (1.0 - homotopy.Model.Frame.Discount) / homotopy.Scale)

        let lastStep = effort.Spent + StepsOfOneStart

        seq {
            let mutable coldest = None
            let mutable nextTry = 0.1 * homotopy.Doubt

            for station in Continuation.follow homotopy effort |> Seq.takeWhile (fun _ -> effort.Spent <= lastStep) do
                let temperature = station.Point.Temperature

                if coldest |> Option.forall (fun (point: Point) -> temperature < point.Temperature) then
                    coldest <- Some station.Point

                if temperature < nextTry && Continuation.remaining station < 0.05 then
                    nextTry <- temperature / 10.0
                    yield! Polish.run homotopy effort 12 (Polish.limitOf station) |> Option.toList

                    if temperature < coldEnough then
                        yield station.Point

            yield! Option.toList coldest
        }

    /// The solutions up to the first that is within the tolerance.
    let private untilSolved (solutions: Solution seq) : Solution list =
        use cursor = solutions.GetEnumerator()

        let rec gather (found: Solution list) =
            if not (cursor.MoveNext()) then found
            elif cursor.Current.Miss <= 1.0 then [ cursor.Current ]
            else gather [ List.minBy _.Miss (cursor.Current :: found) ]

        gather []

    /// Two solutions differ if their populations or social costs do, by more than their gaps could explain.
    let private differ (homotopy: Homotopy) (first: Solution) (second: Solution) : bool =
        let size = homotopy.Scale / (1.0 - homotopy.Model.Frame.Discount)

        let blur =
            1e-5 + 10.0 * sqrt ((Certificate.gap first.Evidence + Certificate.gap second.Evidence) / size)

        Distribution.distance first.Population second.Population > blur
        || abs (first.Evidence.SocialCost - second.Evidence.SocialCost) > blur * size

    let private validate (settings: ExactSettings) (model: Model) : unit =
        Frame.requireDiscount model.Frame
        settings.Validate()

        for warm in Option.toList settings.WarmStart do
            Check.length model.Frame.StateCount "The warm start's population" warm.Population.Count
            Check.length model.Frame.ActionCount "Each row of the warm start's policy" warm.Policy.ActionCount

    /// Solves a model. The formulation matters only for control. A miss is returned, with its reason, and not thrown.
    let solve
        (goal: Goal)
        (formulation: Formulation)
        (settings: ExactSettings)
        (model: Model)
        : ExactOutcome<Solution> =
        validate settings model
        let effort = Effort(settings.Budget, settings.Interrupted)
        let neutral = Starts.neutral goal formulation model
        let judge = judge settings.Tolerance neutral
        let path = candidates settings.Tolerance effort

        let firstPoints =
            match settings.WarmStart with
            | None -> path neutral
            | Some warm ->
                seq {
                    yield! Polish.run neutral effort 12 warm.Found |> Option.toList
                    yield! path (Starts.believing warm.Population.Masses neutral)
                    yield warm.Found
                }

        let search (points: Point seq) = points |> Seq.map judge |> untilSolved

        let ranking: Ranking<Solution> =
            { Miss = _.Miss; SocialCost = _.Evidence.SocialCost; Differ = differ neutral }

        let further = Starts.others settings.Rng neutral |> Seq.map (fun start () -> search (path start))

        search firstPoints
        |> List.tryHead
        |> Option.defaultWith (fun () -> judge (Homotopy.start neutral))
        |> Multistart.run goal ranking effort (settings.Starts, Starts.usual model.Frame) further
