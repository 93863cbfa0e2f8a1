/// Finite differences in the population, for what has no exact derivative: a user's functions, and formulas with a kink
/// or a jump, which they blur so that the toll stays continuous.
///
/// A nudge is a small part of the distance to the edge of a signal's range, so log(density) and √mean are as accurate
/// near 0 as anywhere. At the edge itself, or where the model refuses a nudge, the differences are one-sided.
module internal Mfql.Core.Nudge

open System

/// A nudge is this share of the room that a signal has, which balances the error of a difference against its rounding.
[<Literal>]
let private Share = 0.001953125

/// The least nudge, as a share of the signal's range, for a signal at the edge of it.
[<Literal>]
let private LeastShare = 2e-7

/// A population that is all in one place is nudged as if it were spread over this share of the range.
[<Literal>]
let private LeastSpread = 0.015625

/// A difference of one point has an error of the first order, so its nudge is this much smaller.
[<Literal>]
let private OnePointShare = 0.0009765625

/// The least and the greatest value that a signal can have.
let range (time: int) (signal: int) (model: CompiledModel) : float * float =
    let features = model.Coupling.Features time
    let matrix = if model.Coupling.ReadsAction signal then features.OfPairs else features.OfStates
    let first, last = matrix.Starts[signal], matrix.Starts[signal + 1] - 1
    let mutable least = if last - first + 1 < matrix.Width then 0.0 else matrix.Values[first]
    let mutable most = least

    for entry in first..last do
        least <- Math.Min(least, matrix.Values[entry])
        most <- Math.Max(most, matrix.Values[entry])

    least, most

let level (signal: Signal) (field: MeanField) : float =
    match signal with
    | Signal.Aggregate(_, place) -> field.Aggregates[place]
    | Signal.Mass state
    | Signal.Density state -> field.Masses[state]

/// A signal's nudge towards the roomier side, and whether two such fit each way. Where it can be, the nudge is a power
/// of 2, so that adding it rounds nothing.
let private reach (model: CompiledModel) (field: MeanField) (signal: int) : float * bool =
    let coupling = model.Coupling
    let value = level coupling.Signals[signal] field

    let size, below, above =
        if coupling.Signals[signal].IsDensity then
            value * Share / 2.0, value, 1.0 - value
        else
            let low, high = range field.Time signal model
            let width = if high > low then high - low else max 1.0 (abs value)
            let mutable squares = 0.0
            let features = (coupling.Features field.Time).OfStates

            for entry in features.Starts[signal] .. features.Starts[signal + 1] - 1 do
                squares <-
                    squares + field.Masses[features.Columns[entry]] * features.Values[entry] * features.Values[entry]

            let spread = if coupling.Signals[signal].IsMass then 1.0 else sqrt (max 0.0 (squares - value * value))
            let room = min (min (value - low) (high - value)) (max spread (LeastSpread * width))
            let size = max (Share * room) (max (LeastShare * width) (1e-12 * abs value))
            Math.ScaleB(1.0, Math.ILogB size), value - low, high - value

    (if above >= below then size else -size), min below above >= 2.0 * size

/// The mean field with the signals of some channels moved, each by a multiple of its nudge. Unknowns follow.
let moved (nudges: float[]) (moves: (Channel * float) list) (model: CompiledModel) (field: MeanField) : MeanField =
    let signals = model.Coupling.Signals

    let copy (isMoved: bool) (values: float[]) =
        if isMoved then Array.copy values else values

    let nudged =
        { field with
            Layout = { field.Layout with IsNudged = true }
            Aggregates = Array.copy field.Aggregates
            Masses = copy field.Sight.IsEverything field.Masses
            Densities = copy (not field.Sight.IsMeans) field.Densities }

    for channel, multiple in moves do
        for signal in channel.Signals do
            let values, index =
                match signals[signal] with
                | Signal.Aggregate(_, place) -> nudged.Aggregates, place
                | Signal.Mass state -> nudged.Masses, state
                | Signal.Density state -> nudged.Densities, state

            values[index] <- values[index] + multiple * nudges[signal]

    Frame.priced nudged model.Frame

/// The nudge of each signal, and for each channel the sets of multiples to try in turn, each of so many points. Means can
/// bound one another, as shares that add up to at most 1 do, and only the model knows how.
let stencils (model: CompiledModel) (field: MeanField) : float[] * (int -> Channel -> float list list) =
    let reaches = Array.init model.Coupling.Signals.Length (reach model field)

    let multiples (points: int) (channel: Channel) =
        let oneSided (unit: float) =
            List.init points (fun point -> unit * float (point + 1))

        let unit = if points = 1 then OnePointShare else 1.0

        [ if points > 1 && channel.Signals |> Array.forall (fun signal -> snd reaches[signal]) then
              List.truncate points [ 1.0; -1.0; 2.0; -2.0 ]
          oneSided unit
          oneSided -unit
          oneSided (unit * OnePointShare / 4.0) ]

    Array.map fst reaches, multiples

/// The weights of the change at one multiple in the first and the second derivative, at 0, of the polynomial through all.
let weights (multiples: float list) (multiple: float) : float * float =
    let others = multiples |> List.filter ((<>) multiple)

    let first =
        others |> List.fold (fun product other -> product * other / (other - multiple)) (1.0 / multiple)

    first, -2.0 * first * List.sumBy (fun other -> 1.0 / other) others
