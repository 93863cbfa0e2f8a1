namespace Mfql.Core.Verification

open Mfql.Core

/// One sample on which a model is checked: a time and two populations.
[<NoEquality; NoComparison>]
type internal Case =
    {
        Time: int
        First: Distribution
        Second: Distribution
        /// The source of whatever else a check draws. Shrinking leaves it alone.
        Rng: Rng
    }

/// Draws cases, and makes them simpler.
[<RequireQualifiedAccess>]
module internal Case =
    /// Uniform numbers between 0 and 1.
    let uniforms (count: int) (rng: Rng) : float[] =
        let draw (rng: Rng) _ =
            let struct (value, rest) = Rng.uniform rng
            value, rest

        Array.zeroCreate<byte> count |> Array.mapFold draw rng |> fst

    /// Independent sources, without end.
    let sources (rng: Rng) : Rng seq =
        rng
        |> Seq.unfold (fun rng ->
            let struct (own, rest) = Rng.split rng
            Some(own, rest))

    /// The item at a fraction of the way through some.
    let pick (fraction: float) (items: 'T[]) : 'T =
        items[int (fraction * float items.Length)]

    /// The population a share of the way from the first to the second.
    let between (share: float) (case: Case) : Distribution =
        Distribution(
            Array.map2 (fun first second -> (1.0 - share) * first + share * second) case.First.Masses case.Second.Masses
        )

    /// Faults hide in the corners of the simplex, so three populations in four sit on a few states.
    let private population (count: int) (rng: Rng) : Distribution =
        let draws = uniforms (count + 7) rng

        match pick draws[0] [| 1; 2; 3; 0 |] with
        | 0 -> Distribution.ofWeights (draws |> Seq.skip 7 |> Seq.map (log >> (~-)))
        | atoms ->
            let weights = Array.zeroCreate count

            for atom in 1..atoms do
                weights[int (draws[atom] * float count)] <- draws[atom + 3]

            Distribution.ofWeights weights

    /// The initial and the uniform population, and those that make each mean least and greatest.
    let private landmarks (frame: Frame) : Distribution[] =
        let states = [| 0 .. frame.StateCount - 1 |]

        [| frame.Initial
           Distribution.uniform frame.StateCount
           for feature in frame.Features do
               Distribution.point frame.StateCount (Array.minBy (Array.get feature) states)
               Distribution.point frame.StateCount (Array.maxBy (Array.get feature) states) |]

    /// A prime stride visits every time, in a scattered order.
    [<Literal>]
    let private Scatter = 2654435761L

    /// Cases without end: first the landmarks, then random ones. Times cover the horizon in turn, from both ends first.
    let sample (frame: Frame) (horizon: int) (rng: Rng) : Case seq =
        let known = landmarks frame

        let case (index: int) (rng: Rng) =
            let parts = sources rng |> Seq.take 3 |> Array.ofSeq

            { Time =
                if index = 1 then
                    0
                else
                    int ((int64 horizon + int64 index * Scatter) % int64 (horizon + 1))
              First = if index < known.Length then known[index] else population frame.StateCount parts[0]
              Second = population frame.StateCount parts[1]
              Rng = parts[2] }

        Seq.mapi case (sources rng)

    /// Populations on fewer states, and then the one with equal masses on the same states.
    let private simpler (population: Distribution) : Distribution seq =
        let support = [| 0 .. population.Count - 1 |] |> Array.filter (fun state -> population[state] > 0.0)

        let on (states: int[]) (weight: int -> float) =
            let weights = Array.zeroCreate population.Count
            states |> Array.iter (fun state -> weights[state] <- weight state)
            Distribution.ofWeights weights

        seq {
            if support.Length > 1 then
                let pieces = Array.splitInto 8 support

                for states in Seq.append pieces (pieces |> Seq.map (fun piece -> Array.except piece support)) do
                    on states (fun state -> population[state])

            if support |> Array.exists (fun state -> population[state] <> population[support[0]]) then
                on support (fun _ -> 1.0)
        }

    /// Simpler cases, the simplest first. Every chain of them ends.
    let shrink (case: Case) : Case seq =
        seq {
            for time in List.distinct [ 0; case.Time / 2; case.Time * 7 / 8 ] do
                if time < case.Time then
                    yield { case with Time = time }

            for first in simpler case.First -> { case with First = first }
            for second in simpler case.Second -> { case with Second = second }
        }
