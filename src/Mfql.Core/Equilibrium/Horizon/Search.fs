namespace Mfql.Core

/// Clears a flow of what a search left in it.
[<RequireQualifiedAccess>]
module internal Tidying =
    /// A state with less mass holds only what smoothing left there, and is given a best response.
    [<Literal>]
    let private Empty = 1e-60

    /// A best response at one time, to the future of an appraised flow.
    let respond (appraisal: Appraisal) (stage: Stage) : Policy =
        let time = stage.Field.Time

        CostToGo.Of appraisal.Best.Values[time + 1]
        |> Backup.advantages
            stage.Model.Frame.Discount
            (Toll.addPairs appraisal.Best.Tolls[time] stage.Costs)
            stage.Kernel
        |> Policy.greedy

    /// The flow without clearly worse actions or traces below a share, and with a best response at empty states.
    let tidy (least: float) (appraisal: Appraisal) : Appraisal =
        let actions = appraisal.Flow.Model.Frame.ActionCount

        let tidied (time: int) (stage: Stage) =
            let chances, worse, best =
                stage.Policy.Probabilities, appraisal.Worse[time], lazy (respond appraisal stage)

            let weights = lazy (Array.copy chances)

            for state in 0 .. stage.Masses.Length - 1 do
                let first = state * actions
                let mutable kept = 0.0

                for pair in first .. first + actions - 1 do
                    if chances[pair] > 0.0 && (worse[pair] || chances[pair] < least / float actions) then
                        weights.Value[pair] <- 0.0
                    else
                        kept <- kept + chances[pair]

                if
                    kept = 0.0
                    || stage.Masses[state] < Empty
                       && Array.sub chances first actions <> Array.sub best.Value.Probabilities first actions
                then
                    Array.blit best.Value.Probabilities first weights.Value first actions

            if weights.IsValueCreated then Policy.ofWeights actions weights.Value else stage.Policy

        let policies = Array.mapi tidied appraisal.Flow.Stages

        if Array.forall2 LanguagePrimitives.PhysicalEquality policies appraisal.Flow.Policies then
            appraisal
        else
            Appraisal.ofFlow appraisal.Goal (Flow.follow policies appraisal.Flow.Model)

/// The search from one start, which keeps the best flow that it meets. A solution must also pass a further test.
[<Sealed>]
type internal Search(tolerance: float option, effort: Effort, watch: Watch, passes: Flow -> bool, start: Appraisal) =
    /// The most sweeps of one rescue. They settle within a few, or else cycle.
    static let sweeps = 30

    /// The probability that annealing gives each action again, when it resumes from a flow.
    static let softening = 1e-4

    /// The traces of smoothing that a result is cleared of: the greatest that the tolerance allows.
    static let traces = [ 1e-3; 1e-12; 0.0 ]

    let goal = start.Goal
    let mutable best = start

    let isSolved (appraisal: Appraisal) =
        Verdict.isMet tolerance appraisal.Evidence && passes appraisal.Flow

    let offer (appraisal: Appraisal) =
        if appraisal.Evidence.Gap < best.Evidence.Gap || isSolved appraisal then
            best <- appraisal

    let goesOn () = not (isSolved best) && effort.TryStep()

    /// What is left may be choices too fine for the smoothed problem to see, beside the larger costs of others.
    let finish (appraisal: Appraisal) =
        if not (isSolved best) && effort.Halt.IsNone then
            Attempt.orNone (fun () -> Tidying.tidy 0.0 appraisal) |> Option.filter isSolved |> Option.iter offer

    member _.Best: Appraisal = best
    member _.IsSolved: bool = isSolved best

    /// Judges the flows that another method proposes, until one is a solution.
    member _.Judge(proposals: Flow seq) : unit =
        use flows = proposals.GetEnumerator()

        while not (isSolved best) && flows.MoveNext() do
            let appraisal = Appraisal.ofFlow goal flows.Current
            offer appraisal
            finish appraisal

    member _.Anneal(temperature: float, flow: Flow) : unit =
        use path = (Annealing.follow goal temperature flow).GetEnumerator()
        let mutable unjudged = None

        while goesOn () && path.MoveNext() do
            let reached, ripe = path.Current
            unjudged <- if ripe then None else Some reached

            if ripe then
                offer (Appraisal.ofFlow goal reached)

                watch.Report.Invoke(
                    Watch.Share(best.Evidence.Gap / start.Evidence.Gap, Verdict.RegretShare),
                    System.Func<_>(fun () -> [||])
                )

        unjudged |> Option.iter (Appraisal.ofFlow goal >> offer)
        finish best

    /// Anneals from near a flow, at the temperature of its gap. The neutral policies tell which actions may return.
    member search.Resume(neutral: Policy[], from: Appraisal) : unit =
        let soften (time: int) (pair: int) (probability: float) =
            probability + softening * neutral[time].Probabilities[pair]

        if not (isSolved best) then
            search.Anneal(from.Evidence.Gap / Annealing.duration from.Flow, Flow.reweigh soften from.Flow)

    /// Sweeps from the best flow, and anneals from the best of the sweeps. In a sweep, each time responds to the population
    /// that the earlier times have just made, and to the old flow's future.
    member search.Rescue(neutral: Policy[]) : unit =
        let mutable current, nearest, count = best, None, 0

        while count < sweeps && goesOn () do
            current <-
                Flow.unfold current.Flow.Policies (Tidying.respond current) current.Flow.Model
                |> Appraisal.ofFlow goal

            nearest <-
                Some(List.minBy (fun (swept: Appraisal) -> swept.Evidence.Gap) (current :: Option.toList nearest))

            count <- count + 1
            offer current

        nearest |> Option.iter (fun swept -> search.Resume(neutral, swept))

    /// The best flow, tidied as far as the tolerance allows. Pure policies empty some states, which a model may refuse.
    member _.Result: Appraisal =
        traces
        |> Seq.filter (fun _ -> isSolved best && effort.Halt <> Some StopReason.Interrupted)
        |> Seq.choose (fun least -> Attempt.orNone (fun () -> Tidying.tidy least best))
        |> Seq.tryFind isSolved
        |> Option.defaultValue best
