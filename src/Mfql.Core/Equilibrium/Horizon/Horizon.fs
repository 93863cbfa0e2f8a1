namespace Mfql.Core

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

        Appraisal.ofFlow appraisal.Goal (Flow.reweigh weight flow)

    /// The greatest difference in cost-to-go between two allowed actions of a state.
    let private spread (appraisal: Appraisal) : float =
        let within (q: QTable) =
            let least = QTable.values q

            q.Entries
            |> Array.mapi (fun pair entry -> if entry < infinity then entry - least[pair / q.ActionCount] else 0.0)
            |> Array.max

        max 1e-250 (appraisal.Own.Q |> Array.map within |> Array.max)

    /// Pure policies empty some states, and a model may not have been written for that. What it refuses is passed over.
    let private unlessRefused (attempt: unit -> 'T) : 'T option =
        Multistart.attempt attempt |> Result.toOption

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
                let softened = swept.Flow |> Flow.reweigh (fun _ pair probability -> probability + 1e-4 * allowed[pair])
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
        settings.Validate()
        let channels = float (Sensitivity.channels frame).Length
        let perState = float frame.ActionCount + (if goal.IsControl then channels else 0.0)

        if (channels + 3.0) * perState * float frame.StateCount * float (horizon + 1) > MostDerivatives then
            Check.refuse
                "The model is too large for the exact method at this horizon. Choose mirror-descent, or a shorter horizon."

    /// Solves a model over the times 0…horizon. A miss is returned, with its reason, and not thrown. The settings' warm
    /// start, which is a stationary solution, is not used.
    let solve (goal: Goal) (settings: ExactSettings) (horizon: int) (model: Model) : ExactOutcome<Appraisal> =
        validate goal settings horizon model.Frame
        let effort = Effort(settings.Budget, settings.Interrupted)

        let searchFrom (sweepsFirst: bool) (warmth: float) (flow: Flow) =
            let start = Appraisal.ofFlow goal flow
            let search = Search(settings, effort, start)

            if not sweepsFirst then
                search.Cool(warmth * spread start, flow)

            unlessRefused (fun () -> search.Rescue search.Best) |> ignore
            search.Result

        // Each further start takes one random policy at all times. Newton's method is drawn to unstable solutions as
        // much as to stable ones, so every other start begins with sweeps.
        let further =
            Seq.unfold (Starts.habit 0.5 model.Frame >> Some) settings.Rng
            |> Seq.mapi (fun index habit () ->
                [ searchFrom (index % 2 = 0) 0.02 (Flow.follow (Array.create (horizon + 1) habit) model) ])

        let miss (found: Appraisal) =
            if found.Gap = 0.0 then 0.0 else found.Gap / Appraisal.tolerance settings.Tolerance found

        let ranking: Ranking<Appraisal> =
            { Miss = miss; SocialCost = (fun found -> Flow.socialCost found.Flow); Differ = differ }

        let usual = if Starts.size model.Frame * float (horizon + 1) <= 2_000.0 then 4 else 1

        searchFrom false 1.0 (Flow.uniform horizon model)
        |> Multistart.run goal ranking effort (settings.Starts, usual) further
