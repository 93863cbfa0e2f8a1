namespace Mfql.Core

/// What the exact solver found for a problem with a horizon.
[<NoEquality; NoComparison>]
type HorizonOutcome =
    {
        /// The first equilibrium, or the planner's optimum of least social cost. After a miss, the nearest miss.
        Answer: Appraisal
        /// The other solutions within the tolerance, by rising social cost.
        Others: Appraisal list
        /// The number of Newton steps and sweeps.
        Iterations: int64
        /// Why the solver stopped.
        Reason: StopReason
    }

/// Solves the game and the planner's problem over a finite horizon, mixed policies included.
///
/// Each start first follows the smoothed solutions as they cool. Where a game is not monotone, that path can turn back
/// a number of times that grows exponentially with the horizon. Sweeps then take over, in which each time responds to
/// the population that the earlier times have just made, and cooling resumes from the best of them.
[<RequireQualifiedAccess>]
module Horizon =
    [<Literal>]
    let private Sweeps = 30

    /// The most numbers in the derivatives of all times.
    [<Literal>]
    let private MostDerivatives = 1e8

    /// One sweep: a best response to the present population at each time, and to the old flow's future.
    let private sweep (appraisal: Appraisal) : Appraisal =
        let model = appraisal.Flow.Model

        let choose (time: int) (costs: QTable) (kernel: Kernel) =
            Policy.greedy (Induction.backUp model.Frame.Discount costs kernel appraisal.Best.Values[time + 1])

        Appraisal.ofFlow appraisal.Goal (Flow.unfold appraisal.Flow.Horizon choose model)

    /// The flow of a policy that is changed at each time, state and action, and then scaled to sum to 1.
    let private reweigh (weight: int -> int -> float -> float) (flow: Flow) : Flow =
        let change (time: int) (stage: Stage) =
            let weights = Array.mapi (weight time) stage.Policy.Probabilities
            Policy(stage.Policy.ActionCount, Homotopy.normalise stage.Policy.ActionCount weights)

        Flow.follow (Array.mapi change flow.Stages) flow.Model

    /// The flow without the traces of smoothing, and with a best response at states that have no mass.
    let private tidy (least: float) (appraisal: Appraisal) : Appraisal =
        let flow = appraisal.Flow
        let best = Array.map Policy.greedy appraisal.Best.Q

        let weight (time: int) (pair: int) (probability: float) =
            if (flow.Population time)[pair / best[time].ActionCount] < 1e-60 then
                best[time].Probabilities[pair]
            elif probability < least / float best[time].ActionCount then
                0.0
            else
                probability

        Appraisal.ofFlow appraisal.Goal (reweigh weight flow)

    /// The greatest difference in cost-to-go between two allowed actions of a state.
    let private spread (appraisal: Appraisal) : float =
        let within (q: QTable) =
            let least = QTable.values q

            q.Entries
            |> Array.mapi (fun pair entry -> if entry < infinity then entry - least[pair / q.ActionCount] else 0.0)
            |> Array.max

        max 1e-250 (appraisal.Own.Q |> Array.map within |> Array.max)

    /// Endless flows that each take one random policy at all times.
    let private randomFlows (rng: Rng) (horizon: int) (model: Model) : Flow seq =
        let habits = Starts.others rng (Starts.neutral Goal.Game Formulation.Asymptotic model)

        habits
        |> Seq.map (fun start ->
            Flow.uniform horizon model |> reweigh (fun _ pair _ -> start.Habit.Probabilities[pair] ** 3.0))

    /// Pure policies empty some states, and a model may not have been written for that. What it refuses is passed over.
    let private unlessRefused (attempt: unit -> 'T) : 'T option =
        try
            Some(attempt ())
        with error when not (error :? System.OperationCanceledException || error :? System.OutOfMemoryException) ->
            None

    /// The search from one start, which keeps the best flow that it meets.
    [<Sealed>]
    type private Search(settings: ExactSettings, effort: Effort, start: Appraisal) =
        let mutable best = start

        let isSolved (appraisal: Appraisal) =
            appraisal.WorstGap <= Appraisal.tolerance settings.Tolerance appraisal

        let offer (appraisal: Appraisal) =
            if appraisal.WorstGap < best.WorstGap then
                best <- appraisal

        let goesOn () = not (isSolved best) && effort.TryStep()

        member _.Cool(temperature: float, flow: Flow) : unit =
            use path = (Cooling.follow start.Goal temperature flow).GetEnumerator()
            let mutable unjudged = None

            while goesOn () && path.MoveNext() do
                let reached, ripe = path.Current
                unjudged <- if ripe then None else Some reached

                if ripe then
                    offer (Appraisal.ofFlow start.Goal reached)

            unjudged |> Option.iter (Appraisal.ofFlow start.Goal >> offer)

        member search.Rescue(from: Appraisal) : unit =
            let mutable current, nearest, count = from, None, 0

            while count < Sweeps && goesOn () do
                current <- sweep current

                nearest <-
                    Some(List.minBy (fun (swept: Appraisal) -> swept.WorstGap) (current :: Option.toList nearest))

                count <- count + 1
                offer current

            for swept in Option.toList nearest do
                let allowed = (Frame.uniformPolicy swept.Flow.Model.Frame).Probabilities
                let softened = swept.Flow |> reweigh (fun _ pair probability -> probability + 1e-4 * allowed[pair])
                search.Cool(swept.WorstGap / Cooling.duration softened, softened)

        member _.Best: Appraisal = best

        /// The best flow, tidied as far as the tolerance allows.
        member _.Result: Appraisal =
            [ 1e-3; 1e-12; 0.0 ]
            |> Seq.filter (fun _ -> isSolved best && effort.Halt <> Some StopReason.Interrupted)
            |> Seq.choose (fun least -> unlessRefused (fun () -> tidy least best))
            |> Seq.tryFind isSolved
            |> Option.defaultValue best

    /// Two solutions differ if their populations do at some time, by more than their gaps could explain.
    let private differ (first: Appraisal) (second: Appraisal) : bool =
        let blur = 1e-3 + 100.0 * sqrt ((first.WorstGap + second.WorstGap) / max 1e-300 (Appraisal.scale first))

        (first.Flow.Stages, second.Flow.Stages)
        ||> Array.exists2 (fun one other -> Distribution.distance one.Population other.Population > blur)

    let private validate (goal: Goal) (settings: ExactSettings) (horizon: int) (frame: Frame) : unit =
        settings.Starts |> Option.iter (Check.atLeast 1 "The number of starts")
        settings.Tolerance |> Option.iter (Check.positive "The tolerance")
        let channels = float (Sensitivity.channels frame).Length
        let perState = float frame.ActionCount + (if goal.IsControl then channels else 0.0)

        if (channels + 3.0) * perState * float frame.StateCount * float (horizon + 1) > MostDerivatives then
            Check.refuse
                "The model is too large for the exact method at this horizon. Choose mirror-descent, or a shorter horizon."

    /// Solves a model over the times 0…horizon. A miss is returned, with its reason, and not thrown. The settings' warm
    /// start, which is a stationary solution, is not used.
    let solve (goal: Goal) (settings: ExactSettings) (horizon: int) (model: Model) : HorizonOutcome =
        validate goal settings horizon model.Frame
        let effort = Effort(settings.Budget, settings.Interrupted)

        let isSolution (found: Appraisal) =
            found.Gap <= Appraisal.tolerance settings.Tolerance found

        let searchFrom (warmth: float) (flow: Flow) =
            let start = Appraisal.ofFlow goal flow
            let search = Search(settings, effort, start)
            search.Cool(warmth * spread start, flow)
            unlessRefused (fun () -> search.Rescue search.Best) |> ignore
            search.Result

        let found = ResizeArray [ searchFrom 1.0 (Flow.uniform horizon model) ]
        let tabulations = if model.Frame.Sight.IsEverything then model.Frame.StateCount else 1

        let isSmall =
            float model.Frame.StateCount
            * float model.Frame.ActionCount
            * float (horizon + 1)
            * float tabulations
            <= 2_000.0

        let wanted = defaultArg settings.Starts (if isSmall then 4 else 1)

        let goesOn (index: int, _) =
            effort.Halt.IsNone
            && (index + 1 < wanted || settings.Starts.IsNone && index < 3 * wanted && not (found.Exists isSolution))

        unlessRefused (fun () ->
            for _, flow in randomFlows settings.Rng horizon model |> Seq.indexed |> Seq.takeWhile goesOn do
                unlessRefused (fun () -> searchFrom 0.02 flow) |> Option.iter found.Add)
        |> ignore

        let byCost = List.sortBy (fun (solution: Appraisal) -> Flow.socialCost solution.Flow)

        let solved =
            ([], Seq.filter isSolution found)
            ||> Seq.fold (fun kept next -> if List.forall (differ next) kept then kept @ [ next ] else kept)

        let ranked =
            match solved with
            | [] -> [ found |> Seq.minBy _.Gap ]
            | first :: others when goal.IsGame -> first :: byCost others
            | _ -> byCost solved

        { Answer = ranked.Head
          Others = ranked.Tail
          Iterations = effort.Spent
          Reason =
            match effort.Halt with
            | Some StopReason.Interrupted -> StopReason.Interrupted
            | _ when not solved.IsEmpty -> StopReason.Converged
            | halt -> defaultArg halt StopReason.Stalled }
