namespace Mfql.Core

/// Solves the game and the planner's problem over a finite horizon, mixed policies included.
///
/// The interior-point method is tried first, as it is the cheapest. Annealing, which follows the smoothed solutions as they
/// cool, is the fallback, and goes first on a small model, where it seeks several solutions. Where a game is not monotone,
/// its path can turn back a number of times that grows exponentially with the horizon. Sweeps of best responses then
/// take over, and annealing resumes from the best of them.
[<RequireQualifiedAccess>]
module Horizon =
    /// A random start's temperature, as a share of the neutral one. It is low, so that the start is not forgotten.
    [<Literal>]
    let private RandomWarmth = 0.02

    /// Up to this many pairs over all times, a model gets four starts, and otherwise one.
    [<Literal>]
    let private SmallModel = 2_000.0

    /// The floor and the multiple of `Verdict.blur`. Annealing ends less sharply than a polish, so both are generous.
    let private sameSolution = 1e-3, 100.0

    /// The most numbers in the derivatives of all times.
    [<Literal>]
    let private MostDerivatives = 1e8

    /// For each time, the pairs that are not hopeless against a flow. All times are scaled as one table.
    let private contenders (appraisal: Appraisal) : bool[][] =
        let flow, frame = appraisal.Flow, appraisal.Flow.Model.Frame

        let stacked (tables: QTable[]) =
            QTable(frame.ActionCount, Array.collect (fun (table: QTable) -> table.Entries) tables)

        let otherwise (stage: Stage) =
            Attempt.orNone (fun () -> Stage.costsAgainst (Starts.tilted stage.Population).Masses stage.Policy stage)
            |> Option.defaultValue stage.CostTable

        let costs, others =
            stacked (flow.Stages |> Array.map _.CostTable), stacked (Array.map otherwise flow.Stages)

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

    /// Two solutions differ if their populations do at some time, by more than their regrets could explain.
    let private differ (first: Appraisal) (second: Appraisal) : bool =
        let blur = Verdict.blur sameSolution first.Evidence second.Evidence

        (first.Flow.Stages, second.Flow.Stages)
        ||> Array.exists2 (fun one other -> Distribution.distance one.Population other.Population > blur)

    /// Whether the derivatives of all times fit, for so many actions of each state.
    let private fits (goal: Goal) (actions: int) (horizon: int) (model: CompiledModel) : bool =
        let channels = float model.Coupling.Channels.Length
        let perState = float actions + (if goal.IsGame then 0.0 else channels)
        (channels + 3.0) * perState * float model.Frame.StateCount * float (horizon + 1) <= MostDerivatives

    /// What annealing needs to know of a model: the useful pairs, and the policy of each time that spreads over its own.
    let private neutralOf (uniform: Appraisal) : bool[] * Policy[] =
        let contends = contenders uniform

        Array.reduce (Array.map2 (||)) contends,
        Array.map (Scaling.uniform uniform.Flow.Model.Frame.ActionCount) contends

    /// Searches from several starts. Given an opening flow, it looks there first, and usually nowhere else. The unknowns are
    /// left to the model's own pricing, so the interior-point method, which would clear them, is for models without any.
    let private search
        (watch: Watch)
        (goal: Goal)
        (settings: ExactSettings)
        (effort: Effort)
        (opening: Flow option)
        (horizon: int)
        (model: CompiledModel)
        : ExactOutcome<Appraisal> =
        let frame, times = model.Frame, float (horizon + 1)

        let searchOf (start: Appraisal) =
            Search(settings.Tolerance, effort, watch, (fun _ -> true), start)

        let uniform = lazy (Appraisal.ofFlow goal (Flow.uniformCompiled horizon model))
        let plan, anneals = lazy (neutralOf uniform.Value), fits goal frame.ActionCount horizon model

        let isSmall =
            float frame.StateCount * times <= SmallModel
            && anneals
            && Starts.size (fst plan.Value) frame * times <= SmallModel

        let searchFrom (sweepsFirst: bool) (warmth: float) (policies: Policy[]) =
            let search = searchOf (Appraisal.ofFlow goal (Flow.follow policies model))

            if not sweepsFirst then
                search.Anneal(warmth * spread search.Best, search.Best.Flow)

            Attempt.run (fun () -> search.Rescue(snd plan.Value)) |> ignore
            search

        let opened = lazy (opening |> Option.map (Appraisal.ofFlow goal) |> Option.defaultWith uniform.Force)

        let cheaply () =
            let search = searchOf opened.Value
            search.Judge(InteriorPoint.propose watch goal settings.Tolerance effort opened.Value.Flow.Fields model)
            search

        let warmly () =
            let search = searchOf opened.Value
            Attempt.run (fun () -> search.Resume(snd plan.Value, opened.Value)) |> ignore
            search

        let annealing =
            [ if anneals && opening.IsSome then
                  warmly
              if anneals then
                  fun () -> searchFrom false 1.0 (snd plan.Value) ]

        let cheap = if frame.Unknowns.Length = 0 then [ cheaply ] else []

        let first =
            (None, (if isSmall then annealing @ cheap else cheap @ annealing))
            ||> List.fold (fun (kept: Search option) method ->
                match kept with
                | Some search when search.IsSolved || effort.Halt.IsSome -> kept
                | _ ->
                    Some(
                        List.minBy
                            (fun (search: Search) -> not search.IsSolved, search.Best.Evidence.Gap)
                            (method () :: Option.toList kept)
                    ))

        let restrict (prior: Policy) (kept: Policy) =
            Array.map2 (*) prior.Probabilities kept.Probabilities |> Policy.ofWeights frame.ActionCount

        // Each further start takes one random policy at all times. Newton's method is drawn to unstable solutions as
        // much as to stable ones, so every other start begins with sweeps.
        let further =
            let rng = ref settings.Rng

            Seq.initInfinite (fun index () ->
                let prior, rest = Starts.prior Starts.StrongPrior frame.ActionCount (fst plan.Value) rng.Value
                rng.Value <- rest
                [ (searchFrom (index % 2 = 0) RandomWarmth (Array.map (restrict prior) (snd plan.Value))).Result ])

        let ranking: Ranking<Appraisal> =
            { Miss = fun found -> Verdict.miss settings.Tolerance found.Evidence
              Verdict = fun found -> Verdict.stopReason settings.Tolerance found.Evidence
              SocialCost = fun found -> Flow.socialCost found.Flow
              Differ = differ }

        first.Value.Result
        |> Multistart.run
            goal
            ranking
            effort
            (settings.Starts, (if isSmall && opening.IsNone then 4 else 1))
            (if anneals then further else Seq.empty)

    /// Solves a game with unknowns. The interior-point method finds them along with all else. Where it fails, or several
    /// starts are asked for, each round of the method of multipliers opens with the policies of the last.
    let private clear
        (watch: Watch)
        (settings: ExactSettings)
        (effort: Effort)
        (opening: Flow option)
        (horizon: int)
        (model: CompiledModel)
        : ExactOutcome<Appraisal> =
        let start = opening |> Option.defaultWith (fun () -> Flow.uniformCompiled horizon model)

        let clears (flow: Flow) =
            Array.forall (Conditions.clears settings.Tolerance model) flow.Fields

        let cheap = Search(settings.Tolerance, effort, watch, clears, Appraisal.ofFlow Goal.Game start)

        if defaultArg settings.Starts 1 = 1 then
            cheap.Judge(InteriorPoint.propose watch Goal.Game settings.Tolerance effort start.Fields model)

        if cheap.IsSolved || effort.Halt.IsSome || not (fits Goal.Game model.Frame.ActionCount horizon model) then
            let best = cheap.Result

            { Best = best
              Alternatives = []
              Steps = effort.Spent
              StopReason =
                if cheap.IsSolved then
                    Verdict.stopReason settings.Tolerance best.Evidence
                else
                    defaultArg effort.Halt StopReason.Stalled
              Refusals = [] }
        else
            let round (isRough: bool) (last: Appraisal option) (priced: CompiledModel) =
                let opening =
                    last |> Option.bind (fun found -> Attempt.orNone (fun () -> Flow.follow found.Flow.Policies priced))

                search watch Goal.Game (settings.ForRound(isRough, None)) effort opening horizon priced

            { Clearing.solve settings.Tolerance (Some horizon) (fun (found: Appraisal) -> found.Flow.Fields) round model with
                Steps = effort.Spent }

    /// Solves a model, and looks first near the flow of a policy at some prices, if it is given those.
    let internal solveWatched
        (watch: Watch)
        (goal: Goal)
        (settings: ExactSettings)
        (opening: (Policy * float[]) option)
        (horizon: int)
        (model: CompiledModel)
        : ExactOutcome<Appraisal> =
        settings.Validate(goal, model.Frame)
        Check.atLeast 0 "The horizon" horizon

        if not (fits goal (min model.Frame.ActionCount Shortlisting.Few) horizon model) then
            Check.refuse
                "The model is too large for the exact method at this horizon. Choose mirror-descent, or a shorter horizon."

        let effort = Effort(settings.Budget, settings.Interrupted)

        let flow =
            opening
            |> Option.bind (fun (policy, prices) ->
                Attempt.orNone (fun () ->
                    Clearing.given (Array.create (horizon + 1) prices) model
                    |> Flow.follow (Array.create (horizon + 1) policy)))

        if model.Frame.Unknowns.Length = 0 then
            search watch goal settings effort flow horizon model
        else
            clear watch settings effort flow horizon model

    let internal solveCompiled
        (goal: Goal)
        (settings: ExactSettings)
        (horizon: int)
        (model: CompiledModel)
        : ExactOutcome<Appraisal> =
        solveWatched Watch.None goal settings None horizon model

    /// Solves a model over the times 0…horizon. A miss is returned, with its reason, and not thrown. The settings' warm
    /// start, which is a stationary solution, is not used.
    let solve (goal: Goal) (settings: ExactSettings) (horizon: int) (model: Model) : ExactOutcome<Appraisal> =
        solveCompiled goal settings horizon (Callbacks.compile model)
