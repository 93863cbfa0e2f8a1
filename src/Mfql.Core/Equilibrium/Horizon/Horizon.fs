namespace Mfql.Core

/// Solves the game and the planner's problem over a finite horizon, mixed policies included.
///
/// Each start first follows the smoothed solutions as they cool. Where a game is not monotone, that path can turn back
/// a number of times that grows exponentially with the horizon. Sweeps then take over, in which each time responds to
/// the population that the earlier times have just made, and annealing resumes from the best of them.
[<RequireQualifiedAccess>]
module Horizon =
    /// The most sweeps of one rescue. They settle within a few, or else cycle.
    [<Literal>]
    let private Sweeps = 30

    /// A state with less mass holds only what smoothing left there, and is given a best response.
    [<Literal>]
    let private Empty = 1e-60

    /// The probability that annealing gives each action again after the sweeps.
    [<Literal>]
    let private Softening = 1e-4

    /// A random start's temperature, as a share of the neutral one. It is low, so that the start is not forgotten.
    [<Literal>]
    let private RandomWarmth = 0.02

    /// Up to this many pairs over all times, a model gets four starts, and otherwise one.
    [<Literal>]
    let private SmallModel = 2_000.0

    /// The traces of smoothing that a result is cleared of: the greatest that the tolerance allows.
    let private traces = [ 1e-3; 1e-12; 0.0 ]

    /// The floor and the multiple of `Verdict.blur`. Annealing ends less sharply than a polish, so both are generous.
    let private sameSolution = 1e-3, 100.0

    /// The most numbers in the derivatives of all times.
    [<Literal>]
    let private MostDerivatives = 1e8

    /// A best response at one time, to the future of an appraised flow.
    let private respond (appraisal: Appraisal) (stage: Stage) : Policy =
        let time = stage.Field.Time

        CostToGo.Of appraisal.Best.Values[time + 1]
        |> Backup.advantages stage.Model.Frame.Discount (Toll.addPairs appraisal.Best.Tolls[time] stage.Costs) stage.Kernel
        |> Policy.greedy

    /// One sweep: a best response to the present population at each time, and to the old flow's future.
    let private sweep (appraisal: Appraisal) : Appraisal =
        Flow.unfold appraisal.Flow.Policies (respond appraisal) appraisal.Flow.Model |> Appraisal.ofFlow appraisal.Goal

    /// The flow without clearly worse actions or the traces of smoothing, and with a best response at empty states.
    let private tidy (least: float) (appraisal: Appraisal) : Appraisal =
        let actions = appraisal.Flow.Model.Frame.ActionCount

        let tidied (time: int) (stage: Stage) =
            let kept (isWorse: bool) (probability: float) =
                if isWorse || probability < least / float actions then 0.0 else probability

            let weights = Array.map2 kept appraisal.Worse[time] stage.Policy.Probabilities
            let best = respond appraisal stage

            for state in 0 .. stage.Population.Count - 1 do
                if stage.Masses[state] < Empty || Array.sum (Array.sub weights (state * actions) actions) = 0.0 then
                    Array.blit best.Probabilities (state * actions) weights (state * actions) actions

            Policy.ofWeights actions weights

        Appraisal.ofFlow appraisal.Goal (Flow.follow (Array.mapi tidied appraisal.Flow.Stages) appraisal.Flow.Model)

    /// For each time, the pairs that are not hopeless against a flow. All times are scaled as one table.
    let private contenders (appraisal: Appraisal) : bool[][] =
        let flow, frame = appraisal.Flow, appraisal.Flow.Model.Frame

        let stacked (tables: QTable[]) =
            QTable(frame.ActionCount, Array.collect (fun (table: QTable) -> table.Entries) tables)

        let otherwise (stage: Stage) =
            Attempt.orNone (fun () -> Stage.costsAgainst (Starts.tilted stage.Population).Masses stage.Policy stage)
            |> Option.defaultValue stage.CostTable

        let costs, others = stacked (flow.Stages |> Array.map _.CostTable), stacked (Array.map otherwise flow.Stages)

        (Scaling.create (Annealing.duration flow) costs others (fun () -> stacked appraisal.Best.Q)).Contends
        |> Array.chunkBySize (frame.StateCount * frame.ActionCount)
        |> Array.map2 Scaling.withInfeasible flow.Stages

    /// The greatest difference in cost-to-go between two actions that a state takes.
    let private spread (appraisal: Appraisal) : float =
        let within (q: QTable) (stage: Stage) =
            let least = QTable.values q

            q.Entries
            |> Array.mapi (fun pair entry ->
                if stage.Policy.Probabilities[pair] > 0.0 then
                    entry - least[pair / q.ActionCount]
                else
                    0.0)
            |> Array.max

        max (sqrt System.Double.Epsilon) (Array.map2 within appraisal.Own.Q appraisal.Flow.Stages |> Array.max)

    /// The search from one start, which keeps the best flow that it meets.
    [<Sealed>]
    type private Search(settings: ExactSettings, effort: Effort, neutral: Policy[], start: Appraisal) =
        let mutable best = start

        let isSolved (appraisal: Appraisal) =
            Verdict.isMet settings.Tolerance appraisal.Evidence

        let offer (appraisal: Appraisal) =
            if appraisal.Evidence.Gap < best.Evidence.Gap || isSolved appraisal then
                best <- appraisal

        let goesOn () = not (isSolved best) && effort.TryStep()

        member _.Anneal(temperature: float, flow: Flow) : unit =
            use path = (Annealing.follow start.Goal temperature flow).GetEnumerator()
            let mutable unjudged = None

            while goesOn () && path.MoveNext() do
                let reached, ripe = path.Current
                unjudged <- if ripe then None else Some reached

                if ripe then
                    offer (Appraisal.ofFlow start.Goal reached)

            unjudged |> Option.iter (Appraisal.ofFlow start.Goal >> offer)

            // What is left may be choices too fine for the smoothed problem to see, beside the larger costs of others.
            if not (isSolved best) && effort.Halt.IsNone then
                Attempt.orNone (fun () -> tidy 0.0 best) |> Option.filter isSolved |> Option.iter offer

        member search.Rescue(from: Appraisal) : unit =
            let mutable current, nearest, count = from, None, 0

            while count < Sweeps && goesOn () do
                current <- sweep current

                nearest <-
                    Some(List.minBy (fun (swept: Appraisal) -> swept.Evidence.Gap) (current :: Option.toList nearest))

                count <- count + 1
                offer current

            for swept in Option.toList nearest do
                let soften (time: int) (pair: int) (probability: float) =
                    probability + Softening * neutral[time].Probabilities[pair]

                search.Anneal(swept.Evidence.Gap / Annealing.duration swept.Flow, Flow.reweigh soften swept.Flow)

        member _.Best: Appraisal = best

        /// The best flow, tidied as far as the tolerance allows. Pure policies empty some states, which a model may refuse.
        member _.Result: Appraisal =
            traces
            |> Seq.filter (fun _ -> isSolved best && effort.Halt <> Some StopReason.Interrupted)
            |> Seq.choose (fun least -> Attempt.orNone (fun () -> tidy least best))
            |> Seq.tryFind isSolved
            |> Option.defaultValue best

    /// Two solutions differ if their populations do at some time, by more than their regrets could explain.
    let private differ (first: Appraisal) (second: Appraisal) : bool =
        let blur = Verdict.blur sameSolution first.Evidence second.Evidence

        (first.Flow.Stages, second.Flow.Stages)
        ||> Array.exists2 (fun one other -> Distribution.distance one.Population other.Population > blur)

    let private validate (goal: Goal) (settings: ExactSettings) (horizon: int) (model: CompiledModel) : unit =
        settings.Validate(goal, model.Frame)
        let frame, channels = model.Frame, float model.Coupling.Channels.Length
        let perState = float frame.ActionCount + (if goal.IsGame then 0.0 else channels)

        if (channels + 3.0) * perState * float frame.StateCount * float (horizon + 1) > MostDerivatives then
            Check.refuse
                "The model is too large for the exact method at this horizon. Choose mirror-descent, or a shorter horizon."

    let private search (goal: Goal) (settings: ExactSettings) (horizon: int) (model: CompiledModel) : ExactOutcome<Appraisal> =
        let effort = Effort(settings.Budget, settings.Interrupted)

        let actions = model.Frame.ActionCount
        let uniform = Appraisal.ofFlow goal (Flow.uniformCompiled horizon model)
        let contends = contenders uniform
        let useful = Array.reduce (Array.map2 (||)) contends
        let neutral = Array.map (Scaling.uniform actions) contends

        let searchFrom (sweepsFirst: bool) (warmth: float) (policies: Policy[]) =
            let start = Appraisal.ofFlow goal (Flow.follow policies model)
            let search = Search(settings, effort, neutral, start)

            if not sweepsFirst then
                search.Anneal(warmth * spread start, start.Flow)

            Attempt.run (fun () -> search.Rescue search.Best) |> ignore
            search.Result

        let restrict (prior: Policy) (kept: Policy) =
            Array.map2 (*) prior.Probabilities kept.Probabilities |> Policy.ofWeights actions

        // Each further start takes one random policy at all times. Newton's method is drawn to unstable solutions as
        // much as to stable ones, so every other start begins with sweeps.
        let further =
            Seq.unfold (Starts.prior Starts.StrongPrior actions useful >> Some) settings.Rng
            |> Seq.mapi (fun index prior () ->
                [ searchFrom (index % 2 = 0) RandomWarmth (Array.map (restrict prior) neutral) ])

        let ranking: Ranking<Appraisal> =
            { Miss = fun found -> Verdict.miss settings.Tolerance found.Evidence
              Verdict = fun found -> Verdict.stopReason settings.Tolerance found.Evidence
              SocialCost = fun found -> Flow.socialCost found.Flow
              Differ = differ }

        let usual = if Starts.size useful model.Frame * float (horizon + 1) <= SmallModel then 4 else 1

        searchFrom false 1.0 neutral |> Multistart.run goal ranking effort (settings.Starts, usual) further

    let internal solveCompiled (goal: Goal) (settings: ExactSettings) (horizon: int) (model: CompiledModel) : ExactOutcome<Appraisal> =
        validate goal settings horizon model

        if model.Frame.Unknowns.Length = 0 then
            search goal settings horizon model
        else
            model
            |> Clearing.solve settings.Tolerance (Some horizon) (fun (found: Appraisal) -> found.Flow.Fields) (fun isRough _ ->
                search goal (settings.ForRound(isRough, None)) horizon)

    /// Solves a model over the times 0…horizon. A miss is returned, with its reason, and not thrown. The settings' warm
    /// start, which is a stationary solution, is not used.
    let solve (goal: Goal) (settings: ExactSettings) (horizon: int) (model: Model) : ExactOutcome<Appraisal> =
        solveCompiled goal settings horizon (Callbacks.compile model)
