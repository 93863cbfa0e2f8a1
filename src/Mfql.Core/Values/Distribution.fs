namespace Mfql.Core

open System

/// A probability distribution over the states 0 … Count − 1: the paper's μ.
[<Sealed>]
type Distribution internal (masses: float[]) =
    member internal _.Masses: float[] = masses

    /// The number of states.
    member _.Count: int = masses.Length

    /// The mass at a state.
    member _.Item
        with get (state: int): float = masses[state]

    override _.ToString() = $"%A{masses}"

/// Makes, measures and samples distributions.
[<RequireQualifiedAccess>]
module Distribution =
    /// The distribution proportional to some non-negative weights.
    let ofWeights (weights: float seq) : Distribution =
        let copy = Array.ofSeq weights

        match copy |> Array.tryFindIndex (fun weight -> not (weight >= 0.0 && Double.IsFinite weight)) with
        | Some state ->
            Check.refuse $"The weight of state {state} must be finite and not negative, but is {copy[state]}."
        | None ->
            let total = Array.sum copy
            Check.positive "The sum of a distribution's weights" total
            Distribution(copy |> Array.map (fun weight -> weight / total))

    /// The distribution with these masses, which must sum to 1.
    let ofMasses (masses: float seq) : Distribution =
        let copy = Array.ofSeq masses
        let distribution = ofWeights copy

        if abs (Array.sum copy - 1.0) > Check.MassTolerance then
            Check.refuse $"A distribution's masses must sum to 1, but sum to {Array.sum copy}."

        distribution

    /// Equal mass on each of count states.
    let uniform (count: int) : Distribution =
        Check.atLeast 1 "The number of states" count
        Distribution(Array.create count (1.0 / float count))

    /// All mass on one of count states: δ(state).
    let point (count: int) (state: int) : Distribution =
        ofWeights (Seq.init count (fun other -> if other = state then 1.0 else 0.0))

    /// A copy of the masses.
    let toArray (distribution: Distribution) : float[] = Array.copy distribution.Masses

    /// Σ value(x)·μ(x).
    let expect (value: int -> float) (distribution: Distribution) : float =
        let mutable total = 0.0

        for state in 0 .. distribution.Count - 1 do
            total <- total + value state * distribution[state]

        total

    /// The ℓ¹ distance, which the paper calls total variation.
    let distance (first: Distribution) (second: Distribution) : float =
        Check.length first.Count "The second distribution" second.Count
        Array.fold2 (fun total left right -> total + abs (left - right)) 0.0 first.Masses second.Masses

    /// μ + ρ·(δ(state) − μ), for a rate ρ in [0, 1].
    let towards (state: int) (rate: float) (distribution: Distribution) : Distribution =
        Check.probability "The rate" rate
        let masses = distribution.Masses |> Array.map (fun mass -> (1.0 - rate) * mass)
        masses[state] <- masses[state] + rate
        Distribution masses

    /// The first index at which the running sum of the probabilities passes the level.
    /// Should rounding leave the sum short, it is the last index with any probability.
    let inline internal invert (count: int) ([<InlineIfLambda>] probability: int -> float) (level: float) : int =
        let mutable chosen = 0
        let mutable index = 0
        let mutable sum = 0.0

        while index < count && sum <= level do
            if probability index > 0.0 then
                chosen <- index
                sum <- sum + probability index

            index <- index + 1

        chosen

    /// Draws a state.
    let sample (distribution: Distribution) (rng: Rng) : struct (int * Rng) =
        let struct (level, rest) = Rng.uniform rng
        struct (invert distribution.Count (fun state -> distribution[state]) level, rest)
