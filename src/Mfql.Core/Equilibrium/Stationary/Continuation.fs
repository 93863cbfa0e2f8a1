namespace Mfql.Core

/// A point on the homotopy's path.
[<NoEquality; NoComparison>]
type internal Station =
    {
        Point: Point
        /// The path's derivative in log τ.
        Slope: Direction
        /// The way ahead, of unit length.
        Tangent: Direction
        /// The sign of the determinant, flipped where the path runs towards higher temperatures. It keeps its value
        /// along the path, and changes only where the path meets another.
        Handedness: bool
        /// The length of the next step.
        Stride: float
    }

/// Follows the homotopy's path from a high temperature towards 0. The path can turn back in temperature, so it is
/// followed by arc length: a step along the tangent, then Newton's method at right angles to it.
[<RequireQualifiedAccess>]
module internal Continuation =
    /// The inner product that lengths are measured in. It does not grow with the number of states.
    let private inner (point: Point) (first: Direction) (second: Direction) : float =
        let states = point.Masses.Length
        let actions = point.Policy.Length / states
        let mutable total = 0.05 * first.Warming * second.Warming

        for state in 0 .. states - 1 do
            let weight = (point.Masses[state] + 1.0 / float states) / 2.0
            total <- total + first.OfMasses[state] * second.OfMasses[state] / weight

            for pair in state * actions .. (state + 1) * actions - 1 do
                total <- total + weight * first.OfPolicy[pair] * second.OfPolicy[pair]

        total

    let private length (point: Point) (direction: Direction) : float = sqrt (inner point direction direction)

    /// About how far the policy and the population still are from their limits.
    let remaining (station: Station) : float =
        length station.Point { station.Slope with Warming = 0.0 }

    /// The size of a correction: below 1 it is small enough to be the last.
    let private roughness (stride: float) (point: Point) (step: Direction) : float =
        let mutable most = 0.0

        for pair in 0 .. point.Policy.Length - 1 do
            if point.Policy[pair] > 0.0 then
                most <- max most (abs step.OfPolicy[pair] / point.Policy[pair])

        max (most / 0.3) (length point step / min 0.03 (0.1 * stride))

    /// Newton's method back to the path, at right angles to a tangent, or else at a fixed temperature.
    /// It gives the point, the slope there, the determinant's sign and the number of steps.
    let private correct
        (homotopy: Homotopy)
        (effort: Effort)
        (stride: float)
        (tangent: Direction option)
        (guess: Point)
        =
        let limit = if tangent.IsSome then 12 else 20

        let rec iterate (steps: int) (previous: float) (point: Point) =
            if steps > limit || not (effort.TryStep()) then
                None
            else
                let newton, slope, positive = Jacobian(homotopy, Newton.terms homotopy point).Solve()

                let step =
                    match tangent with
                    | Some ahead -> Direction.along (-inner point ahead newton / inner point ahead slope) slope newton
                    | None -> newton

                let size = length point step

                if not (Direction.isFinite step && Direction.isFinite slope) then
                    None
                elif tangent.IsSome && (abs step.Warming > 0.7 || size > max previous 0.05) then
                    None
                elif roughness stride point step < 1.0 && (tangent.IsSome || steps > 1) then
                    Some(Homotopy.move step point, slope, positive, steps)
                else
                    iterate (steps + 1) size (Homotopy.move step point)

        iterate 1 0.5 guess

    let private station (point: Point) (slope: Direction) (positive: bool) (cooling: bool) (stride: float) : Station =
        { Point = point
          Slope = slope
          Tangent = Direction.scale ((if cooling then -1.0 else 1.0) / length point slope) slope
          Handedness = (positive = cooling)
          Stride = stride }

    /// The next station, by the longest step that stays on the path.
    let rec private advance (homotopy: Homotopy) (effort: Effort) (from: Station) : Station option =
        let warming = from.Tangent.Warming
        // A stride is a length in log τ, but the step is linear in τ, as the path is near its end.
        let stride = min from.Stride ((if warming < 0.0 then 3.0 else 1.0) / abs warming)

        let reach = if warming < -1e-6 then (exp (stride * warming) - 1.0) / warming else stride

        let guess = Homotopy.move (Direction.scale reach from.Tangent) from.Point

        let retry () =
            if stride < 1e-5 || effort.Halt.IsSome then
                None
            else
                advance homotopy effort { from with Stride = stride / 3.0 }

        match correct homotopy effort stride (Some from.Tangent) guess with
        | None -> retry ()
        | Some(point, slope, positive, steps) ->
            let cosine = inner point from.Tangent slope / (length point slope * length point from.Tangent)

            let growth =
                if steps <= 3 then 2.0
                elif steps <= 7 then 1.3
                else 0.8

            let next = station point slope positive (cosine < 0.0) (growth * stride)
            let crossesAnother = stride < 0.02 && abs cosine > 0.95
            // With many states the tangent swings at each change of action. That is harmless while the path only cools.
            let keepsCooling =
                warming < 0.0 && point.Temperature < from.Point.Temperature && positive = from.Handedness

            if keepsCooling then
                Some(station point slope positive true next.Stride)
            elif abs cosine > 0.5 && next.Handedness = from.Handedness || crossesAnother then
                Some next
            else
                retry ()

    /// The station that Newton's method finds from a guess at its own temperature, heading for colder ones.
    let private alight (homotopy: Homotopy) (effort: Effort) (guess: Point) : Station option =
        correct homotopy effort 0.5 None guess
        |> Option.map (fun (point, slope, positive, _) -> station point slope positive true 0.5)

    /// A kink in the model makes the toll jump, which breaks the path. This seeks its next piece, further down.
    let private leap (homotopy: Homotopy) (effort: Effort) (from: Station) : Station option =
        [ -0.5; -0.9; -0.99 ]
        |> List.tryPick (fun warming ->
            alight homotopy effort (Homotopy.move { Direction.scale 0.0 from.Slope with Warming = warming } from.Point))

    /// The stations of the path, until it is lost for good, or is as cold as rounding allows.
    let follow (homotopy: Homotopy) (effort: Effort) : Station seq =
        let start = Homotopy.start homotopy

        seq {
            let mutable current = alight homotopy effort start
            let mutable coldest = current

            while current.IsSome do
                let temperature = current.Value.Point.Temperature
                yield current.Value

                if temperature < coldest.Value.Point.Temperature then
                    coldest <- current

                let cameBack = temperature > 2.0 * start.Temperature

                current <- if cameBack || temperature < 1e-16 then None else advance homotopy effort current.Value

                if current.IsNone && coldest.Value.Point.Temperature > 1e-12 then
                    current <- leap homotopy effort coldest.Value
        }
