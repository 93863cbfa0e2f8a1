/// Grids for continuous variables: uneven ones, the chain of an AR(1) process, and the split of a value between points.
[<RequireQualifiedAccess>]
module Mfql.Core.Grid

open System

/// low + (high − low)·uᵖ for so many evenly spaced u from 0 to 1. A power above 1 crowds the points at the low end.
let spaced (low: float) (high: float) (points: int) (power: float) : float[] =
    Check.atLeast 2 "The number of points" points
    Check.positive "The power" power

    Array.init points (fun point ->
        if point = points - 1 then
            high
        else
            low + (high - low) * (float point / float (points - 1)) ** power)

/// Rouwenhorst's chain for an AR(1) process with this persistence, stationary standard deviation and mean: its points,
/// and a row of probabilities for each. It matches those three exactly, at any number of points above 1.
let rouwenhorst (points: int) (persistence: float) (deviation: float) (mean: float) : float[] * float[][] =
    Check.atLeast 1 "The number of points" points
    Check.positive "The deviation" deviation

    if not (abs persistence < 1.0) then
        Check.refuse $"The persistence must be above −1 and below 1, but is {persistence}."

    // Point i has i of n − 1 independent switches on, and each switch flips with the same chance.
    let switches, flips = points - 1, (1.0 - persistence) / 2.0

    let row (point: int) =
        let law = Array.zeroCreate points
        law[0] <- 1.0

        for switch in 0 .. switches - 1 do
            let on, off = if switch < point then 1.0 - flips, flips else flips, 1.0 - flips

            for count in switch + 1 .. -1 .. 0 do
                law[count] <- off * law[count] + (if count > 0 then on * law[count - 1] else 0.0)

        law

    Array.init points (fun point -> mean + deviation * float (2 * point - switches) / sqrt (float (max 1 switches))),
    Array.init points row

/// Splits a value between two neighbours among rising points, keeping its mean: the lower one's index, and the share of
/// the upper. A value past an end goes wholly to that end.
let split (rising: float[]) (value: float) : struct (int * float) =
    if Double.IsNaN value then
        Check.refuse "The value to split is not a number."

    match Array.BinarySearch(rising, value) with
    | found when found >= 0 -> struct (found, 0.0)
    | missed when ~~~missed = 0 || ~~~missed = rising.Length -> struct (max 0 (~~~missed - 1), 0.0)
    | missed ->
        let lower = ~~~missed - 1
        struct (lower, (value - rising[lower]) / (rising[lower + 1] - rising[lower]))
