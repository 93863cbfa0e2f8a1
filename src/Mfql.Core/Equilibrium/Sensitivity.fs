namespace Mfql.Core

open System

/// One way in which a model sees the population.
[<RequireQualifiedAccess>]
type internal Channel =
    | Mean of index: int
    | Mass of state: int
    /// The density. Each agent sees only its own, so all can be nudged at once, each in proportion to itself.
    | Density

/// A model tabulated against one population, with the policy and the next value that derivatives are taken for.
[<NoEquality; NoComparison>]
type internal Snapshot =
    {
        Model: Model
        Time: int
        Masses: float[]
        Means: float[]
        Policy: Policy
        /// The next value, already discounted: γU.
        Future: float[]
        Costs: float[]
        Kernel: Kernel
        Chain: Chain
    }

/// How a snapshot changes along one channel. For the density, the unit is the density itself: μ(x)·∂/∂μ(x).
[<NoEquality; NoComparison>]
type internal Slope =
    {
        Channel: Channel
        /// ∂Q for each state and action, where Q = f + γPU. It is 0 at forbidden actions.
        Q: float[]
        /// ∂Pᵖ, unless the kernel is fixed.
        Moves: Sparse option
        /// Σₐ π·∂²Q for each state.
        Curvature: float[]
        /// A nudge that the model accepts, and the change in Σₐ π·Q that it brings at each state.
        Nudge: float * float[]
    }

/// Derivatives of a model in what it sees of the population, by finite differences.
///
/// A nudge is a small part of the distance to the edge of the channel's range, so log(density) and √mean are as accurate
/// near 0 as anywhere. At the edge itself, or where the model refuses a nudge, the differences are one-sided.
[<RequireQualifiedAccess>]
module internal Sensitivity =
    /// The channels that all agents see alike. Each is a sum Σ φ(x)·μ(x).
    let shared (frame: Frame) : Channel[] =
        let masses = if frame.Sight.IsEverything then frame.StateCount else 0
        Array.append (Array.init frame.MeanCount Channel.Mean) (Array.init masses Channel.Mass)

    /// The shared channels, and then the density if the model sees it.
    let channels (frame: Frame) : Channel[] =
        Array.append (shared frame) (if frame.Sight.IsMeans then [||] else [| Channel.Density |])

    /// φ, with a row for each shared channel.
    let features (frame: Frame) : Sparse =
        Sparse.ofRows (shared frame).Length frame.StateCount frame.StateCount (fun index row ->
            if index < frame.MeanCount then
                frame.Features[index] |> Array.iteri (fun state value -> row.Add(state, value))
            else
                row.Add(index - frame.MeanCount, 1.0))

    /// The snapshot of a model whose costs and kernel against the population are at hand.
    let ofTables
        (time: int)
        (population: Distribution)
        (policy: Policy)
        (future: float[])
        (costs: QTable)
        (kernel: Kernel)
        (model: Model)
        : Snapshot =
        { Model = model
          Time = time
          Masses = population.Masses
          Means = Frame.means population model.Frame
          Policy = policy
          Future = future
          Costs = costs.Entries
          Kernel = kernel
          Chain = Chain.ofPolicy policy kernel }

    /// The snapshot of a model without a horizon.
    let snapshot (population: Distribution) (policy: Policy) (future: float[]) (model: Model) : Snapshot =
        let crowd = Frame.observe population model.Frame
        let kernel = Model.kernel crowd model
        ofTables 0 population policy future (Model.costs crowd model) kernel model

    /// What each state sees when some channels are nudged.
    let private nudged (nudges: (Channel * float) list) (at: Snapshot) : int -> Crowd =
        let frame = at.Model.Frame
        let means = Array.copy at.Means

        let masses = if frame.Sight.IsEverything then Array.copy at.Masses else at.Masses

        let growth = nudges |> List.sumBy (fun (channel, size) -> if channel.IsDensity then size else 0.0)

        for channel, size in nudges do
            match channel with
            | Channel.Mean index -> means[index] <- means[index] + size
            | Channel.Mass state -> masses[state] <- masses[state] + size
            | Channel.Density -> ()

        fun state ->
            let seen = (Frame.fieldOf at.Time means masses frame).Crowd state

            if frame.Sight.IsMeans then
                seen
            else
                { seen with OwnMass = at.Masses[state] * (1.0 + growth) }

    /// The change in Q when some channels are nudged, and the change in Pᵖ unless the kernel is fixed.
    let private change (nudges: (Channel * float) list) (at: Snapshot) : float[] * Sparse option =
        let frame, crowd = at.Model.Frame, nudged nudges at
        let changes = (Model.costs crowd at.Model).Entries

        for pair in 0 .. changes.Length - 1 do
            changes[pair] <- if Double.IsFinite changes[pair] then changes[pair] - at.Costs[pair] else 0.0

        // The nudged kernel is used as it is read, and never stored.
        let addMoves (state: int) (moves: RowBuilder) =
            let seen = crowd state

            for action in frame.Choices[state] do
                let pair = state * frame.ActionCount + action
                let mutable expected = 0.0

                for successor in Model.successors state action seen at.Model do
                    if not (successor.Probability >= 0.0) then
                        invalidOp $"State {state} and action {action} have the probability {successor.Probability}."

                    expected <- expected + successor.Probability * at.Future[successor.Next]
                    moves.Add(successor.Next, at.Policy.Probabilities[pair] * successor.Probability)

                changes[pair] <- changes[pair] + (expected - Kernel.expect at.Future state action at.Kernel)

            moves.AddRow(at.Chain.Moves, state, -1.0)

        if at.Model.Dynamics.IsFixed then
            changes, None
        else
            changes, Some(Sparse.ofRows frame.StateCount frame.StateCount (Sparse.entryCount at.Chain.Moves) addMoves)

    /// The size of a nudge, and the room below and above. The size is a power of 2, so adding it rounds nothing.
    let private reach (channel: Channel) (at: Snapshot) : float * float * float =
        let within (low: float) (high: float) (value: float) (spread: float) =
            let range = if high > low then high - low else max 1.0 (abs value)
            let length = min (min (value - low) (high - value)) (max spread (range / 64.0))
            let size = max (length / 512.0) (max (2e-7 * range) (1e-12 * abs value))
            Math.ScaleB(1.0, Math.ILogB size), value - low, high - value

        match channel with
        | Channel.Density -> 1.0 / 1024.0, 1.0, 1.0 / Array.max at.Masses - 1.0
        | Channel.Mass state -> within 0.0 1.0 at.Masses[state] 1.0
        | Channel.Mean index ->
            let feature, mean = at.Model.Frame.Features[index], at.Means[index]

            let variance = Dense.dot at.Masses (feature |> Array.map (fun value -> (value - mean) * (value - mean)))

            within (Array.min feature) (Array.max feature) mean (sqrt variance)

    /// The weights of the changes at some offsets in the first and the second derivative, at 0, of the polynomial
    /// through them.
    let private weights (offsets: float list) (offset: float) : float * float =
        let others = offsets |> List.filter ((<>) offset)

        let first = others |> List.fold (fun product other -> product * other / (other - offset)) (1.0 / offset)

        first, -2.0 * first * List.sumBy (fun other -> 1.0 / other) others

    let private differences (channel: Channel) (at: Snapshot) (offsets: float list) : Slope =
        let count = at.Masses.Length
        let q, curvature = Array.zeroCreate at.Costs.Length, Array.zeroCreate count

        let read (offset: float) =
            let first, second = weights offsets offset
            let changes, moves = change [ channel, offset ] at
            let mean = Chain.average at.Policy changes
            Dense.accumulate first changes q
            Dense.accumulate second mean curvature
            (offset, mean), moves |> Option.map (fun matrix -> first, matrix)

        let nudges, moves = offsets |> List.map read |> List.unzip

        let combine (terms: (float * Sparse) list) =
            Sparse.ofRows count count (Sparse.entryCount at.Chain.Moves) (fun state row ->
                for weight, matrix in terms do
                    row.AddRow(matrix, state, weight))

        { Channel = channel
          Q = q
          Moves = moves.Head |> Option.map (fun _ -> combine (List.choose id moves))
          Curvature = curvature
          Nudge = nudges.Head }

    /// The slope along a channel, from 1, 2 or 4 nudged tabulations. Its error is of that order in the nudge.
    let slope (points: int) (at: Snapshot) (channel: Channel) : Slope =
        let usual, below, above = reach channel at
        let size = if points = 1 then usual / 1024.0 else usual

        let stencil (step: float) (multiples: float list) =
            multiples |> List.truncate points |> List.map ((*) step)

        let oneSided (step: float) = stencil step [ 1.0; 2.0; 3.0; 4.0 ]
        let inward = if above >= below then size else -size

        // Means can bound one another, as shares that add up to at most 1 do, and only the model knows how.
        let rec firstAccepted (stencils: float list list) =
            try
                differences channel at stencils.Head
            with error when not (stencils.Tail.IsEmpty || error :? OperationCanceledException) ->
                firstAccepted stencils.Tail

        firstAccepted
            [ if points > 1 && min below above >= 2.0 * size then
                  stencil size [ 1.0; -1.0; 2.0; -2.0 ]
              oneSided inward
              oneSided -inward
              oneSided (inward / 4096.0) ]

    /// Σₐ π·∂²Q for each state, across two channels. It only steers Newton's method, so it is 0 where the model refuses.
    let private crossed (at: Snapshot) (first: Slope) (second: Slope) : float[] =
        let (firstSize, firstChange), (secondSize, secondChange) = first.Nudge, second.Nudge

        try
            let both, _ = change [ first.Channel, firstSize; second.Channel, secondSize ] at

            let excess = Dense.minus (Dense.minus (Chain.average at.Policy both) firstChange) secondChange

            Dense.scale (1.0 / (firstSize * secondSize)) excess
        with error when not (error :? OperationCanceledException) ->
            Array.zeroCreate at.Masses.Length

    /// Σₐ π·∂²Q for each state, across any two of some slopes, by their places. Each pair is tabulated once.
    let curvatures (at: Snapshot) (slopes: Slope[]) : int -> int -> float[] =
        let below =
            slopes
            |> Array.mapi (fun first slope -> Array.init first (fun second -> crossed at slope slopes[second]))

        fun first second ->
            if first = second then
                slopes[first].Curvature
            else
                below[max first second][min first second]
