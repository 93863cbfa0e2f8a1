namespace Mfql.Core.Verification

open System
open Mfql.Core

/// One sample on which a model is checked: a time, two populations, how they act, and any prices.
[<NoEquality; NoComparison>]
type internal Case =
    {
        Time: int
        First: Distribution
        Second: Distribution
        /// The action that each population takes in each state. Both are empty unless a mean reads the action.
        FirstActions: int[]
        SecondActions: int[]
        /// The values of the unknowns, which are the same for both populations.
        Unknowns: float[]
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

    /// The mean fields of the two populations.
    let fields (frame: Frame) (case: Case) : MeanField * MeanField =
        let field (population: Distribution) (actions: int[]) =
            let policy = Array.zeroCreate (actions.Length * frame.ActionCount)
            actions |> Array.iteri (fun state action -> policy[state * frame.ActionCount + action] <- 1.0)
            Frame.field case.Time population.Masses policy case.Unknowns frame

        field case.First case.FirstActions, field case.Second case.SecondActions

    /// The mean field a share of the way from one to another. Means are linear in the joint law of state and action.
    let between (share: float) (first: MeanField, second: MeanField) : MeanField =
        let mix =
            Array.map2 (fun (low: float) (high: float) ->
                if low = high then low else (1.0 - share) * low + share * high)

        let masses = mix first.Masses second.Masses

        { first with
            Aggregates = mix first.Aggregates second.Aggregates
            Masses = masses
            Densities = masses }

    /// The ℓ¹ distance between the two populations: between their joint laws, where a mean reads the action.
    let distance (case: Case) : float =
        let gap (state: int) (first: float) (second: float) =
            if case.FirstActions.Length > 0 && case.FirstActions[state] <> case.SecondActions[state] then
                first + second
            else
                abs (first - second)

        Array.sum (Array.mapi2 gap case.First.Masses case.Second.Masses)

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

    /// An action for each state: half the time those that make a mean least or greatest, and otherwise random ones.
    let private actions (frame: Frame) (time: int) (rng: Rng) : int[] =
        match frame.Means |> Array.filter _.ReadsAction with
        | [||] -> [||]
        | means ->
            let draws = uniforms (frame.StateCount + 2) rng
            let weights, sign = (pick draws[0] means).Weights time, pick draws[1] [| 1.0; -1.0; 0.0; 0.0 |]

            frame.Choices
            |> Array.mapi (fun state choices ->
                if sign = 0.0 then
                    pick draws[state + 2] choices
                else
                    choices |> Array.minBy (fun action -> sign * weights[state, action]))

    /// A value for each unknown: half the time an end of its range, and otherwise one in between.
    let private unknowns (frame: Frame) (rng: Rng) : float[] =
        uniforms frame.Unknowns.Length rng
        |> Array.map2
            (fun (unknown: Unknown) draw ->
                Math.Clamp(unknown.Low + (2.0 * draw - 0.5) * (unknown.High - unknown.Low), unknown.Low, unknown.High))
            frame.Unknowns

    /// A prime stride visits every time, in a scattered order.
    [<Literal>]
    let private Scatter = 2654435761L

    /// Cases without end: first the landmarks, then random ones. Times cover the horizon in turn, from both ends first.
    let sample (frame: Frame) (horizon: int) (rng: Rng) : Case seq =
        let known = landmarks frame

        let case (index: int) (rng: Rng) =
            let parts = sources rng |> Seq.take 6 |> Array.ofSeq

            let time =
                if index = 1 then
                    0
                else
                    int ((int64 horizon + int64 index * Scatter) % int64 (horizon + 1))

            { Time = time
              First = if index < known.Length then known[index] else population frame.StateCount parts[0]
              Second = population frame.StateCount parts[1]
              FirstActions = actions frame time parts[3]
              SecondActions = actions frame time parts[4]
              Unknowns = unknowns frame parts[5]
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
