namespace Mfql.Core

/// One direction in which the population is nudged: to μ ± Reach·ν·ψ, where ψ is a combination of the sums that all
/// agents see. The ψ of different axes are orthonormal under ν, so a nudge moves the mean of its own ψ alone.
[<NoEquality; NoComparison>]
type internal Axis =
    {
        /// ψ, as a weight on each sum.
        Weights: float[]
        /// Reach·ν·ψ at each state.
        Shift: float[]
        Reach: float
    }

/// The populations that a simulator is shown: a centre, and a step each way along each axis and in the density.
[<NoEquality; NoComparison>]
type internal Stencil =
    {
        Frame: Frame
        Centre: Distribution
        /// The sums that all agents see at the centre: the means, and then any masses.
        Sums: float[]
        Axes: Axis[]
        /// The factor by which each state's density is nudged. It is empty unless the density is seen apart from the masses.
        Ratios: float[]
    }

    /// The number of axes, and one more for the density.
    member stencil.Channels: int = stencil.Axes.Length + min 1 stencil.Ratios.Length

/// Makes stencils. Means are nudged only through true distributions, so a model that relies on how its means bound one
/// another is never shown impossible ones.
[<RequireQualifiedAccess>]
module internal Stencil =
    let private seesDensityApart (frame: Frame) : bool =
        frame.Sight.IsDensity && frame.StateCount > 1

    /// The number of sums that all agents see alike: the means, and then any masses.
    let private sumCount (frame: Frame) : int =
        frame.MeanCount + (if frame.Sight.IsEverything then frame.StateCount else 0)

    /// φ, with a row for each of those sums.
    let private featuresOf (frame: Frame) : Sparse =
        Sparse.ofRows (sumCount frame) frame.StateCount frame.StateCount (fun index row ->
            if index < frame.MeanCount then
                frame.Features[index] |> Array.iteri (fun state value -> row.Add(state, value))
            else
                row.Add(index - frame.MeanCount, 1.0))

    /// The most channels that a stencil can have.
    let mostChannels (frame: Frame) : int =
        min (sumCount frame) (frame.StateCount - 1)
        + (if seesDensityApart frame then 1 else 0)

    /// Gram–Schmidt, on functions given both as weights on the sums and by state. A sum that is constant, or that
    /// follows from the earlier ones, adds nothing.
    let private extend
        (masses: float[])
        (basis: (float[] * float[]) list)
        (weights: float[], feature: float[])
        : (float[] * float[]) list =
        let inner (first: float[]) (second: float[]) =
            Dense.dot masses (Array.map2 (*) first second)

        let mean = Dense.dot masses feature
        let centred = feature |> Array.map (fun value -> value - mean)

        let remove (weights: float[], shape: float[]) (otherWeights: float[], other: float[]) =
            let overlap = inner shape other
            Dense.along -overlap otherWeights weights, Dense.along -overlap other shape

        let weights, shape = List.fold remove (weights, centred) basis
        let size = sqrt (inner shape shape)

        if
            size > 1e-6 * sqrt (inner centred centred)
            && Array.max feature > Array.min feature
            && basis.Length < masses.Length - 1
        then
            basis @ [ Dense.scale (1.0 / size) weights, Dense.scale (1.0 / size) shape ]
        else
            basis

    /// The stencil around a population with mass everywhere. No nudge changes a mass by more than the share of itself.
    /// With ν = μ the farthest state would keep every nudge tiny, so ν discounts states by how far out they lie.
    let around (share: float) (centre: Distribution) (frame: Frame) : Stencil =
        let features = featuresOf frame

        let feature (index: int) =
            let weights = Array.init features.Height (fun other -> if other = index then 1.0 else 0.0)
            weights, Sparse.timesLeft weights features

        let basisUnder (masses: float[]) =
            List.init features.Height feature |> List.fold (extend masses) []

        let plain = basisUnder centre.Masses

        let leverage (state: int) =
            plain |> List.sumBy (fun (_, shape) -> shape[state] * shape[state])

        let discounted =
            centre.Masses
            |> Array.mapi (fun state mass -> mass / sqrt (1.0 + leverage state))
            |> Distribution.ofWeights

        let axis (weights: float[], shape: float[]) =
            let direction = Array.map2 (*) discounted.Masses shape
            let reach = share / Dense.largest (Array.map2 (/) direction centre.Masses)
            { Weights = weights; Shift = Dense.scale reach direction; Reach = reach }

        { Frame = frame
          Centre = centre
          Sums = Sparse.times centre.Masses features
          Axes = basisUnder discounted.Masses |> List.map axis |> Array.ofList
          Ratios =
            if seesDensityApart frame then
                centre.Masses |> Array.map (fun mass -> min (1.0 + share) (1.0 / mass))
            else
                [||] }

    /// What an agent at a state sees: at the centre, and then up and down each channel.
    let crowds (stencil: Stencil) : int -> Crowd[] =
        let frame, masses = stencil.Frame, stencil.Centre.Masses

        let nudged (axis: Axis) (sign: float) =
            Distribution(Dense.along sign axis.Shift masses)

        let populations =
            stencil.Centre
            :: [ for axis in stencil.Axes do
                     yield! [ nudged axis 1.0; nudged axis -1.0 ] ]

        let views = populations |> List.map (fun population -> Frame.observe population frame)

        fun state ->
            [| for view in views do
                   if stencil.Ratios.Length = 0 then
                       view state
                   else
                       { view state with OwnMass = masses[state] }

               if stencil.Ratios.Length > 0 then
                   { views.Head state with OwnMass = min 1.0 (masses[state] * stencil.Ratios[state]) }
                   { views.Head state with OwnMass = masses[state] / stencil.Ratios[state] } |]

    /// Where a crowd lies along an axis, in units of the nudge.
    let coordinate (axis: Axis) (crowd: Crowd) (stencil: Stencil) : float =
        let means = crowd.Means.Length
        let mutable total = 0.0

        for index in 0 .. axis.Weights.Length - 1 do
            let sum = if index < means then crowd.Means[index] else crowd.Masses[index - means]
            total <- total + axis.Weights[index] * (sum - stencil.Sums[index])

        total / axis.Reach

    /// How far a population is from the centre in what agents see: as a share of each mean's range, and of all the mass.
    let distance (population: Distribution) (stencil: Stencil) : float =
        let moved = Dense.minus population.Masses stencil.Centre.Masses

        let along (feature: float[]) =
            abs (Dense.dot moved feature) / max 1e-300 (Array.max feature - Array.min feature)

        let varying =
            stencil.Frame.Features |> Array.filter (fun feature -> Array.max feature > Array.min feature)

        Array.fold max (if stencil.Frame.Sight.IsMeans then 0.0 else Dense.total moved / 2.0) (Array.map along varying)
