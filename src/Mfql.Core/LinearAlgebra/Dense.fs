namespace Mfql.Core

open System
open System.Numerics

/// Arithmetic on vectors.
[<RequireQualifiedAccess>]
module internal Dense =
    /// The share of a number that a few operations can lose: about four units in its last place.
    [<Literal>]
    let Rounding = 1e-15

    /// Numbers between 0 and 1 that follow no pattern a model is likely to have: multiples of the golden ratio.
    let irregular (count: int) : float[] =
        Array.init count (fun index -> float (index + 1) * 0.6180339887498949 % 1.0)

    let dot (first: float[]) (second: float[]) : float =
        let mutable total = 0.0

        for index in 0 .. first.Length - 1 do
            total <- total + first[index] * second[index]

        total

    let scale (factor: float) (vector: float[]) : float[] =
        let scaled = GC.AllocateUninitializedArray<float> vector.Length

        for index in 0 .. vector.Length - 1 do
            scaled[index] <- factor * vector[index]

        scaled

    /// start + factor·direction.
    let along (factor: float) (direction: float[]) (start: float[]) : float[] =
        let sum = GC.AllocateUninitializedArray<float> start.Length

        for index in 0 .. start.Length - 1 do
            sum[index] <- start[index] + factor * direction[index]

        sum

    /// Adds factor·direction to a sum, in place.
    let accumulate (factor: float) (direction: float[]) (sum: float[]) : unit =
        let factors, width = Vector<float> factor, Vector<float>.Count
        let mutable start = 0

        while start + width <= sum.Length do
            (Vector<float>(sum, start) + factors * Vector<float>(direction, start)).CopyTo(sum, start)
            start <- start + width

        for index in start .. sum.Length - 1 do
            sum[index] <- sum[index] + factor * direction[index]

    let minus (first: float[]) (second: float[]) : float[] = along -1.0 second first

    /// The largest magnitude: ‖v‖∞. It is NaN if any entry is.
    let largest (vector: float[]) : float =
        let mutable most = 0.0

        for value in vector do
            most <- Math.Max(most, abs value)

        most

    /// The sum of the magnitudes: ‖v‖₁.
    let total (vector: float[]) : float = Array.sumBy abs vector
