namespace Mfql.Core

/// The variables of the interior-point method at one time, or a change of them.
[<NoEquality; NoComparison>]
type internal Variables =
    {
        /// x: the occupancy of each row of the menu, over the weight of its state.
        Shares: float[]
        /// s: how much dearer each row is than its state's value.
        Slacks: float[]
        Values: float[]
        /// z: the signals, and then the unknowns.
        Signals: float[]
    }

/// What an unknown must make vanish, near one mean field.
[<NoEquality; NoComparison>]
type internal Market =
    {
        /// Its derivatives in the signals and the unknowns.
        Slopes: float[]
        /// How far those would take it over their whole ranges.
        Span: float
    }

/// One time of an iterate, with the residuals of its conditions and their derivatives.
[<NoEquality; NoComparison>]
type internal Moment =
    {
        Menu: Menu
        At: Variables
        /// w, for each state.
        Weights: float[]
        /// y = w·x, for each row.
        Occupancy: float[]
        Slice: Slice
        Sensitivity: Sensitivity
        /// ∂Q/∂z, with a row for each row of the menu.
        Reads: Sparse
        /// The price of each signal that carries a toll, and 0 for the others.
        Prices: float[]
        /// Q − V − s, for each row.
        Excess: float[]
        /// Σ φ·y − z for each signal, and then what each unknown must make vanish.
        Misfits: float[]
        Markets: Market[]
        /// The mass that arrives at each state, less the mass that acts there.
        Leaks: float[]
    }

/// An equilibrium, or a planner's optimum, as a complementarity problem in the occupancy y = μ·π of all times:
///
///     s = f(z) + toll + γP(z)·Vₜ₊₁ − Vₜ,     Σₐ yₜ₊₁ = yₜ·P(z),     z = Σ φ·y,     y ≥ 0,   s ≥ 0,   y·s = 0.
///
/// The central path has y·s = τ·w instead. Where the weights w are fixed, the population's law is a linear constraint, and
/// a game with a convex potential is a convex programme. Where they are the masses themselves, y/w is the policy, and the
/// values no longer depend on the masses but through z.
[<RequireQualifiedAccess>]
module internal Conditions =
    /// An unknown is nudged by this share of its range, about the square root of the rounding.
    [<Literal>]
    let private UnknownNudge = 1e-8

    /// Where each of the variables z stands among the aggregates, or −1 for a mass.
    let private places (model: CompiledModel) : int[] =
        [| for signal in model.Coupling.Signals do
               match signal with
               | Signal.Aggregate(_, place) -> place
               | _ -> -1
           for unknown in 0 .. model.Frame.Unknowns.Length - 1 do
               model.Frame.MeanCount + unknown |]

    /// The variables z of a mean field.
    let signalsOf (model: CompiledModel) (field: MeanField) : float[] =
        Array.append
            (model.Coupling.Signals |> Array.map (fun signal -> Nudge.level signal field))
            (Clearing.prices model.Frame field)

    /// The least and the greatest value of each of the variables z.
    let ranges (time: int) (model: CompiledModel) : (float * float)[] =
        Array.append
            (Array.init model.Coupling.Signals.Length (fun signal -> Nudge.range time signal model))
            (model.Frame.Unknowns |> Array.map (fun unknown -> unknown.Low, unknown.High))

    /// For each of the variables z, the mean field after a nudge of it, and that nudge.
    let private nudges (model: CompiledModel) (field: MeanField) : (MeanField * float)[] =
        (places model, ranges field.Time model)
        ||> Array.map2 (fun place (low, high) ->
            if place < 0 || high <= low then
                field, 1.0
            else
                let nudge =
                    System.Math.CopySign(UnknownNudge * (high - low), low + high - 2.0 * field.Aggregates[place])

                { field with
                    Aggregates = Array.updateAt place (field.Aggregates[place] + nudge) field.Aggregates },
                nudge)

    let private markets (model: CompiledModel) (field: MeanField) : Market[] =
        let excess, sizes =
            Clearing.excess model.Frame field, ranges field.Time model |> Array.map (fun (low, high) -> high - low)

        nudges model field
        |> Array.map (fun (moved, nudge) ->
            Dense.scale (1.0 / nudge) (Dense.minus (Clearing.excess model.Frame moved) excess))
        |> Array.transpose
        |> Array.map (fun slopes ->
            { Slopes = slopes
              Span = max System.Double.Epsilon (Dense.total (Array.map2 (*) slopes sizes)) })

    /// Whether a mean field leaves no more excess in any market than the tolerance allows.
    let clears (tolerance: float option) (model: CompiledModel) (field: MeanField) : bool =
        model.Frame.Unknowns.Length = 0
        || (Clearing.excess model.Frame field, markets model field)
           ||> Array.forall2 (fun excess market -> abs excess <= Clearing.limit tolerance market.Span)

    /// Shares the times among threads, given the rows of one.
    let private overTimes (rows: int) (count: int) (work: int -> 'T) : 'T[] =
        let results = Array.zeroCreate count

        // A row takes about this many operations.
        Workers.ForRanges(
            count,
            30 * min rows 1_000_000,
            fun first last ->
                for time in first..last do
                    results[time] <- work time
        )

        results

    /// Applies a function to each time and its moment, on several threads.
    let mapTimes (work: int -> Moment -> 'T) (moments: Moment[]) : 'T[] =
        overTimes (Array.last moments).Menu.List.Count moments.Length (fun time -> work time moments[time])

    /// The moments of some variables. With fixed weights, the signals are those of the occupancy. Without, the weights
    /// are the masses that the shares lead to. The model must leave its unknowns as it finds them.
    let evaluate
        (goal: Goal)
        (model: CompiledModel)
        (weights: float[][] option)
        (menus: Menu[])
        (point: Variables[])
        : Moment[] =
        let frame, coupling, places = model.Frame, model.Coupling, places model
        let count = coupling.Signals.Length

        let advance (arrivals: float[]) (time: int) =
            let menu, at = menus[time], point[time]
            let own = if weights.IsSome then weights.Value[time] else arrivals
            let occupancy = Shortlist.scale own at.Shares menu.List
            let masses, implied = Shortlist.totals occupancy menu.List, Sparse.timesLeft occupancy menu.Features
            let signals = if weights.IsSome then Array.append implied at.Signals[count..] else at.Signals
            let field = Frame.fieldOf time (Array.zeroCreate frame.Layout.Count) masses frame

            places
            |> Array.iteri (fun signal place ->
                if place >= 0 then
                    field.Aggregates[place] <- signals[signal])

            let moves = Menu.moves model field menu

            let moment () =
                let slice = Menu.slice model field moves menu

                let next =
                    if time + 1 < point.Length then
                        point[time + 1].Values
                    else
                        Array.zeroCreate frame.StateCount

                let future = Stage.discounted frame.Discount next
                let plain = Sensitivity.ofSlice (if goal.IsGame then 1 else Toll.Points) occupancy future slice
                let unknowns = if places.Length = count then [||] else (nudges model field)[count..]
                let sensitivity = Array.fold (Sensitivity.extend occupancy future slice) plain unknowns

                let prices =
                    plain.Prices
                    |> Array.mapi (fun signal price -> if coupling.IsTolled(goal, signal) then price else 0.0)

                let excess = Sparse.times (Slice.beforeShocks next slice) slice.Moves

                for row in 0 .. excess.Length - 1 do
                    let toll = if goal.IsGame then 0.0 else Sparse.rowTimes row prices menu.Features

                    excess[row] <-
                        slice.Costs[row] + toll + frame.Discount * excess[row]
                        - at.Values[menu.List.States[row]]
                        - at.Slacks[row]

                { Menu = menu
                  At = { at with Signals = signals }
                  Weights = own
                  Occupancy = occupancy
                  Slice = slice
                  Sensitivity = sensitivity
                  Reads = Sensitivity.byRow excess.Length sensitivity
                  Prices = prices
                  Excess = excess
                  Misfits = Array.append (Dense.minus implied signals[.. count - 1]) (Clearing.excess frame field)
                  Markets = if unknowns.Length = 0 then [||] else markets model field
                  Leaks = Dense.minus arrivals masses }

            moment, List.fold Sparse.timesLeft (Sparse.timesLeft occupancy moves) model.Shocks

        let moments, _ = Array.mapFold advance frame.Initial.Masses [| 0 .. menus.Length - 1 |]
        overTimes (Array.last menus).List.Count moments.Length (fun time -> moments[time]())
