namespace Mfql.Core

open System

/// The one form of a model that solvers, certificates, verification and learners read. It tabulates costs and kernels
/// against a mean field, and knows what each depends on.
[<Sealed>]
type internal CompiledModel(statement: Statement) =
    let frame, movement = statement.Frame, statement.Movement
    let states, actions = frame.StateCount, frame.ActionCount

    let tabulation = statement.Tabulation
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

    let coupling: Lazy<Coupling> =
        lazy
            (if hasCallbacks () then
                 Recorder.ofCallbacks frame (coupledTerms ()) (fun () -> PairMotion(movement, states, evaluator))
             else
                 Recorder.ofFormulas frame (coupledTerms ()))

    let derivatives: Lazy<Lazy<Slopes>[]> =
        lazy
            (coupling.Value.Channels
             |> Array.map (fun channel ->
                 lazy (Slopes.along (coupling.Value.Direction channel) fixedKernel.Value.IsSome statement)))

    let costSlopes (channel: int) (time: int) : Tabulation option =
        derivatives.Value[channel].Value.OfCosts
        |> Option.map (fun (running, terminal) -> (if isTerminal time then terminal else running).Value)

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

    /// Whether the costs and the kernel have exact derivatives along a channel, with no kink or jump.
    member _.IsSmooth(channel: int) : bool =
        derivatives.Value[channel].Value.IsSmooth

    /// Whether the costs have derivatives along every channel, at least between their kinks and jumps.
    member model.HasCostSlopes: bool =
        not model.HasCallbacks && derivatives.Value |> Array.forall _.Value.OfCosts.IsSome

    /// Whether the costs and the kernel are known to be affine in what agents read of the population.
    member _.IsAffine: bool = derivatives.Value |> Array.forall _.Value.IsAffine

    /// The derivative of each cost along a channel, between any kinks and jumps, if it is known.
    member model.CostSlopes(channel: int, field: MeanField) : float[] option =
        costSlopes channel field.Time
        |> Option.map (fun slopes ->
            let struct (_, factor) = model.CostAt field.Time
            let entries = Array.zeroCreate (states * actions)

            let read (block: Block) =
                for item in 0 .. block.Count - 1 do
                    entries[block.States[item] * actions + block.Actions[item]] <-
                        factor * block.Values[block.Offsets[0] + item]

            slopes.Run(field, choicesAt field, read)
            entries)

    /// The derivative of the kernel's first stage along a smooth channel, unless it is 0.
    member _.MoveSlopes(channel: int, field: MeanField) : Sparse option =
        derivatives.Value[channel].Value.OfMoves
        |> Option.map (fun moves -> (kernelOf moves.Value field (choicesAt field) true).Moves)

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

    /// `CostSlopes`, at each row of a shortlist.
    member model.CostSlopesOn(channel: int, field: MeanField, list: Shortlist) : float[] option =
        let struct (_, factor) = model.CostAt field.Time

        costSlopes channel field.Time
        |> Option.map (fun slopes -> Dense.scale factor (valuesOn slopes field list))

    /// `MoveSlopes`, at each row of a shortlist.
    member _.MoveSlopesOn(channel: int, field: MeanField, list: Shortlist) : Sparse option =
        derivatives.Value[channel].Value.OfMoves
        |> Option.map (fun moves -> movesOn moves.Value field list true)

    /// Lists successors one pair at a time, for one thread.
    member _.NewMotion() : PairMotion = PairMotion(movement, states, evaluator)
