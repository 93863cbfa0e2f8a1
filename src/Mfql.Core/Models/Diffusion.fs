namespace Mfql.Core

open System
open MathNet.Numerics

/// One time step of dX = drift·dt + volatility·dW on an even grid, measured in cells.
[<Struct>]
type Increment =
    {
        /// drift·Δt / Δx.
        Shift: float
        /// volatility·√Δt / Δx.
        Spread: float
    }

/// Three ways to put a diffusion on a grid (4.2 and B.2). The cells are 0 … count − 1.
[<RequireQualifiedAccess>]
module Diffusion =
    /// The increment of a diffusion over a time step, on a grid with this spacing.
    let increment (drift: float) (volatility: float) (timeStep: float) (spacing: float) : Increment =
        { Shift = drift * timeStep / spacing; Spread = abs volatility * sqrt timeStep / spacing }

    let private clamp (count: int) (cell: float) : int =
        int (Math.Clamp(cell, 0.0, float (count - 1)))

    /// Passes each successor of the moment scheme to a function, without allocating.
    let internal iterMoment (count: int) (cell: int) (step: Increment) (add: Action<int, float>) : unit =
        let variance = step.Spread * step.Spread
        let second = max (variance + step.Shift * step.Shift) (abs step.Shift)

        if second <= 1.0 + 1e-12 then
            add.Invoke(min (cell + 1) (count - 1), (second + step.Shift) / 2.0)
            add.Invoke(max (cell - 1) 0, (second - step.Shift) / 2.0)
            add.Invoke(cell, max 0.0 (1.0 - second))
        else
            // The shift is split between the two cells around it, which brings some variance. Even jumps of two
            // neighbouring lengths bring the rest; they are at least √3 deviations long, as a normal law's kurtosis asks.
            let whole = floor step.Shift
            let part = step.Shift - whole
            let missing = max 0.0 (variance - part * (1.0 - part))
            let long = max 1.0 (ceil (sqrt (3.0 * missing)))
            let short = long - 1.0
            let chance = missing / (long * long + short * short) / 2.0

            for side in 0..1 do
                let weight = if side = 0 then 1.0 - part else part
                let centre = float cell + whole + float side
                add.Invoke(clamp count (centre + long), weight * chance)
                add.Invoke(clamp count (centre + short), weight * chance)
                add.Invoke(clamp count (centre - short), weight * chance)
                add.Invoke(clamp count (centre - long), weight * chance)
                add.Invoke(clamp count centre, weight * max 0.0 (1.0 - 4.0 * chance))

    /// A normal law has less than 1e-16 of its mass past this many deviations on one side.
    [<Literal>]
    let private Reach = 8.3

    /// Passes each successor of the rounded scheme to a function, without allocating.
    let internal iterRounded (count: int) (cell: int) (step: Increment) (add: Action<int, float>) : unit =
        let centre = float cell + step.Shift
        let last = clamp count (floor (centre + Reach * step.Spread + 0.5))
        let mutable below = 0.0

        for target in clamp count (floor (centre - Reach * step.Spread + 0.5)) .. last - 1 do
            let upTo = SpecialFunctions.Erfc((centre - float target - 0.5) / (step.Spread * sqrt 2.0)) / 2.0

            add.Invoke(target, max 0.0 (upTo - below))
            below <- upTo

        add.Invoke(last, 1.0 - below)

    let private collect (iterate: Action<int, float> -> unit) : Successor[] =
        let found = ResizeArray<Successor>()

        iterate (Action<int, float>(fun next probability -> found.Add { Next = next; Probability = probability }))

        found.ToArray()

    /// The chain that matches the increment's mean and second moment v: up (v + shift)/2, down (v − shift)/2, else stay.
    /// Where v > 1 it spreads over more cells. A variance too small for the grid is raised to the least that it allows,
    /// and a step past an end stops there.
    let moment (count: int) (cell: int) (step: Increment) : Successor[] = collect (iterMoment count cell step)

    /// The normal law of the increment, integrated over each cell, with its tails in the end cells.
    let rounded (count: int) (cell: int) (step: Increment) : Successor[] = collect (iterRounded count cell step)

    /// One Euler step from an offset within a cell, given a standard normal draw: the new cell and the offset within it.
    /// The position stays between the outer edges of the end cells.
    let euler (count: int) (cell: int) (offset: float) (step: Increment) (normal: float) : struct (int * float) =
        let moved = Math.Clamp(float cell + offset + step.Shift + step.Spread * normal, -0.5, float count - 0.5)

        let next = clamp count (floor (moved + 0.5))
        struct (next, moved - float next)
