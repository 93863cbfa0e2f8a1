namespace Mfql.Core

open System
open System.Collections.Generic

/// One number that agents read of the population. Each is a sum Σ φ(x, a)·μ(x)·π(a | x).
[<RequireQualifiedAccess; Struct>]
type internal Signal =
    /// A mean or, at another place than its index, one of its entries.
    | Aggregate of mean: int * place: int
    /// The mass at a state, as any agent sees it.
    | Mass of state: int
    /// The mass at a state, as the agents there see it.
    | Density of state: int

/// Signals of which no state and action reads more than one, so that one derivative serves for all of them. The density
/// is one channel, and so is congestion at the next cell, however many cells there are.
[<NoEquality; NoComparison>]
type internal Channel =
    {
        Signals: int[]
        /// The signal that each run of so many pairs reads, or −1.
        Readers: int[]
        Run: int
    }

    member channel.SignalOf(pair: int) : int = channel.Readers[pair / channel.Run]

/// φ of each signal, in a row. A signal has either a row by state or a row by state and action, and the other is empty.
[<NoEquality; NoComparison>]
type internal Features = { OfStates: Sparse; OfPairs: Sparse }

/// Which signals a model reads, and where. First come those that all agents may read, then the entries that only some
/// do, and last the densities.
[<Sealed>]
type internal Coupling(frame: Frame, shared: int[], entriesOf: Sparse) =
    /// Each channel takes a derivative of the whole model, and a dense row and column in Newton's method.
    static let mostChannels = 4_096

    let states, actions, layout = frame.StateCount, frame.ActionCount, frame.Layout

    let aggregateAt (place: int) =
        let mean =
            if place < layout.MeanCount then
                place
            else
                Array.FindLastIndex(layout.Firsts, fun first -> first <= place)

        Signal.Aggregate(mean, place)

    let readersOf = Sparse.transpose entriesOf
    let isShared = HashSet<int> shared

    let local =
        [| for place in 0 .. readersOf.Height - 1 do
               if readersOf.Starts[place + 1] > readersOf.Starts[place] && not (isShared.Contains place) then
                   place |]

    let sharedCount = shared.Length + (if frame.Sight.IsEverything then states else 0)

    let signals =
        [| yield! Array.map aggregateAt shared
           if frame.Sight.IsEverything then
               yield! Array.init states Signal.Mass
           yield! Array.map aggregateAt local
           if not frame.Sight.IsMeans then
               yield! Array.init states Signal.Density |]

    /// Greedy colouring (Curtis, Powell and Reid): each entry joins the first channel that none of its readers reads yet.
    let coloured () : Channel[] =
        let channels = ResizeArray<ResizeArray<int> * int[]>()

        for index, place in Array.indexed local do
            let readers =
                ArraySegment(
                    readersOf.Columns,
                    readersOf.Starts[place],
                    readersOf.Starts[place + 1] - readersOf.Starts[place]
                )

            let isFree (_, read: int[]) =
                readers |> Seq.forall (fun reader -> read[reader] < 0)

            if not (channels.Exists isFree) then
                channels.Add((ResizeArray(), Array.create entriesOf.Height -1))

            let members, read = channels.Find isFree
            members.Add(sharedCount + index)
            readers |> Seq.iter (fun reader -> read[reader] <- sharedCount + index)

        [| for members, read in channels ->
               { Signals = members.ToArray(); Readers = read; Run = states * actions / read.Length } |]

    let channels =
        lazy
            (let densities = [| sharedCount + local.Length .. signals.Length - 1 |]

             let all =
                 [| for signal in 0 .. sharedCount - 1 ->
                        { Signals = [| signal |]; Readers = [| signal |]; Run = Int32.MaxValue }
                    yield! coloured ()
                    if densities.Length > 0 then
                        yield { Signals = densities; Readers = densities; Run = actions } |]

             if all.Length > mostChannels then
                 Check.refuse
                     $"Agents read {all.Length} different numbers of the population, past the limit of {mostChannels}. Where they read a weighted sum of entries, state it as one mean."

             all)

    let featuresAt (time: int) : Features =
        let signalAt = Array.create layout.Count -1

        signals
        |> Array.iteri (fun index signal ->
            match signal with
            | Signal.Aggregate(_, place) -> signalAt[place] <- index
            | _ -> ())

        let byColumn (ofPairs: bool) =
            let means =
                [| for index, mean in Array.indexed frame.Means do
                       if mean.ReadsAction = ofPairs then
                           index, mean, mean.Weights time |]

            let count =
                if not ofPairs then states
                elif means.Length = 0 then 0
                else states * actions

            Sparse.ofRows count signals.Length count (fun column row ->
                let state, action = if ofPairs then column / actions, column % actions else column, 0

                for index, mean, weights in means do
                    if not ofPairs || Frame.allows state action frame then
                        if signalAt[index] >= 0 then
                            row.Add(signalAt[index], weights[state, action])

                        if mean.Size > 0 && signalAt[layout.Firsts[index] + int mean.Entries[state, action]] >= 0 then
                            row.Add(
                                signalAt[layout.Firsts[index] + int mean.Entries[state, action]],
                                weights[state, action]
                            )

                if not ofPairs && frame.Sight.IsEverything then
                    row.Add(shared.Length + state, 1.0)

                if not ofPairs && not frame.Sight.IsMeans then
                    row.Add(signals.Length - states + state, 1.0))
            |> Sparse.transpose

        { OfStates = byColumn false; OfPairs = byColumn true }

    let features = Collections.Concurrent.ConcurrentDictionary<int, Features>()
    let readsTime = frame.Means |> Array.exists _.ReadsTime

    /// The coupling of terms, given the places of the aggregates that all agents read besides, and those that a user's
    /// functions read at each pair.
    static member Of(frame: Frame, terms: Term[], besides: int seq, recorded: Sparse option) : Coupling =
        let states, actions, firsts = frame.StateCount, frame.ActionCount, frame.Layout.Firsts
        let shared, lookups = SortedSet<int> besides, ResizeArray<int * Table>()

        for term in Term.partsUntil (fun part -> not part.ReadsPopulation) terms do
            match term.Node, term.Arguments with
            | Node.Read(Aggregate.Mean index), _ -> shared.Add index |> ignore
            | Node.Read(Aggregate.Entry index), [| Term.Number entry |] ->
                if entry >= 0.0 then
                    shared.Add(firsts[index] + int entry) |> ignore
            | Node.Read(Aggregate.Entry index), [| entry |] ->
                lookups.Add((firsts[index], Tabulation.Of(states, actions, 0, entry)))
            | _ -> ()

        let run =
            if recorded.IsSome || lookups.Exists(fun (_, table) -> table.ActionStride > 0) then
                1
            else
                actions

        let entriesOf =
            Sparse.ofRows (states * actions / run) frame.Layout.Count 0 (fun reader row ->
                recorded |> Option.iter (fun matrix -> row.AddRow(matrix, reader, 1.0))

                for first, table in lookups do
                    let entry = table[reader * run / actions, reader * run % actions]

                    if entry >= 0.0 then
                        row.Add(first + int entry, 1.0))

        Coupling(frame, Array.ofSeq shared, entriesOf)

    member _.Signals: Signal[] = signals

    /// The number of signals that all agents may read.
    member _.SharedCount: int = sharedCount

    /// The number of signals before the densities.
    member _.AggregateCount: int = sharedCount + local.Length

    member _.Channels: Channel[] = channels.Value

    member _.Features(time: int) : Features =
        features.GetOrAdd((if readsTime then time else 0), featuresAt)

    /// Whether a signal depends on what agents do, and not only on where they are.
    member _.ReadsAction(signal: int) : bool =
        match signals[signal] with
        | Signal.Aggregate(mean, _) -> frame.Means[mean].ReadsAction
        | _ -> false

    /// Whether agents pay for their effect on a signal. This is all that the three goals differ in.
    member _.IsTolled(goal: Goal, signal: int) : bool =
        match signals[signal] with
        | Signal.Aggregate(mean, _) when frame.Means[mean].IsLocal -> not goal.IsGame
        | _ -> goal.IsControl

    /// The rate at which a term that reads an aggregate changes along a channel. See `Derivative.along`.
    member _.Direction(channel: Channel) : Term -> Term =
        let moved = HashSet<Signal>(channel.Signals |> Seq.map (Array.get signals))

        let rate (signal: Signal) =
            if moved.Contains signal then 1.0 else 0.0

        fun read ->
            match read.Node with
            | Node.Read(Aggregate.Mean index) -> Term.constant (rate (Signal.Aggregate(index, index)))
            | Node.Read(Aggregate.Entry index) ->
                let ofEntry (entry: float) =
                    if entry >= 0.0 then
                        rate (Signal.Aggregate(index, layout.Firsts[index] + int entry))
                    else
                        0.0

                Term.apply (Primitive.custom Regularity.Discontinuous (Func<float, float> ofEntry) null) read.Arguments
            | Node.Read Aggregate.Density -> Term.constant (rate (Signal.Density 0))
            | _ -> Term.constant 0.0
