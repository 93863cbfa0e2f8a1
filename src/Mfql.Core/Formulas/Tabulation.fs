namespace Mfql.Core

open System
open System.Buffers
open System.Collections.Generic

/// The values of some terms at a run of pairs: term k at the i-th pair is Values[Offsets[k] + i].
[<Struct; NoEquality; NoComparison>]
type internal Block = { States: int[]; Actions: int[]; Count: int; Values: float[]; Offsets: int[] }

/// Evaluates terms at many pairs, one primitive at a time along a block of pairs, so that nothing is called for each pair.
///
/// A part that ignores the state or the action is tabulated apart, over the other alone. A part that ignores the
/// population and the time is tabulated once and kept. What is left are tables times functions of the aggregates.
[<Sealed>]
type internal Tabulation
    private (states: int, actions: int, domain: Reads, terms: Term[], keepsFixed: bool, room: int ref) =
    /// The pairs in a block: enough to hide the cost of a call, and few enough for the first-level cache.
    static let blockLength = 256

    /// A state with this many actions gets blocks of its own, whose tables are then copied and not gathered.
    static let longRow = 32

    /// The entries that the tables of parts may take together. What does not fit is computed in each block.
    static let mostEntries = 32_000_000

    let extent (side: Reads) (reads: Reads) =
        if reads &&& side = Reads.Nothing then 1
        elif side = Reads.State then states
        else actions

    let apart = ResizeArray<Term>()

    let isApart (term: Term) =
        let size = extent Reads.State term.Reads * extent Reads.Action term.Reads

        let isSimpler = term.Reads &&& Reads.Agent <> domain || keepsFixed && term.IsFixed

        if isSimpler && not term.Node.IsConstant && size <= room.Value then
            room.Value <- room.Value - size
            apart.Add term
            true
        else
            false

    let steps = Term.partsUntil isApart terms
    let places = Dictionary<Term, int>(steps |> Seq.mapi (fun place term -> KeyValuePair(term, place)))

    /// For each group of parts that are tabulated apart, their steps and the way to their tables.
    let groups: (int[] * (MeanField -> Table[]))[] =
        [| for (reads, isFixed), members in apart |> Seq.groupBy (fun term -> term.Reads &&& Reads.Agent, term.IsFixed) do
               let inner = Tabulation(states, actions, reads, Array.ofSeq members, keepsFixed && not isFixed, room)
               let kept = lazy (inner.Tables Unchecked.defaultof<MeanField>)

               [| for term in members -> places[term] |], (if isFixed then (fun _ -> kept.Value) else inner.Tables) |]

    /// The steps whose values each step reads.
    let inputs =
        let tabulated = HashSet<Term> apart

        steps
        |> Array.map (fun term ->
            if tabulated.Contains term then
                [||]
            else
                term.Arguments |> Array.map (fun part -> places[part]))

    /// The column of the workspace that holds each step's values. A column is used again once they have been read.
    let columns =
        let lastRead = Array.zeroCreate steps.Length
        inputs |> Array.iteri (fun step -> Array.iter (fun input -> lastRead[input] <- step))
        terms |> Array.iter (fun term -> lastRead[places[term]] <- steps.Length)
        let columns, free = Array.zeroCreate steps.Length, Stack<int>()
        let mutable count = 0

        for step in 0 .. steps.Length - 1 do
            for input in Array.distinct inputs[step] do
                if lastRead[input] = step then
                    free.Push columns[input]

            if free.Count = 0 then
                free.Push count
                count <- count + 1

            columns[step] <- free.Pop()

        columns

    let columnCount = 1 + Array.fold max 0 columns

    let width =
        min (extent Reads.State domain * extent Reads.Action domain) (Math.Clamp(65_536 / columnCount, 8, blockLength))

    let offsets = terms |> Array.map (fun term -> width * columns[places[term]])

    let gather (table: Table) (block: Block) (results: Span<float>) =
        if table.Values.Length = 1 then
            results.Fill table.Values[0]
        elif
            block.States[0] = block.States[block.Count - 1]
            && block.Actions[block.Count - 1] - block.Actions[0] = block.Count - 1
        then
            if table.ActionStride = 0 then
                results.Fill table[block.States[0], 0]
            else
                table.Values.AsSpan(block.States[0] * table.StateStride + block.Actions[0], block.Count).CopyTo results
        else
            let values, stateOf, actionOf, stateStride, actionStride =
                table.Values, block.States, block.Actions, table.StateStride, table.ActionStride

            for index in 0 .. results.Length - 1 do
                results[index] <- values[stateOf[index] * stateStride + actionOf[index] * actionStride]

    let compute (field: MeanField) (tables: Table[]) (block: Block) (step: int) =
        let start (argument: int) =
            width * columns[inputs[step][min argument (inputs[step].Length - 1)]]

        let results = block.Values.AsSpan(width * columns[step], block.Count)

        match steps[step].Node with
        | _ when not (isNull tables[step].Values) -> gather tables[step] block results
        | Node.Apply primitive ->
            primitive.Run(block.Values, width * columns[step], start 0, start 1, start 2, block.Count)
        | Node.Constant value -> results.Fill value
        | Node.Time -> results.Fill(float field.Time)
        | Node.Read(Aggregate.Mean index) -> results.Fill(field.Crowd(0).Mean index)
        | Node.Read(Aggregate.Unknown index) -> results.Fill(field.Crowd(0).Unknown index)
        | Node.Read Aggregate.Density -> gather (Table.byState field.Densities) block results
        | Node.Read(Aggregate.Entry mean) ->
            let crowd, numbers = field.Crowd 0, start 0

            for index in 0 .. results.Length - 1 do
                results[index] <- Term.entryOf crowd mean block.Values[numbers + index]
        | Node.Coordinate(stride, points) ->
            let indices = if steps[step].Reads = Reads.State then block.States else block.Actions

            for index in 0 .. results.Length - 1 do
                results[index] <- points[indices[index] / stride % points.Length]
        | Node.Call body ->
            for index in 0 .. results.Length - 1 do
                results[index] <-
                    body.Invoke(block.States[index], block.Actions[index], field.Crowd block.States[index])

    let tablesAt (field: MeanField) : Table[] =
        let tables = Array.zeroCreate<Table> steps.Length

        for members, tabulate in groups do
            Array.iter2 (fun step table -> tables[step] <- table) members (tabulate field)

        tables

    let run
        (field: MeanField)
        (tables: Table[])
        (choices: int[][])
        (consume: Block -> unit)
        (first: int)
        (last: int)
        : unit =
        let workspace, stateOf, actionOf =
            ArrayPool<float>.Shared.Rent(width * columnCount),
            ArrayPool<int>.Shared.Rent width,
            ArrayPool<int>.Shared.Rent width

        let flush (count: int) =
            let block =
                { States = stateOf
                  Actions = actionOf
                  Count = count
                  Values = workspace
                  Offsets = offsets }

            for step in 0 .. steps.Length - 1 do
                compute field tables block step

            consume block

        let mutable count = 0

        for state in first..last do
            let listed = choices[state]
            let mutable taken = 0

            while taken < listed.Length do
                let length = min (listed.Length - taken) (width - count)
                stateOf.AsSpan(count, length).Fill state
                listed.AsSpan(taken, length).CopyTo(actionOf.AsSpan count)
                taken <- taken + length
                count <- count + length

                if count = width || listed.Length >= longRow then
                    flush count
                    count <- 0

        if count > 0 then
            flush count

        ArrayPool<float>.Shared.Return workspace
        ArrayPool<int>.Shared.Return stateOf
        ArrayPool<int>.Shared.Return actionOf

    /// A user's functions are called from one thread.
    let hasCalls = Term.parts terms |> Array.exists _.Node.IsCall

    /// The tabulation of terms over all pairs. One that will run only once need keep no tables.
    new(states: int, actions: int, terms: Term[], keepsFixed: bool) =
        Tabulation(states, actions, Reads.Agent, terms, keepsFixed, ref mostEntries)

    /// The tables of terms that ignore the population, each over no more than what it reads.
    static member Of(states: int, actions: int, time: int, term: Term) : Table =
        let field =
            { Aggregates = [||]
              Masses = [||]
              Densities = [||]
              Time = time
              Sight = Sight.Means
              Layout = Unchecked.defaultof<Layout> }

        (Tabulation(states, actions, term.Reads &&& Reads.Agent, [| term |], false, ref mostEntries).Tables field)[0]

    /// Passes blocks of values to a function, for the given actions of each state, in rising order.
    member _.Run(field: MeanField, choices: int[][], consume: Block -> unit) : unit =
        run field (tablesAt field) choices consume 0 (choices.Length - 1)

    /// The same on several threads, for a function that takes blocks in any order.
    member _.RunApart(field: MeanField, choices: int[][], consume: Block -> unit) : unit =
        let range = run field (tablesAt field) choices consume

        if hasCalls then
            range 0 (choices.Length - 1)
        else
            Workers.ForRanges(choices.Length, choices[0].Length * steps.Length / 4, range)

    /// The table of each term, at forbidden actions too.
    member tabulation.Tables(field: MeanField) : Table[] =
        let rows, length = extent Reads.State domain, extent Reads.Action domain
        let results = terms |> Array.map (fun _ -> GC.AllocateUninitializedArray<float>(rows * length))

        tabulation.RunApart(
            field,
            Array.create rows (Array.init length id),
            fun block ->
                for term in 0 .. terms.Length - 1 do
                    Array.blit
                        block.Values
                        offsets[term]
                        results[term]
                        (block.States[0] * length + block.Actions[0])
                        block.Count
        )

        results
        |> Array.map (fun values ->
            { Values = values
              StateStride = (if rows > 1 then length else 0)
              ActionStride = min 1 (length - 1) })
