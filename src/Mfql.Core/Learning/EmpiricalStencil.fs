namespace Mfql.Core

/// One direction in which the population is nudged: to μ ± Reach·ν·ψ, where ψ is a combination of the sums that all
/// agents see. The ψ of different axes are orthonormal under ν, so a nudge moves the mean of its own ψ alone.
[<NoEquality; NoComparison>]
type internal Axis =
    {
        /// ψ/Reach, as a weight on each sum. It measures a change of the sums in nudges.
        Weights: float[]
        /// What a nudge adds to each sum.
        Shift: float[]
    }

/// Numbers of which each pair reads at most one, so that all are nudged at once: the densities, or entries of indexed
/// means. Each is measured as r = 1 + (z − Level)/Scale, which is z/Level unless its φ takes both signs.
[<NoEquality; NoComparison>]
type internal Local =
    {
        Channel: Channel
        IsDensity: bool
        Levels: float[]
        /// Σ |φ|·μ.
        Scales: float[]
        /// The r of the nudge up, whose inverse is that of the nudge down. It is 1 where there is no room for a nudge.
        Ratios: float[]
    }

/// The populations that a simulator is shown at one time: a centre, and a step each way along each channel.
[<NoEquality; NoComparison>]
type internal Stencil =
    {
        Outline: Outline
        /// The law at the centre, on the outline's support.
        Centre: float[]
        Field: MeanField
        /// The sums at the centre.
        Sums: float[]
        /// The range of the φ of each sum.
        Ranges: float[]
        Axes: Axis[]
        Locals: Local[]
    }

    /// The axes come first, and then the locals.
    member stencil.Channels: int = stencil.Axes.Length + stencil.Locals.Length

/// Makes stencils. Means are nudged only through true distributions, so a model that relies on how its means bound one
/// another is never shown impossible ones.
[<RequireQualifiedAccess>]
module internal Stencil =
    /// A sum whose own part is less than this share of it follows from the earlier ones.
    [<Literal>]
    let private Dependent = 1e-6

    /// Gram–Schmidt, on functions given both as weights on the sums and on the support. A sum that is constant, or that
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
            size > Dependent * sqrt (inner centred centred)
            && Array.max feature > Array.min feature
            && basis.Length < masses.Length - 1
        then
            basis @ [ Dense.scale (1.0 / size) weights, Dense.scale (1.0 / size) shape ]
        else
            basis

    /// The axes of one group of sums. No nudge changes a mass by more than the share of itself. With ν = μ the farthest
    /// state would keep every nudge tiny, so ν discounts states by how far out they lie.
    let private axes (share: float) (centre: float[]) (features: float[][]) (group: int[]) : Axis[] =
        let unit (sum: int) =
            Array.init features.Length (fun other -> if other = sum then 1.0 else 0.0)

        let basisUnder (masses: float[]) =
            group |> Array.map (fun sum -> unit sum, features[sum]) |> Array.fold (extend masses) []

        let plain = basisUnder centre

        let leverage (point: int) =
            plain |> List.sumBy (fun (_, shape) -> shape[point] * shape[point])

        let discounted =
            (centre
             |> Array.mapi (fun point mass -> mass / sqrt (1.0 + leverage point))
             |> Distribution.ofWeights)
                .Masses

        [| for weights, shape in basisUnder discounted do
               let direction = Array.map2 (*) discounted shape
               let reach = share / Dense.largest (Array.map2 (/) direction centre)

               let shift (sum: int) (feature: float[]) =
                   if Array.contains sum group then reach * Dense.dot direction feature else 0.0

               { Weights = Dense.scale (1.0 / reach) weights; Shift = Array.mapi shift features } |]

    /// The ratio of a nudge that stays below the greatest value that a number can have.
    let private ratio (share: float) (scale: float) (greatest: float) : float =
        if scale > 0.0 && greatest > (1.0 + Dependent) * scale then
            min (1.0 + share) (greatest / scale)
        else
            1.0

    let private entries (share: float) (centre: float[]) (field: MeanField) (outline: Outline) : Local[] =
        let frame = outline.Frame
        let scales, greatest = Array.zeroCreate frame.Layout.Count, Array.zeroCreate frame.Layout.Count

        for index, mean in Array.indexed frame.Means do
            if mean.Size > 0 && outline.Entries.Length > 0 then
                let weights = mean.Weights field.Time

                for point in 0 .. centre.Length - 1 do
                    let state, action =
                        outline.Support[point] / frame.ActionCount, outline.Support[point] % frame.ActionCount

                    let place, size =
                        frame.Layout.Firsts[index] + int mean.Entries[state, action], abs weights[state, action]

                    scales[place] <- scales[place] + size * centre[point]
                    greatest[place] <- max greatest[place] size

        let ratios = Array.map2 (ratio share) scales greatest

        outline.Entries
        |> Array.map (fun channel ->
            { Channel = channel
              IsDensity = false
              Levels = field.Aggregates
              Scales = scales
              Ratios = ratios })

    let private density (share: float) (masses: float[]) (frame: Frame) : Local =
        let states = Array.init frame.StateCount id

        { Channel = { Signals = states; Readers = states; Run = frame.ActionCount }
          IsDensity = true
          Levels = masses
          Scales = masses
          Ratios = masses |> Array.map (fun mass -> ratio share mass 1.0) }

    /// The stencil around a law with mass all over the support.
    let around (share: float) (time: int) (centre: float[]) (outline: Outline) : Stencil =
        let field = Outline.field time centre outline

        let features =
            Array.init (Array.sumBy Array.length outline.Groups) (fun sum -> Outline.feature time sum outline)

        { Outline = outline
          Centre = centre
          Field = field
          Sums = Array.init features.Length (fun sum -> Outline.read sum (field.Crowd 0) outline)
          Ranges = features |> Array.map (fun feature -> Array.max feature - Array.min feature)
          Axes = outline.Groups |> Array.collect (axes share centre features)
          Locals =
            [| yield! entries share centre field outline
               if outline.SeesDensityApart then
                   density share field.Masses outline.Frame |] }

    let private along (axis: Axis) (sign: float) (stencil: Stencil) : MeanField =
        let field, shared = stencil.Field, stencil.Outline.Shared
        let sums, aggregates = Dense.along sign axis.Shift stencil.Sums, Array.copy field.Aggregates
        shared |> Array.iteri (fun sum place -> aggregates[place] <- sums[sum])
        let masses = if field.Sight.IsEverything then sums[shared.Length ..] else field.Masses
        { field with Aggregates = aggregates; Masses = masses; Densities = masses }

    let private scaled (local: Local) (sign: float) (field: MeanField) : MeanField =
        let values = Array.copy local.Levels

        for signal in local.Channel.Signals do
            values[signal] <- values[signal] + local.Scales[signal] * (local.Ratios[signal] ** sign - 1.0)

        if local.IsDensity then
            { field with Densities = Array.map (min 1.0) values }
        else
            { field with Aggregates = values }

    /// What agents see: at the centre, and then up and down each channel.
    let fields (stencil: Stencil) : MeanField[] =
        [| yield stencil.Field
           for axis in stencil.Axes do
               for sign in [ 1.0; -1.0 ] -> along axis sign stencil
           for local in stencil.Locals do
               for sign in [ 1.0; -1.0 ] -> scaled local sign stencil.Field |]

    /// Where the crowd of a pair lies along a channel, in nudges.
    let coordinate (channel: int) (pair: int) (crowd: Crowd) (stencil: Stencil) : float =
        if channel < stencil.Axes.Length then
            let weights = stencil.Axes[channel].Weights
            let mutable total = 0.0

            for sum in 0 .. weights.Length - 1 do
                total <- total + weights[sum] * (Outline.read sum crowd stencil.Outline - stencil.Sums[sum])

            total
        else
            let local = stencil.Locals[channel - stencil.Axes.Length]

            match local.Channel.SignalOf pair with
            | signal when signal < 0 || local.Ratios[signal] = 1.0 -> 0.0
            | signal ->
                let value = if local.IsDensity then crowd.OwnMass else crowd.Means[signal]

                2.0 * (value - local.Levels[signal])
                / local.Scales[signal]
                / (local.Ratios[signal] - 1.0 / local.Ratios[signal])

    /// How far a mean field is from the centre in what agents see: as a share of each sum's range, of all the mass, and
    /// of all the entries of a channel.
    let distance (field: MeanField) (stencil: Stencil) : float =
        let ofSum (sum: int) (range: float) =
            if range > 0.0 then
                abs (Outline.read sum (field.Crowd 0) stencil.Outline - stencil.Sums[sum]) / range
            else
                0.0

        let ofEntries (local: Local) =
            let total (term: int -> float) = Array.sumBy term local.Channel.Signals

            total (fun place -> abs (field.Aggregates[place] - local.Levels[place]))
            / max 1e-300 (2.0 * total (Array.get local.Scales))

        Array.max
            [| if field.Sight.IsMeans then
                   0.0
               else
                   Dense.total (Dense.minus field.Masses stencil.Field.Masses) / 2.0
               yield! Array.mapi ofSum stencil.Ranges
               yield! stencil.Locals |> Array.filter (_.IsDensity >> not) |> Array.map ofEntries |]
