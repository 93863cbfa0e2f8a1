namespace Mfql.Core

/// A continuous state variable: how far apart the states of neighbouring cells are, and the number of its cells.
[<Struct>]
type internal Continuum = { Stride: int; Count: int }

/// All that the empirical learner knows before its first sample. It says nothing of any cost or probability.
[<NoEquality; NoComparison>]
type internal Outline =
    {
        Frame: Frame
        Horizon: int option
        /// What a population is a law of, each as its pair: the allowed pairs if a mean reads the action, or else the states.
        Support: int[]
        /// The places of the aggregates that any agent may read. The "sums" are these, and then any masses that are seen.
        Shared: int[]
        /// The sums, grouped by whose they are. In the control game, the agent's own group can move apart from the rest.
        Groups: int[][]
        /// The entries that only some agents read, by place. No pair reads two of one channel, so they are nudged together.
        Entries: Channel[]
        /// The variable of each offset of a position, if that is known.
        Continua: Continuum[]
    }

    member outline.Times: int = 1 + defaultArg outline.Horizon 0
    member outline.PairCount: int = outline.Frame.StateCount * outline.Frame.ActionCount
    member outline.SeesDensityApart: bool = outline.Frame.Sight.IsDensity && outline.Frame.StateCount > 1

[<RequireQualifiedAccess>]
module internal Outline =
    /// The mean that an aggregate is, or is an entry of.
    let meanAt (place: int) (frame: Frame) : int =
        if place < frame.MeanCount then
            place
        else
            System.Array.FindLastIndex(frame.Layout.Firsts, fun first -> first <= place)

    /// The entries that all agents read, and the channels of the others, both by place.
    let private entriesOf (coupling: Coupling) : int[] * Channel[] =
        let place (signal: int) =
            match if signal < 0 then Signal.Density 0 else coupling.Signals[signal] with
            | Signal.Aggregate(_, place) -> place
            | _ -> -1

        let isLocal (channel: Channel) =
            channel.Signals[0] >= coupling.SharedCount && channel.Signals[0] < coupling.AggregateCount

        Array.init coupling.SharedCount place |> Array.filter ((<=) 0),
        [| for channel in Array.filter isLocal coupling.Channels ->
               { channel with
                   Signals = Array.map place channel.Signals
                   Readers = Array.map place channel.Readers } |]

    /// Which entries of indexed means a simulator's steps read, from one step of each pair at each time.
    let watched (times: int) (simulator: Simulator) : Coupling =
        let frame, read = simulator.Frame, ResizeArray<int>()

        let law, policy =
            (Distribution.uniform frame.StateCount).Masses, (Frame.uniformPolicy frame).Probabilities

        let layout = { frame.Layout with Recorder = System.Action<int> read.Add }

        let fields =
            Array.init times (fun time -> { Frame.field time law policy [||] frame with Layout = layout })

        let struct (noise, _) = Noise.draw (Rng.ofSeed 0L)

        let readBy (pair: int) (row: RowBuilder) =
            let state, action = pair / frame.ActionCount, pair % frame.ActionCount
            read.Clear()

            for field in (if Frame.allows state action frame then fields else [||]) do
                Simulator.sample (Position.at state) action (field.Crowd state) noise simulator |> ignore

            for place in read do
                if place >= layout.Firsts[0] then
                    row.Add(place, 1.0)

        Coupling(frame, [||], Sparse.ofRows policy.Length layout.Count 0 readBy)

    /// The outline of a problem. Without a coupling to say who reads which entry of an indexed mean, anyone may read any.
    let create
        (goal: Goal)
        (horizon: int option)
        (coupling: Coupling option)
        (continua: Continuum[])
        (frame: Frame)
        : Outline =
        let read, entries =
            match coupling with
            | Some known -> entriesOf known
            | None -> [| frame.Layout.Firsts[0] .. frame.Layout.Count - 1 |], [||]

        let shared = Array.append [| 0 .. frame.MeanCount - 1 |] read |> Array.distinct

        let isOwn (sum: int) =
            goal.IsControlGame && sum < shared.Length && frame.Means[meanAt shared[sum] frame].IsLocal

        let actions (state: int) =
            if Frame.readsActions frame then frame.Choices[state] else [| 0 |]

        { Frame = frame
          Horizon = horizon
          Support =
            [| for state in 0 .. frame.StateCount - 1 do
                   for action in actions state -> state * frame.ActionCount + action |]
          Shared = shared
          Groups =
            [| 0 .. shared.Length + (if frame.Sight.IsEverything then frame.StateCount else 0) - 1 |]
            |> Array.groupBy isOwn
            |> Array.map snd
          Entries = entries
          Continua = continua }

    /// The most directions in which a population is nudged.
    let mostChannels (outline: Outline) : int =
        (outline.Groups |> Array.sumBy (fun sums -> min sums.Length (outline.Support.Length - 1)))
        + outline.Entries.Length
        + (if outline.SeesDensityApart then 1 else 0)

    /// The samples that try each allowed pair once, at each time and each population of a stencil.
    let sweep (outline: Outline) : int64 =
        (outline.Frame.Choices |> Array.sumBy (fun actions -> int64 actions.Length))
        * int64 outline.Times
        * (1L + 2L * int64 (mostChannels outline))

    /// The law on the support of some masses that follow a policy.
    let law (masses: float[]) (policy: float[]) (outline: Outline) : float[] =
        if Frame.readsActions outline.Frame then
            outline.Support |> Array.map (fun pair -> masses[pair / outline.Frame.ActionCount] * policy[pair])
        else
            masses

    /// What agents see of a law that has mass at every state.
    let field (time: int) (law: float[]) (outline: Outline) : MeanField =
        let frame = outline.Frame

        if Frame.readsActions frame then
            let masses, policy = Array.zeroCreate frame.StateCount, Array.zeroCreate outline.PairCount

            let add (pair: int) (mass: float) =
                masses[pair / frame.ActionCount] <- masses[pair / frame.ActionCount] + mass

            Array.iter2 add outline.Support law
            Array.iter2 (fun pair mass -> policy[pair] <- mass / masses[pair / frame.ActionCount]) outline.Support law
            Frame.field time masses policy [||] frame
        else
            Frame.field time law [||] [||] frame

    /// φ of a sum, on the support.
    let feature (time: int) (sum: int) (outline: Outline) : float[] =
        let frame, actions = outline.Frame, outline.Frame.ActionCount

        if sum >= outline.Shared.Length then
            outline.Support
            |> Array.map (fun pair -> if pair / actions = sum - outline.Shared.Length then 1.0 else 0.0)
        else
            let place = outline.Shared[sum]
            let index = meanAt place frame
            let mean, weights = frame.Means[index], frame.Means[index].Weights time

            outline.Support
            |> Array.map (fun pair ->
                let state, action = pair / actions, pair % actions
                let counts = place = index || place = frame.Layout.Firsts[index] + int mean.Entries[state, action]
                if counts then weights[state, action] else 0.0)

    /// The value of a sum, as an agent sees it.
    let read (sum: int) (crowd: Crowd) (outline: Outline) : float =
        if sum < outline.Shared.Length then
            crowd.Means[outline.Shared[sum]]
        else
            crowd.Masses[sum - outline.Shared.Length]
