namespace Mfql.Core

open System

/// What a model states. Each term is a formula or a user's own function, and the two mix freely.
[<NoEquality; NoComparison>]
type internal Statement =
    {
        Frame: Frame
        /// The cost per unit of time.
        Cost: Bounded
        /// The time at which another cost is paid in place of the step's, and that cost.
        Terminal: (int * Bounded) option
        /// Not 0 where an allowed action can be taken against the crowd. It stands for the frame's own test.
        Feasible: Bounded option
        Movement: Movement
    }

/// The one form of a model that solvers, certificates, verification and learners read. It tabulates costs and kernels
/// against a mean field, and knows what each depends on.
[<Sealed>]
type internal CompiledModel(statement: Statement) =
    let frame, movement = statement.Frame, statement.Movement
    let states, actions = frame.StateCount, frame.ActionCount

    let tabulation (terms: Term[]) =
        lazy (Tabulation(states, actions, terms, true))

    let running = tabulation [| statement.Cost.Term |]
    let terminal = tabulation [| for _, cost in Option.toList statement.Terminal -> cost.Term |]
    let feasible = tabulation [| for test in Option.toList statement.Feasible -> test.Term |]
    let movementTerms = movement.Terms
    let moving = tabulation movementTerms
    let evaluator = Emission.evaluator states actions movementTerms
    let shocks = lazy (movement.ShockMatrices states)

    let isTerminal (time: int) : bool =
        statement.Terminal |> Option.exists (fun (horizon, _) -> time = horizon)

    /// The actions of each state that can be taken against a mean field.
    let choicesAt (field: MeanField) : int[][] =
        match statement.Feasible with
        | None -> frame.Choices
        | Some test ->
            let choices, kept = Array.create states [||], ResizeArray<int>()

            let read (block: Block) =
                for item in 0 .. block.Count - 1 do
                    let state, action, value =
                        block.States[item], block.Actions[item], block.Values[block.Offsets[0] + item]

                    if Double.IsNaN value then
                        raise (test.Fault(value, state, action, field.Crowd state))
                    elif value <> 0.0 then
                        kept.Add action

                    if action = frame.Choices[state][frame.Choices[state].Length - 1] then
                        if kept.Count = 0 then
                            raise (
                                test.Refuse.Invoke(
                                    "No action is allowed, though every state needs one",
                                    state,
                                    -1,
                                    field.Crowd state
                                )
                            )

                        choices[state] <- kept.ToArray()
                        kept.Clear()

            feasible.Value.Run(field, frame.Choices, read)
            choices

    /// Passes the state, the action and the successors of each choice to a function.
    let listMoves
        (values: Tabulation)
        (field: MeanField)
        (choices: int[][])
        (isSlope: bool)
        (add: Action<int, int, SuccessorList>)
        : unit =
        let motion = Motion(movement, states)

        let read (block: Block) =
            for item in 0 .. block.Count - 1 do
                let crowd = field.Crowd block.States[item]

                if isSlope then
                    motion.JumpSlopes(&block, item)
                else
                    motion.Jumps(&block, item, crowd) |> ignore

                add.Invoke(block.States[item], block.Actions[item], motion.Diffuse(&block, item, crowd))

        values.Run(field, choices, read)

    let kernelOf (values: Tabulation) (field: MeanField) (choices: int[][]) (isSlope: bool) : Kernel =
        let builder = KernelBuilder frame

        listMoves
            values
            field
            choices
            isSlope
            (Action<_, _, _>(fun state action row -> builder.Add(state, action, row.Items, row.Count)))

        builder.ToKernel shocks.Value

    let movesOn (values: Tabulation) (field: MeanField) (list: Shortlist) (isSlope: bool) : Sparse =
        let builder, starts = RowBuilder(states, 2 * list.Count), ResizeArray [ 0 ]

        let add (_: int) (_: int) (row: SuccessorList) =
            for index in 0 .. row.Count - 1 do
                builder.Add(row.Items[index].Next, row.Items[index].Probability)

            starts.Add(builder.EndRow())

        listMoves values field list.Choices isSlope (Action<_, _, _> add)
        builder.ToMatrix(starts.ToArray())

    let valuesOn (values: Tabulation) (field: MeanField) (list: Shortlist) : float[] =
        let entries, filled = Array.zeroCreate list.Count, ref 0

        let read (block: Block) =
            Array.blit block.Values block.Offsets[0] entries filled.Value block.Count
            filled.Value <- filled.Value + block.Count

        values.Run(field, list.Choices, read)
        entries

    let isCall (term: Term) = term.Node.IsCall

    /// The running cost beside the test of feasibility, which share most of their work. A formula may be evaluated where
    /// the action is not feasible, but a user's function must not.
    let budgeted: Lazy<Tabulation> option =
        statement.Feasible
        |> Option.map (fun test -> [| statement.Cost.Term; test.Term |])
        |> Option.filter (Term.parts >> Array.exists isCall >> not)
        |> Option.map tabulation

    /// The kernel, if it is the same against every mean field. Formulas say so themselves. A user's functions are run
    /// against a recorder: if they read nothing of one crowd, at any state and action, they can read nothing of another.
    let fixedKernel: Lazy<Kernel option> =
        lazy
            match movement.Jumps with
            | Jumps.Tabulated kernel when movementTerms.Length = 0 && movement.Shocks.Length = 0 -> Some kernel
            | _ when movementTerms |> Array.exists (fun term -> not term.IsFixed && not (isCall term)) -> None
            | _ ->
                let wasRead = ref false

                let stop (_: int) =
                    wasRead.Value <- true
                    raise (OperationCanceledException())

                let field =
                    { Frame.initialField frame with
                        Layout = { frame.Layout with Recorder = Action<int> stop } }

                try
                    let kernel = kernelOf (Tabulation(states, actions, movementTerms, false)) field frame.Choices false
                    if wasRead.Value then None else Some kernel
                with error when wasRead.Value || statement.Feasible.IsSome && not (error :? OutOfMemoryException) ->
                    // A fault may also lie at an action that is never feasible.
                    None

    let coupledTerms () : Term[] =
        [| statement.Cost.Term
           for _, cost in Option.toList statement.Terminal do
               cost.Term
           for test in Option.toList statement.Feasible do
               test.Term
           if fixedKernel.Value.IsNone then
               yield! movementTerms |]

    let hasCallbacks () : bool =
        Array.exists isCall (coupledTerms ()) || movement.Jumps.IsListed && fixedKernel.Value.IsNone

    /// The aggregates that an action on a mean field reads. The model may refuse that field, and has then read less.
    let record (field: MeanField) (act: MeanField -> unit) : int seq =
        let places = Collections.Generic.HashSet<int>()

        try
            act { field with Layout = { field.Layout with Recorder = Action<int>(places.Add >> ignore) } }
        with error when not (error :? OutOfMemoryException) ->
            ()

        places
        |> Seq.filter (fun place -> place >= 0 && (place < frame.MeanCount || place >= frame.Layout.Firsts[0]))

    /// The entries of indexed means that a user's functions read at each pair.
    let recordEntries (field: MeanField) : Sparse =
        let motion, calls = PairMotion(movement, states, evaluator), Array.filter isCall (coupledTerms ())

        Sparse.ofRows (states * actions) frame.Layout.Count 0 (fun pair row ->
            let state, action = pair / actions, pair % actions

            let move (seen: MeanField) =
                motion.Jumps(state, action, seen.Crowd state) |> ignore

            let call (term: Term) (seen: MeanField) =
                Term.valueAt state action (seen.Crowd state) term |> ignore

            if Frame.allows state action frame then
                for place in Seq.collect (record field) (move :: [ for term in calls -> call term ]) do
                    row.Add(place, 1.0))

    let coupling: Lazy<Coupling> =
        lazy
            (let field = Frame.initialField frame

             let cleared =
                 frame.Unknowns
                 |> Seq.collect (fun unknown -> record field (fun seen -> unknown.Zero(seen.Crowd 0) |> ignore))

             let isIndexed = frame.Layout.Count > frame.Layout.Firsts[0]

             if hasCallbacks () then
                 Coupling.Of(
                     frame,
                     coupledTerms (),
                     Seq.append cleared (Seq.init frame.MeanCount id),
                     (if isIndexed then Some(recordEntries field) else None)
                 )
             else
                 Coupling.Of(frame, coupledTerms (), cleared, None))

    /// The terms of the exact derivatives along a channel: of the cost, of the terminal cost, and of the movement if it
    /// has any. There are none if a kink, a jump, a user's function or an unknown's reaction is in the way.
    /// The last part tells whether the derivatives are the same against every population.
    let differentiate (channel: Channel) : (Lazy<Tabulation>[] * Lazy<Tabulation> option * bool) option =
        let along, isFixed = Derivative.along (coupling.Value.Direction channel), fixedKernel.Value.IsSome

        let costs =
            along
                [| statement.Cost.Term
                   (defaultArg (Option.map snd statement.Terminal) statement.Cost).Term |]

        let moves = if isFixed then [||] else along movementTerms

        let isChance (index: int) =
            index < movementTerms.Length - 2 * movement.Diffusions.Length && index % 2 = 0

        let isZero (slope: Term option) =
            Option.bind Term.(|Number|_|) slope = Some 0.0

        if
            Array.forall Option.isSome costs
            && frame.Unknowns.Length = 0
            && (isFixed || not movement.Jumps.IsListed)
            && moves
               |> Array.indexed
               |> Array.forall (fun (index, slope) -> if isChance index then slope.IsSome else isZero slope)
        then
            let moving =
                moves
                |> Array.mapi (fun index slope -> if isChance index then slope.Value else movementTerms[index])

            let isConstant = Array.append costs moves |> Array.forall (fun slope -> not slope.Value.ReadsPopulation)

            Some(
                costs |> Array.map (Option.toArray >> tabulation),
                (if Array.forall isZero moves then None else Some(tabulation moving)),
                isConstant
            )
        else
            None

    let derivatives =
        lazy (coupling.Value.Channels |> Array.map (fun channel -> lazy (differentiate channel)))

    /// A copy may differ in what the tables do not depend on.
    let mutable shown = frame

    member _.Statement: Statement = statement
    member _.Frame: Frame = shown

    member private _.Show(other: Frame) : unit = shown <- other

    /// The model with another initial distribution or another pricing of its unknowns. It shares all tables with this one.
    member model.WithFrame(other: Frame) : CompiledModel =
        let copy = model.MemberwiseClone() :?> CompiledModel
        copy.Show other
        copy

    /// What agents read of the population.
    member _.Coupling: Coupling = coupling.Value

    /// Whether the transition probabilities are known: they are, unless a position stays continuous.
    member _.HasKernel: bool = movement.HasKernel

    /// Whether next states are independent of the population and the time.
    member _.HasFixedDynamics: bool = fixedKernel.Value.IsSome

    /// The terms through which the costs and the kernel may read the population.
    member _.Terms: Term[] = coupledTerms ()

    /// Whether a user's own function, of which nothing is known, may read the population.
    member _.HasCallbacks: bool = hasCallbacks ()

    /// Whether the costs or the kernel may jump with the population. Where they do, a toll is blind to it.
    member model.MayJump: bool =
        model.HasCallbacks
        || statement.Feasible.IsSome
        || model.Terms |> Array.exists (fun term -> term.Regularity = Regularity.Discontinuous)

    /// The cost that is paid at a time, and the factor that makes it the cost of a step.
    member _.CostAt(time: int) : struct (Bounded * float) =
        if isTerminal time then
            struct (snd statement.Terminal.Value, 1.0)
        else
            struct (statement.Cost, movement.TimeStep)

    /// The cost of each state and action, with +∞ at those that are forbidden or not feasible.
    member model.Costs(field: MeanField) : QTable =
        let struct (cost, factor) = model.CostAt field.Time
        let entries = GC.AllocateUninitializedArray<float>(states * actions)
        Array.Fill(entries, infinity)

        let read (block: Block) =
            let values, first, tests = block.Values, block.Offsets[0], block.Offsets[block.Offsets.Length - 1]
            let stateOf, actionOf, least, most = block.States, block.Actions, cost.Least, cost.Most

            for item in 0 .. block.Count - 1 do
                if tests = first || values[tests + item] <> 0.0 then
                    let value = values[first + item]

                    if not (value >= least && value <= most) || Double.IsNaN values[tests + item] then
                        choicesAt field |> ignore
                        raise (cost.Fault(value, stateOf[item], actionOf[item], field.Crowd stateOf[item]))

                    entries[stateOf[item] * actions + actionOf[item]] <- value * factor

        match budgeted with
        | Some both when
            not (isTerminal field.Time) && not (obj.ReferenceEquals(cost.Term, statement.Feasible.Value.Term))
            ->
            both.Value.RunApart(field, frame.Choices, read)

            let isStuck (state: int) =
                MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan(entries, state * actions, actions), infinity) < 0

            // The test on its own raises the error.
            if Seq.exists isStuck (seq { 0 .. states - 1 }) then
                choicesAt field |> ignore
        | _ -> (if isTerminal field.Time then terminal else running).Value.RunApart(field, choicesAt field, read)

        QTable(actions, entries)

    member _.Kernel(field: MeanField) : Kernel =
        if not movement.HasKernel then
            Check.refuse
                "The euler scheme keeps the state continuous, so the model has no kernel and can only be learned. Choose the moment or the rounded scheme."

        match fixedKernel.Value with
        | Some kernel -> kernel
        | None when statement.Feasible.IsNone -> kernelOf moving.Value field frame.Choices false
        | None -> kernelOf moving.Value field (choicesAt field) false |> Kernel.stayingWhereEmpty frame

    /// The exact derivatives along a channel, if it has them: of the costs and, if it is wanted and varies, of the kernel.
    member model.Slopes(channel: int, field: MeanField, withKernel: bool) : (float[] * Kernel option) option =
        derivatives.Value[channel].Value
        |> Option.map (fun (ofCosts, ofMoves, _) ->
            let struct (_, factor) = model.CostAt field.Time
            let choices, entries = choicesAt field, Array.zeroCreate (states * actions)

            let read (block: Block) =
                for item in 0 .. block.Count - 1 do
                    entries[block.States[item] * actions + block.Actions[item]] <-
                        factor * block.Values[block.Offsets[0] + item]

            ofCosts[if isTerminal field.Time then 1 else 0].Value.Run(field, choices, read)

            entries,
            ofMoves
            |> Option.filter (fun _ -> withKernel)
            |> Option.map (fun moves -> kernelOf moves.Value field choices true))

    /// Whether the costs and the kernel are known to be affine in what agents read of the population.
    member _.IsAffine: bool =
        derivatives.Value
        |> Array.forall (fun slopes -> slopes.Value |> Option.exists (fun (_, _, isConstant) -> isConstant))

    /// The stages of the kernel that follow its moves.
    member _.Shocks: Sparse list = shocks.Value

    /// The cost of each row of a shortlist, with +∞ where it is not feasible.
    member model.CostsOn(field: MeanField, list: Shortlist) : float[] =
        let struct (cost, factor) = model.CostAt field.Time
        let entries = valuesOn (if isTerminal field.Time then terminal else running).Value field list
        let tests = if statement.Feasible.IsSome then valuesOn feasible.Value field list else [||]

        for row in 0 .. list.Count - 1 do
            entries[row] <-
                if tests.Length > 0 && not (abs tests[row] > 0.0) then
                    infinity
                elif cost.Admits entries[row] then
                    factor * entries[row]
                else
                    raise (
                        cost.Fault(
                            entries[row],
                            list.States[row],
                            list.Pairs[row] % actions,
                            field.Crowd list.States[row]
                        )
                    )

        entries

    /// The first stage of the kernel at each row of a shortlist.
    member _.MovesOn(field: MeanField, list: Shortlist) : Sparse =
        match fixedKernel.Value with
        | Some kernel -> Shortlist.rowsOf kernel.Moves list
        | None -> movesOn moving.Value field list false

    /// `Slopes`, at each row of a shortlist.
    member model.SlopesOn
        (channel: int, field: MeanField, list: Shortlist, withKernel: bool)
        : (float[] * Sparse option) option =
        derivatives.Value[channel].Value
        |> Option.map (fun (ofCosts, ofMoves, _) ->
            let struct (_, factor) = model.CostAt field.Time

            Dense.scale factor (valuesOn ofCosts[if isTerminal field.Time then 1 else 0].Value field list),
            ofMoves
            |> Option.filter (fun _ -> withKernel)
            |> Option.map (fun moves -> movesOn moves.Value field list true))

    /// Lists successors one pair at a time, for one thread.
    member _.NewMotion() : PairMotion = PairMotion(movement, states, evaluator)

    /// Refuses a kernel that a few of its states show to be past the limit, without building it.
    member model.RequireRoom() : unit =
        // The moment scheme lists up to ten cells, and the rounded one may list them all.
        let widest (diffusion: Diffusing) =
            float (if movement.Scheme = Scheme.Rounded then diffusion.Count else 10)

        let jumps = if movement.Jumps.IsListed then float states else float (1 + movementTerms.Length / 2)
        let bound = movement.Diffusions |> Array.fold (fun count diffusion -> count * widest diffusion) jumps

        if bound * float states * float actions > float Kernel.MostEntries then
            let motion, field, sampled = model.NewMotion(), Frame.initialField frame, min 64 states
            let mutable entries = 0.0

            // A large prime stride scatters the states.
            for visited in 1L .. int64 sampled do
                let state = int (visited * 2_654_435_761L % int64 states)

                for action in frame.Choices[state] do
                    try
                        motion.Jumps(state, action, field.Crowd state) |> ignore
                        entries <- entries + float (motion.Diffuse(field.Crowd state)).Count
                    with error when not (error :? ArgumentException) ->
                        () // The fault may belong to this population alone, which no method need ever meet.

                    if entries / float sampled * float states > float Kernel.MostEntries then
                        Check.refuse
                            "The kernel would have more entries than the limit of 100,000,000. Use a coarser grid or a shorter time step."
