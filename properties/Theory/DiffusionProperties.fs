/// The three ways to put a diffusion on a grid.
module Mfql.Properties.DiffusionProperties

open Xunit
open FsCheck
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties.Near

/// Shifts and spreads from a fraction of a cell to several cells, so that v falls on both sides of 1.
let private increment (shift: int) (spread: int) (wide: bool) : Increment =
    let unit = if wide then 0.13 else 0.0125

    { Shift = float (shift % 60) * unit; Spread = float (spread % 60) * unit }

let private expect (value: float -> float) (successors: Successor[]) : float =
    successors |> Array.sumBy (fun next -> next.Probability * value (float next.Next))

[<Property(MaxTest = 500)>]
let ``away from the ends, the moment scheme has the mean, and the variance that the grid allows``
    shift
    (NonNegativeInt spread)
    wide
    =
    let step = increment shift spread wide
    let successors = Diffusion.moment 201 100 step
    // A law on whole numbers whose mean has the fractional part θ has a variance of at least θ(1 − θ).
    let part = step.Shift - floor step.Shift
    near (100.0 + step.Shift) (expect id successors)

    near
        (max (step.Spread ** 2.0) (part * (1.0 - part)))
        (expect (fun cell -> (cell - 100.0 - step.Shift) ** 2.0) successors)

[<Property(MaxTest = 500)>]
let ``on any grid, both kernels are distributions``
    (PositiveInt count)
    (NonNegativeInt cell)
    shift
    (NonNegativeInt spread)
    wide
    =
    for scheme in [ Diffusion.moment; Diffusion.rounded ] do
        let successors = scheme count (cell % count) (increment shift spread wide)

        Assert.True(
            successors
            |> Array.forall (fun next -> next.Probability >= 0.0 && next.Next >= 0 && next.Next < count)
        )

        near 1.0 (expect (fun _ -> 1.0) successors)

[<Property>]
let ``the rounded scheme has the normal law's mass up to each cell's edge``
    shift
    (PositiveInt spread)
    wide
    (edge: int)
    =
    let step = increment shift (1 + spread % 59) wide
    let level = 100.5 + float (edge % 5)

    let below = Diffusion.rounded 201 100 step |> expect (fun cell -> if cell < level then 1.0 else 0.0)

    near (MathNet.Numerics.Distributions.Normal.CDF(100.0 + step.Shift, step.Spread, level)) below

[<Property>]
let ``an Euler step moves by the increment, and stays on the grid`` shift (NonNegativeInt spread) wide (normal: int) =
    let step, draw = increment shift spread wide, float normal / 30.0
    let struct (cell, offset) = Diffusion.euler 11 5 0.25 step draw
    near (5.25 + step.Shift + step.Spread * draw |> max -0.5 |> min 10.5) (float cell + offset)
    Assert.InRange(cell, 0, 10)
    atMost 0.5 (abs offset)

[<Fact>]
let ``an increment is measured in cells`` () =
    let step = Diffusion.increment -1.0 0.3 0.01 0.1
    near -0.1 step.Shift
    near 0.3 step.Spread
