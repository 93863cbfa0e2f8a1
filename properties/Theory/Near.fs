/// Comparisons that say what they saw when they fail.
module Mfql.Properties.Near

open Xunit
open Mfql.Core


let atMost (bound: float) (actual: float) : unit =
    if not (actual <= bound) then
        Assert.Fail $"{actual} is above {bound}."

let within (tolerance: float) (expected: float) (actual: float) : unit =
    if not (abs (expected - actual) <= tolerance) then
        Assert.Fail $"{actual} is not within {tolerance} of {expected}."

/// Equal but for rounding.
let near (expected: float) (actual: float) : unit =
    within (1e-10 * (1.0 + abs expected)) expected actual

let allNear (expected: float[]) (actual: float[]) : unit = Array.iter2 near expected actual

/// By Hoeffding's inequality, the mean of this many independent draws from a range of this width is further than this
/// from its expectation with a probability below 10⁻⁹.
let hoeffding (draws: int) (width: float) : float =
    width * sqrt (log 2e9 / (2.0 * float draws)) + 1e-10

/// Successive draws from a random source.
let draws (count: int) (draw: Rng -> struct ('T * Rng)) (rng: Rng) : 'T[] =
    let next rng _ =
        let struct (value, rest) = draw rng
        value, rest

    [| 1..count |] |> Array.mapFold next rng |> fst

/// The share of the items that pass a test.
let share (test: 'T -> bool) (items: 'T[]) : float =
    items |> Array.averageBy (fun item -> if test item then 1.0 else 0.0)
