namespace Mfql.Core.Verification

open System
open Mfql.Core

/// How the population moves along an axis at one time.
[<NoEquality; NoComparison>]
type internal Traffic =
    {
        Population: Distribution
        Policy: Policy
        /// By state and action.
        Increment: Func<int, int, Increment>
    }

/// A state variable that diffuses. Its cell in a state is state / Stride mod Count. It has traffic at each time that has
/// a step, or the stationary traffic alone.
[<NoEquality; NoComparison>]
type internal Axis = { Stride: int; Count: int; Times: Traffic[] }

/// A way in which the chain on a grid differs from the diffusion that it stands for.
[<RequireQualifiedAccess>]
type internal Distortion =
    /// An end of the grid moves the mean by this many standard deviations.
    | CutOff of isUpper: bool * displacement: float
    /// One step changes the drift by this share of itself: κ·Δt, for a drift of slope ±κ.
    | LongStep of stiffness: float
    /// The cells are so wide that a step has this multiple of its variance.
    | WrongVariance of ratio: float
    /// The cells are so wide that rounding loses this share of the drift.
    | LostDrift of share: float

/// Finds where a grid or a time step distorts a diffusion, for the population and the policy of a solution. All lengths
/// are in cells and all times in steps, so no test depends on the units.
[<RequireQualifiedAccess>]
module internal Discretisation =
    /// A normal law that is cut off 2.3 deviations from its mean is displaced by this many, and loses 7% of its variance.
    [<Literal>]
    let private MostDisplacement = 0.03

    /// Euler's method multiplies the stationary variance by 1/(1 − κ·Δt/2), which is 1.18 here.
    [<Literal>]
    let private MostStiffness = 0.3

    /// From here on Euler's method is unstable, and throws the population at the ends of any grid.
    [<Literal>]
    let private Unstable = 2.0

    /// Every scheme bends a step a little. It may do so by this factor, in the variance or the drift.
    [<Literal>]
    let private MostFactor = 2.0

    /// A cell so far from both ends of a grid twice as long that no step from it is stopped.
    [<Literal>]
    let private Open = 500_000_000

    /// The mean of a function of a step's length, on a grid without ends.
    let private free (scheme: Scheme) (step: Increment) (measure: float -> float) : float =
        (if scheme = Scheme.Rounded then Diffusion.rounded else Diffusion.moment) (2 * Open) Open step
        |> Array.sumBy (fun successor -> successor.Probability * measure (float (successor.Next - Open)))

    let private cellOf (axis: Axis) (state: int) : int = state / axis.Stride % axis.Count

    /// The mean of a function of the increment at a state, under the policy.
    let private atState (traffic: Traffic) (state: int) (measure: Increment -> float) : float =
        let mutable total = 0.0

        for action in 0 .. traffic.Policy.ActionCount - 1 do
            if traffic.Policy[state, action] > 0.0 then
                total <- total + traffic.Policy[state, action] * measure (traffic.Increment.Invoke(state, action))

        total

    /// The mean of a function of the state over the population. It is not asked about empty states.
    let private overStates (traffic: Traffic) (measure: int -> float) : float =
        traffic.Population
        |> Distribution.expect (fun state -> if traffic.Population[state] > 0.0 then measure state else 0.0)

    let private overSteps (traffic: Traffic) (measure: Increment -> float) : float =
        overStates traffic (fun state -> atState traffic state measure)

    /// The population's standard deviation, but at least a cell.
    let private deviation (axis: Axis) (traffic: Traffic) : float =
        let mean = overStates traffic (cellOf axis >> float)
        sqrt (max 1.0 (overStates traffic (fun state -> pown (float (cellOf axis state) - mean) 2)))

    /// How far an end has moved the mean, in deviations, at the worst time. Each step it pushes agents back by what they
    /// would overshoot, and they forget a push in the time that they take to diffuse over a deviation. For a normal law
    /// at rest this is the density at the end, which is the shift of the truncated mean. Every scheme overshoots about
    /// as the moment scheme does.
    let private displacement (isStationary: bool) (axis: Axis) (isUpper: bool) : float =
        let advance (moved: float, worst: float) (traffic: Traffic) =
            let overshoot (state: int) (length: float) =
                let reached = float (cellOf axis state) + length
                max 0.0 (if isUpper then reached - float (axis.Count - 1) else -reached)

            let push =
                overStates traffic (fun state ->
                    atState traffic state (fun step -> free Scheme.Moment step (overshoot state)))

            let spread = deviation axis traffic
            let squares = overSteps traffic (fun step -> free Scheme.Moment step (fun length -> length * length))
            let fading = min 1.0 (squares / (2.0 * spread * spread))
            let moved = if isStationary && push > 0.0 then push / fading else (1.0 - fading) * moved + push
            moved, max worst (moved / spread)

        axis.Times |> Array.fold advance (0.0, 0.0) |> snd

    /// The mean slope of one variable's shift along an axis, the policy's feedback included. Its sign lets a learner's
    /// noise cancel.
    let private slope (moving: Axis) (along: Axis) : float =
        let at (traffic: Traffic) (state: int) =
            let cell = cellOf along state
            let below, above = min 1 cell, min 1 (along.Count - 1 - cell)

            let shift (cells: int) =
                atState traffic (state + cells * along.Stride) _.Shift

            (shift above - shift -below) / float (above + below)

        Array.sumBy (fun traffic -> overStates traffic (at traffic)) moving.Times
        / float (max 1 moving.Times.Length)

    /// κ·Δt for the fastest loop through a variable: its pull on itself, or on another that pulls back, as in an oscillator.
    let private stiffness (axes: Axis[]) (axis: Axis) : float =
        axes |> Array.map (fun other -> sqrt (abs (slope axis other * slope other axis))) |> Array.max

    /// What wide cells do to a step. A step that spreads over a cell or more keeps its mean and its variance.
    let private coarseness (scheme: Scheme) (times: Traffic[]) : Distortion list =
        let total (measure: Increment -> float) =
            times |> Array.sumBy (fun traffic -> overSteps traffic measure)

        let mean (step: Increment) =
            if step.Spread < 1.0 then free scheme step id else step.Shift

        let variance (step: Increment) =
            if step.Spread < 1.0 then
                free scheme step (fun length -> length * length) - pown (mean step) 2
            else
                pown step.Spread 2

        // A variable without noise has no variance to keep, and a shift of a billionth of a cell is only rounding.
        let wanted, drift = total (fun step -> pown step.Spread 2), total (fun step -> abs step.Shift)
        let ratio = if wanted > 0.0 then total variance / wanted else 1.0
        let lost = if drift > 1e-9 then total (fun step -> abs (step.Shift - mean step)) / drift else 0.0

        if lost > 1.0 / MostFactor then
            [ Distortion.LostDrift lost ]
        elif ratio > MostFactor || ratio < 1.0 / MostFactor then
            [ Distortion.WrongVariance ratio ]
        else
            []

    /// The distortions of one of a model's axes. Under Euler's scheme the state stays continuous, so the width of the
    /// cells does not bend it.
    let distortions (scheme: Scheme) (isStationary: bool) (axes: Axis[]) (axis: Axis) : Distortion list =
        let stiffness = stiffness axes axis

        [ if stiffness > MostStiffness then
              Distortion.LongStep stiffness
          if stiffness < Unstable then
              for isUpper in [ false; true ] do
                  let moved = displacement isStationary axis isUpper

                  if moved > MostDisplacement then
                      Distortion.CutOff(isUpper, moved)

              if scheme <> Scheme.Euler then
                  yield! coarseness scheme axis.Times ]
