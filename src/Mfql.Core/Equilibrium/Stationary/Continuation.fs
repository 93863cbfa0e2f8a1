namespace Mfql.Core

/// A point on the homotopy's path.
[<NoEquality; NoComparison>]
type internal PathPoint =
    {
        Point: Point
        /// The path's derivative in log τ.
        Slope: Direction
        /// The way ahead, of unit length.
        Tangent: Direction
        /// The sign of the determinant, flipped where the path runs towards higher temperatures. It keeps its value
        /// along the path, and changes only where the path meets another.
        Orientation: bool
        /// The length of the next step.
        StepLength: float
    }

/// Follows the homotopy's path from a high temperature towards 0. The path can turn back in temperature, so it is
/// followed by arc length: a step along the tangent, then Newton's method at right angles to it.
[<RequireQualifiedAccess>]
module internal Continuation =
    /// The weight of log τ in a length. It is small, so that steps are long where only the temperature changes.
    [<Literal>]
    let private TemperatureWeight = 0.05

    /// A correction may be the last if it changes no probability by more than this share of itself.
    [<Literal>]
    let private FinalShare = 0.3

    /// It must also be shorter than this, and than a tenth of the step.
    [<Literal>]
    let private FinalLength = 0.03

    /// The most corrections after a step. If more are needed, a shorter step is cheaper.
    [<Literal>]
    let private Corrections = 12

    /// The most corrections of a guess, which has no shorter step to fall back on.
    [<Literal>]
    let private FirstCorrections = 20

    /// A correction that changes the temperature by more than this share has left the path.
    [<Literal>]
    let private WidestCorrection = 0.7

    /// So has one that is longer than the last, unless it is shorter than this.
    [<Literal>]
    let private HarmlessCorrection = 0.05

    /// The length of the first step, and the most that a first correction may have.
    [<Literal>]
    let private FirstStep = 0.5

    /// The path is lost if no step of this length stays on it.
    [<Literal>]
    let private ShortestStep = 1e-5

    /// The most that one step lowers log τ by. It raises it by at most 1, as turns need care.
    [<Literal>]
    let private SteepestFall = 3.0

    /// A change of orientation within a step this short, and nearly straight, is a crossing with another path.
    [<Literal>]
    let private CrossingStep = 0.02

    /// The cosine between two tangents that counts as nearly straight.
    [<Literal>]
    let private Straight = 0.95

    /// The least cosine between two tangents. A sharper turn may have jumped to another path.
    [<Literal>]
    let private SharpestTurn = 0.5

    /// Below this temperature, the barrier is less than the rounding of the costs.
    [<Literal>]
    let private Coldest = 1e-16

    /// A path that is lost below this temperature was lost to rounding, not to a kink.
    [<Literal>]
    let private ColdestLeap = 1e-12

    /// The inner product that lengths are measured in. It does not grow with the number of states.
    let private inner (point: Point) (first: Direction) (second: Direction) : float =
        let states = point.Masses.Length
        let actions = point.Policy.Length / states
        let mutable total = TemperatureWeight * first.OfTemperature * second.OfTemperature

        for state in 0 .. states - 1 do
            let weight = (point.Masses[state] + 1.0 / float states) / 2.0
            total <- total + first.OfMasses[state] * second.OfMasses[state] / weight

            for pair in state * actions .. (state + 1) * actions - 1 do
                total <- total + weight * first.OfPolicy[pair] * second.OfPolicy[pair]

        total

    let private length (point: Point) (direction: Direction) : float = sqrt (inner point direction direction)

    /// About how far the policy and the population still are from their limits.
    let remaining (reached: PathPoint) : float =
        length reached.Point { reached.Slope with OfTemperature = 0.0 }

    /// The size of a correction: below 1 it is small enough to be the last.
    let private roughness (stepLength: float) (point: Point) (step: Direction) : float =
        let mutable most = 0.0

        for pair in 0 .. point.Policy.Length - 1 do
            if point.Policy[pair] > 0.0 then
                most <- max most (abs step.OfPolicy[pair] / point.Policy[pair])

        max (most / FinalShare) (length point step / min FinalLength (0.1 * stepLength))

    /// Newton's method back to the path, at right angles to a tangent, or else at a fixed temperature.
    /// It gives the point, the slope there, the determinant's sign and the number of steps.
    let private correct
        (homotopy: Homotopy)
        (effort: Effort)
        (stepLength: float)
        (tangent: Direction option)
        (guess: Point)
        =
        let limit = if tangent.IsSome then Corrections else FirstCorrections

        let rec iterate (steps: int) (previous: float) (point: Point) =
            if steps > limit || not (effort.TryStep()) then
                None
            else
                let terms = Newton.terms homotopy point
                let point, (newton, slope, positive) = terms.Point, Jacobian(homotopy, terms).Solve()

                let step =
                    match tangent with
                    | Some ahead -> Direction.along (-inner point ahead newton / inner point ahead slope) slope newton
                    | None -> newton

                let size = length point step

                if not (Direction.isFinite step && Direction.isFinite slope) then
                    None
                elif
                    tangent.IsSome
                    && (abs step.OfTemperature > WidestCorrection || size > max previous HarmlessCorrection)
                then
                    None
                elif roughness stepLength point step < 1.0 && (tangent.IsSome || steps > 1) then
                    Some(Homotopy.move step point, slope, positive, steps)
                else
                    iterate (steps + 1) size (Homotopy.move step point)

        iterate 1 FirstStep guess

    let private pathPoint
        (point: Point)
        (slope: Direction)
        (positive: bool)
        (descends: bool)
        (stepLength: float)
        : PathPoint =
        { Point = point
          Slope = slope
          Tangent = Direction.scale ((if descends then -1.0 else 1.0) / length point slope) slope
          Orientation = (positive = descends)
          StepLength = stepLength }

    /// The next path point, by the longest step that stays on the path.
    let rec private advance (homotopy: Homotopy) (effort: Effort) (from: PathPoint) : PathPoint option =
        let heat = from.Tangent.OfTemperature
        // A step is measured in log τ, but it is linear in τ, as the path is near its end.
        let stepLength = min from.StepLength ((if heat < 0.0 then SteepestFall else 1.0) / abs heat)

        let reach = if heat < -1e-6 then (exp (stepLength * heat) - 1.0) / heat else stepLength

        let guess = Homotopy.move (Direction.scale reach from.Tangent) from.Point

        let retry () =
            if stepLength < ShortestStep || effort.Halt.IsSome then
                None
            else
                advance homotopy effort { from with StepLength = stepLength / 3.0 }

        match correct homotopy effort stepLength (Some from.Tangent) guess with
        | None -> retry ()
        | Some(point, slope, positive, steps) ->
            let cosine = inner point from.Tangent slope / (length point slope * length point from.Tangent)

            // Steps grow while few corrections are needed.
            let growth =
                if steps <= 3 then 2.0
                elif steps <= 7 then 1.3
                else 0.8

            let next = pathPoint point slope positive (cosine < 0.0) (growth * stepLength)
            let crossesAnother = stepLength < CrossingStep && abs cosine > Straight
            // With many states the tangent swings at each change of action. That is harmless while the path only cools.
            let keepsDescending =
                heat < 0.0 && point.Temperature < from.Point.Temperature && positive = from.Orientation

            if keepsDescending then
                Some(pathPoint point slope positive true next.StepLength)
            elif abs cosine > SharpestTurn && next.Orientation = from.Orientation || crossesAnother then
                Some next
            else
                retry ()

    /// The path point that Newton's method finds from a guess at its own temperature, heading for colder ones.
    let private enter (homotopy: Homotopy) (effort: Effort) (guess: Point) : PathPoint option =
        correct homotopy effort FirstStep None guess
        |> Option.map (fun (point, slope, positive, _) -> pathPoint point slope positive true FirstStep)

    /// A kink in the model makes the toll jump, which breaks the path. This seeks its next piece, further down.
    let private leap (homotopy: Homotopy) (effort: Effort) (from: PathPoint) : PathPoint option =
        [ -0.5; -0.9; -0.99 ]
        |> List.tryPick (fun heat ->
            enter
                homotopy
                effort
                (Homotopy.move { Direction.scale 0.0 from.Slope with OfTemperature = heat } from.Point))

    /// The points of the path, until it is lost for good, or is as cold as rounding allows. It is entered at a point that
    /// an earlier run reached, if there is one and Newton's method finds the path from there.
    let follow (homotopy: Homotopy) (effort: Effort) (resumed: Point option) : PathPoint seq =
        let start = Homotopy.start homotopy

        seq {
            let mutable current =
                resumed
                |> Option.bind (enter homotopy effort)
                |> Option.orElseWith (fun () -> enter homotopy effort start)

            let mutable coldest = current

            while current.IsSome do
                let temperature = current.Value.Point.Temperature
                yield current.Value

                if temperature < coldest.Value.Point.Temperature then
                    coldest <- current

                let cameBack = temperature > 2.0 * start.Temperature

                current <- if cameBack || temperature < Coldest then None else advance homotopy effort current.Value

                if current.IsNone && coldest.Value.Point.Temperature > ColdestLeap then
                    current <- leap homotopy effort coldest.Value
        }
