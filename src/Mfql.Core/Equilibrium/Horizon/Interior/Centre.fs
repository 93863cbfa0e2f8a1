/// The point from which the interior-point method starts: near the central path, where every listed action has a share.
module internal Mfql.Core.Centre

/// A state that no policy could give this much mass is left out.
[<Literal>]
let private Unreachable = 1e-150

/// Where the kernel varies, any state may yet be reached, so each has at least this weight.
[<Literal>]
let private LeastWeight = 1e-4

/// An advantage counts towards the unit of costs with at most this multiple of the median one.
[<Literal>]
let private Outlying = 100.0

/// The median advantage is that of so many rows of each time.
[<Literal>]
let private Sampled = 64

/// An advantage below this share of the values is a tie.
[<Literal>]
let private Tied = 1e-12

/// The start lies this many units of cost from the bounds. Newton's first steps then have room to move the population.
[<Literal>]
let private Margin = 10.0

/// The menus without the states that cannot be reached, and fixed weights for the rest: an upper bound on the mass that
/// each can have, scaled to sum to 1. No state is then asked to hold far more than it can.
let reachable
    (menuOf: int -> int[][] -> Menu)
    (model: CompiledModel)
    (fields: MeanField[])
    (choices: int[][][])
    : Menu[] * float[][] =
    let states = model.Frame.StateCount

    let advance (bounds: float[]) (time: int) =
        let menu =
            menuOf
                time
                (Array.map2 (fun bound listed -> if bound > Unreachable then listed else [||]) bounds choices[time])

        let moves = Menu.moves model fields[time] menu
        let next, likeliest = Array.zeroCreate states, Array.zeroCreate states

        for state in 0 .. states - 1 do
            let first, last = moves.Starts[menu.List.Starts[state]], moves.Starts[menu.List.Starts[state + 1]] - 1

            for entry in first..last do
                likeliest[moves.Columns[entry]] <- max likeliest[moves.Columns[entry]] moves.Values[entry]

            for entry in first..last do
                next[moves.Columns[entry]] <-
                    next[moves.Columns[entry]] + bounds[state] * likeliest[moves.Columns[entry]]

                likeliest[moves.Columns[entry]] <- 0.0

        let least = if menu.Moves.IsSome then 0.0 else LeastWeight

        (menu, Dense.scale (1.0 / Array.sum bounds) bounds),
        List.fold Sparse.timesLeft next model.Shocks
        |> Array.map (fun bound -> System.Math.Clamp(bound, least, 1.0))

    Array.mapFold advance model.Frame.Initial.Masses [| 0 .. choices.Length - 1 |] |> fst |> Array.unzip

/// The variables in which each state spreads evenly over its menu, and nothing has a value.
let even (signals: float[]) (menu: Menu) : Variables =
    { Shares = Shortlist.normalise (Array.create menu.List.Count 1.0) menu.List
      Slacks = Array.zeroCreate menu.List.Count
      Values = Array.zeroCreate menu.List.Choices.Length
      Signals = signals }

/// The values of a best response within the menus, and the advantages of its actions over all, given even moments.
let private respond (moments: Moment[]) : (float[] * float[])[] =
    let back (moment: Moment) (next: float[]) =
        let list, slice = moment.Menu.List, moment.Slice

        let q =
            Dense.along
                slice.Model.Frame.Discount
                (Sparse.times (Slice.beforeShocks next slice) slice.Moves)
                moment.Excess

        let values = list.Choices |> Array.map (fun listed -> if listed.Length > 0 then infinity else 0.0)

        for row in 0 .. q.Length - 1 do
            values[list.States[row]] <- min values[list.States[row]] q[row]

        (values, q |> Array.mapi (fun row entry -> entry - values[list.States[row]])), values

    Array.mapFoldBack back moments (Array.zeroCreate moments[0].Weights.Length) |> fst

/// How much the costs would change if each signal that only some agents read, such as a density, were twice what it is.
let private crowding (moment: Moment) : float =
    let slopes =
        Sparse.timesLeft moment.Occupancy { moment.Reads with Values = Array.map abs moment.Reads.Values }

    let mutable total = 0.0

    for signal in moment.Slice.Model.Coupling.SharedCount .. moment.Prices.Length - 1 do
        total <- total + slopes[signal] * abs moment.At.Signals[signal]

    total

/// A typical difference between costs: what an agent loses in a step by choosing at random, or the effect of crowding if
/// that is more. Where an even crowd makes all actions tie, their advantages are only rounding, and tell nothing.
let private unitOf (moments: Moment[]) (responses: (float[] * float[])[]) : float =
    let sample (values: float[], advantages: float[]) =
        let picked (level: float) = int (level * float advantages.Length)
        let noise = Tied * Dense.largest values

        Dense.irregular Sampled
        |> Array.map (picked >> Array.get advantages)
        |> Array.filter (fun advantage -> advantage > noise)

    let positive = Array.collect sample responses |> Array.sort
    let cap = if positive.Length = 0 then 0.0 else Outlying * positive[positive.Length / 2]

    let lost (moment: Moment) (_, advantages: float[]) =
        Dense.dot moment.Occupancy (Array.map (min cap) advantages)

    match max (Array.map2 lost moments responses |> Array.average) (Array.averageBy crowding moments) with
    | 0.0 -> 1.0
    | unit -> unit

/// The start, given the even moments, and its unit of costs. Each slack is an action's advantage plus a margin, and each
/// share is in inverse proportion to its slack.
let start (moments: Moment[]) : Variables[] * float =
    let responses = respond moments
    let unit = unitOf moments responses

    let back (moment: Moment, (values: float[], advantages: float[])) (later: float) =
        let list, lowered = moment.Menu.List, Margin * unit + moment.Slice.Model.Frame.Discount * later
        let slacks = advantages |> Array.map (fun advantage -> advantage + Margin * unit)

        { moment.At with
            Shares = Shortlist.normalise (slacks |> Array.map (fun slack -> 1.0 / slack)) list
            Slacks = slacks
            Values = values |> Array.map (fun value -> value - lowered) },
        lowered

    Array.mapFoldBack back (Array.zip moments responses) 0.0 |> fst, unit
