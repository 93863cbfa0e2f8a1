namespace Mfql.Core

open System

/// The weights w of the central path y·s = τ·w.
[<RequireQualifiedAccess>]
type internal Weighting =
    /// Bounds on the masses. A step is then a sparse elimination: see `SpaceTime`.
    | Fixed
    /// The masses themselves. A step is then a few passes over time: see `SequenceSpace`.
    | ByMass

/// Takes actions off the menus.
[<RequireQualifiedAccess>]
module private Pruning =
    /// The menu and the variables of a time without some rows, whose shares go to the others of their state.
    let without (menuOf: int[][] -> Menu) (isKept: bool[]) (menu: Menu) (at: Variables) : Menu * Variables =
        if Array.IndexOf(isKept, false) < 0 then
            menu, at
        else
            let narrowed, rows =
                menuOf (Menu.keep isKept menu), Array.init isKept.Length id |> Array.filter (Array.get isKept)

            let shares = Shortlist.normalise (Array.map (Array.get at.Shares) rows) narrowed.List

            if
                (menu.List.Choices, narrowed.List.Choices)
                ||> Array.exists2 (fun before after -> before.Length > 0 && after.Length = 0)
            then
                invalidOp "None of the listed actions of a state is feasible."

            narrowed,
            { at with
                Shares = Shortlist.scale (Shortlist.totals at.Shares menu.List) shares narrowed.List
                Slacks = Array.map (Array.get at.Slacks) rows }

    /// The moments of some variables, without the actions that are not feasible against them.
    let rec admit
        (goal: Goal)
        (model: CompiledModel)
        (menuOf: int -> int[][] -> Menu)
        (weights: float[][] option)
        (point: (Menu * Variables)[])
        : Moment[] =
        let moments = Array.unzip point ||> Conditions.evaluate goal model weights

        if
            model.Frame.Feasible.IsNone
            || moments |> Array.forall (fun moment -> Dense.largest moment.Slice.Costs < infinity)
        then
            moments
        else
            moments
            |> Array.mapi (fun time moment ->
                without (menuOf time) (Array.map Double.IsFinite moment.Slice.Costs) moment.Menu moment.At)
            |> admit goal model menuOf weights

/// A planner's cost need not be convex in the signals, and Newton's steps then jam against the bounds. A proximal term,
/// as in Levenberg and Marquardt's method, frees them. It changes the steps and not the solutions.
[<RequireQualifiedAccess>]
module private Damping =
    /// A step shorter than this doubles the damping, and one longer than that halves it.
    let private short, long = 0.1, 0.25

    /// The least damping after a short step: about the curvature of a cost that changes by a unit over a signal's range.
    [<Literal>]
    let private Least = 2.0

    let after (length: float) (damping: float) : float =
        if length < short then max Least (2.0 * damping)
        elif length > long then damping / 2.0
        else damping

/// The interior-point method's steps on one set of menus. The unit is a typical difference between costs.
[<Sealed>]
type internal Round
    private
    (
        goal: Goal,
        model: CompiledModel,
        effort: Effort,
        weights: float[][] option,
        unit: float,
        firstDamping: float,
        start: (Menu * Variables)[]
    ) =
    /// Where the shares are a policy, an action leaves the menu once its share is below this. Only ties are left in the end.
    static let dropped = 1e-3

    /// The shares of a step that are tried in turn, where the model refuses a population.
    static let retreats = [ 1.0; 0.5; 0.1; 0.01 ]

    /// The arrays of each time in a snapshot.
    static let parts = 6

    let menuOf = Menu.maker (start.Length - 1) model
    let ranges = Array.init start.Length (fun time -> Conditions.ranges time model)
    let mutable moments = Pruning.admit goal model menuOf weights start
    let mutable damping = firstDamping

    let factor: Moment[] -> float[][] -> LinearSolve option =
        if weights.IsNone then
            fun moments yields -> Some(SequenceSpace.factor goal unit damping effort.IsInterrupted moments yields)
        else
            let system = SpaceTime(goal, model, start.Length, effort.IsInterrupted)
            fun moments yields -> system.Factor(moments, yields)

    let advance (changes: Variables[]) (length: float) (time: int) (moment: Moment) : Menu * Variables =
        let moved (part: Variables -> float[]) =
            Dense.along length (part changes[time]) (part moment.At)

        let at =
            { Shares = moved _.Shares
              Slacks = moved _.Slacks
              Values = moved _.Values
              Signals =
                (moved _.Signals, ranges[time])
                ||> Array.map2 (fun level (low, high) -> Math.Clamp(level, low, high)) }

        if weights.IsNone then
            Pruning.without (menuOf time) (at.Shares |> Array.map (fun share -> share >= dropped)) moment.Menu at
        else
            moment.Menu, at

    /// The round that starts at the centre of some choices, against a guess at the mean fields.
    static member Start
        (goal: Goal, model: CompiledModel, effort: Effort, weighting: Weighting, fields: MeanField[], choices: int[][][]) : Round =
        let menuOf = Menu.maker (fields.Length - 1) model

        let menus, weights =
            match weighting with
            | Weighting.ByMass -> Array.mapi menuOf choices, None
            | Weighting.Fixed ->
                Centre.reachable menuOf model fields choices |> fun (menus, weights) -> menus, Some weights

        let even =
            (fields, menus)
            ||> Array.map2 (fun field menu -> menu, Centre.even (Conditions.signalsOf model field) menu)
            |> Pruning.admit goal model menuOf weights

        let point, unit = Centre.start even
        Round(goal, model, effort, weights, unit, 0.0, Array.zip (Array.map _.Menu even) point)

    /// The round of which a snapshot was taken.
    static member Restore(goal: Goal, model: CompiledModel, effort: Effort, snapshot: float[][]) : Round =
        let times, frame = Array.chunkBySize parts snapshot[1..], model.Frame
        let menuOf = Menu.maker (times.Length - 1) model

        let restore (time: int) (own: float[][]) =
            let choices = Array.create frame.StateCount [||]

            for state, pairs in own[0] |> Array.groupBy (fun pair -> int pair / frame.ActionCount) do
                choices[state] <- pairs |> Array.map (fun pair -> int pair % frame.ActionCount)

            menuOf time choices, { Shares = own[1]; Slacks = own[2]; Values = own[3]; Signals = own[4] }

        let weights = Some(Array.map Array.last times) |> Option.filter (fun all -> all[0].Length > 0)
        Round(goal, model, effort, weights, snapshot[0][0], snapshot[0][1], Array.mapi restore times)

    /// The way to take a snapshot of the present moments, now or later.
    member _.Snapshot: Lazy<float[][]> =
        let taken, head = moments, [| unit; damping |]

        let partsOf (moment: Moment) =
            [| Array.map float moment.Menu.List.Pairs
               moment.At.Shares
               moment.At.Slacks
               moment.At.Values
               moment.At.Signals
               (if weights.IsSome then moment.Weights else [||]) |]

        lazy (Array.append [| head |] (Array.collect partsOf taken))

    member _.Moments: Moment[] = moments

    /// Whether its steps have had to be damped.
    member _.IsDamped: bool = damping > 0.0

    /// What a certificate would find, by estimate. Its gap is what a best response within the menus saves over all times.
    member _.Estimate() : Evidence =
        let gap = Mehrotra.gap moments + Mehrotra.residual unit moments
        let regret = gap / float moments.Length / unit

        { Gap = gap
          Size = abs (Dense.dot model.Frame.Initial.Masses moments[0].At.Values)
          Regret = lazy { Decisive = regret; Mean = regret; Blurred = 0.0 } }

    /// Takes a step, and gives its length, which is 0 if there was none to take.
    member _.Step() : float =
        let attempt (changes: Variables[], length: float) (share: float) =
            Attempt.orNone (fun () ->
                moments <-
                    Conditions.mapTimes (advance changes (share * length)) moments
                    |> Pruning.admit goal model menuOf weights

                share * length)

        let length =
            Mehrotra.step factor unit moments
            |> Option.filter (fun (_, length) -> length > 0.0 && not (effort.IsInterrupted()))
            |> Option.bind (fun step -> List.tryPick (attempt step) retreats)
            |> Option.defaultValue 0.0

        // A step that was interrupted is taken again after a resumption, so it must leave no trace.
        if length > 0.0 && weights.IsNone && not goal.IsGame then
            damping <- Damping.after length damping

        length
