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
    let tabulation (terms: Term[]) = lazy (Tabulation(states, actions, terms, true))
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
                    let state, action, value = block.States[item], block.Actions[item], block.Values[block.Offsets[0] + item]

                    if Double.IsNaN value then
                        raise (test.Fault(value, state, action, field.Crowd state))
                    elif value <> 0.0 then
                        kept.Add action

                    if action = frame.Choices[state][frame.Choices[state].Length - 1] then
                        if kept.Count = 0 then
                            raise (test.Refuse.Invoke("No action is allowed, though every state needs one", state, -1, field.Crowd state))

                        choices[state] <- kept.ToArray()
                        kept.Clear()

            feasible.Value.Run(field, frame.Choices, read)
            choices

    let kernelOf (values: Tabulation) (field: MeanField) (choices: int[][]) (isSlope: bool) : Kernel =
        let motion, builder = Motion(movement, states), KernelBuilder frame

        let read (block: Block) =
            for item in 0 .. block.Count - 1 do
                let crowd = field.Crowd block.States[item]

                if isSlope then motion.JumpSlopes(&block, item) else motion.Jumps(&block, item, crowd) |> ignore

                let row = motion.Diffuse(&block, item, crowd)
                builder.Add(block.States[item], block.Actions[item], row.Items, row.Count)

        values.Run(field, choices, read)
        builder.ToKernel shocks.Value

    let isCall (term: Term) = term.Node.IsCall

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

                let field = { Frame.initialField frame with Layout = { frame.Layout with Recorder = Action<int> stop } }

                try
                    let kernel = kernelOf (Tabulation(states, actions, movementTerms, false)) field frame.Choices false
                    if wasRead.Value then None else Some kernel
                with error when wasRead.Value || statement.Feasible.IsSome && not (error :? OutOfMemoryException) ->
                    // A fault may also lie at an action that is never feasible.
                    None

    member _.Statement: Statement = statement
    member _.Frame: Frame = frame

    /// Whether the transition probabilities are known: they are, unless a position stays continuous.
    member _.HasKernel: bool = movement.HasKernel

    /// Whether next states are independent of the population and the time.
    member _.HasFixedDynamics: bool = fixedKernel.Value.IsSome

    /// The terms through which the costs and the kernel may read the population.
    member _.Terms: Term[] =
        [| statement.Cost.Term
           for _, cost in Option.toList statement.Terminal do
               cost.Term
           for test in Option.toList statement.Feasible do
               test.Term
           if fixedKernel.Value.IsNone then
               yield! movementTerms |]

    /// Whether a user's own function, of which nothing is known, may read the population.
    member model.HasCallbacks: bool =
        Array.exists isCall model.Terms || movement.Jumps.IsListed && not model.HasFixedDynamics

    /// Whether the costs or the kernel may jump with the population. Where they do, a toll is blind to it.
    member model.MayJump: bool =
        model.HasCallbacks
        || statement.Feasible.IsSome
        || model.Terms |> Array.exists (fun term -> term.Regularity = Regularity.Discontinuous)

    /// The cost that is paid at a time, and the factor that makes it the cost of a step.
    member _.CostAt(time: int) : struct (Bounded * float) =
        if isTerminal time then struct (snd statement.Terminal.Value, 1.0) else struct (statement.Cost, movement.TimeStep)

    /// The cost of each state and action, with +∞ at those that are forbidden or not feasible.
    member model.Costs(field: MeanField) : QTable =
        let struct (cost, factor) = model.CostAt field.Time
        let entries = GC.AllocateUninitializedArray<float>(states * actions)
        Array.Fill(entries, infinity)

        let read (block: Block) =
            let first = block.Offsets[0]

            for item in 0 .. block.Count - 1 do
                let state, action, value = block.States[item], block.Actions[item], block.Values[first + item]

                if not (cost.Admits value) then
                    raise (cost.Fault(value, state, action, field.Crowd state))

                entries[state * actions + action] <- value * factor

        (if isTerminal field.Time then terminal else running).Value.Run(field, choicesAt field, read)
        QTable(actions, entries)

    member _.Kernel(field: MeanField) : Kernel =
        if not movement.HasKernel then
            Check.refuse
                "The euler scheme keeps the state continuous, so the model has no kernel and can only be learned. Choose the moment or the rounded scheme."

        match fixedKernel.Value with
        | Some kernel -> kernel
        | None -> kernelOf moving.Value field (choicesAt field) false

    /// The exact derivatives along a direction (see `Derivative.along`), unless a kink, a jump or a user's function is in
    /// the way. Given a mean field, and whether the kernel is wanted, they are those of the costs and of a varying kernel.
    member model.Slopes(direction: Term -> Term) : (MeanField -> bool -> float[] * Kernel option) option =
        let costs = [| statement.Cost.Term; (defaultArg (Option.map snd statement.Terminal) statement.Cost).Term |]
        let costSlopes = Derivative.along direction costs
        let moveSlopes = if model.HasFixedDynamics then [||] else Derivative.along direction movementTerms
        let chances = movementTerms.Length - 2 * movement.Diffusions.Length
        let isChance (index: int) = index < chances && index % 2 = 0
        let isZero (slope: Term option) = Option.bind Term.(|Number|_|) slope = Some 0.0

        let isExact =
            Array.forall Option.isSome costSlopes
            && (model.HasFixedDynamics || not movement.Jumps.IsListed)
            && moveSlopes |> Array.indexed |> Array.forall (fun (index, slope) -> if isChance index then slope.IsSome else isZero slope)

        let ofCosts = costSlopes |> Array.map (fun slope -> tabulation (Option.toArray slope))

        let ofMoves =
            moveSlopes |> Array.mapi (fun index slope -> if isExact && isChance index then slope.Value else movementTerms[index]) |> tabulation

        let slopes (field: MeanField) (withKernel: bool) =
            let struct (_, factor) = model.CostAt field.Time
            let choices, entries = choicesAt field, Array.zeroCreate (states * actions)

            let read (block: Block) =
                for item in 0 .. block.Count - 1 do
                    entries[block.States[item] * actions + block.Actions[item]] <- factor * block.Values[block.Offsets[0] + item]

            ofCosts[if isTerminal field.Time then 1 else 0].Value.Run(field, choices, read)
            let moves = withKernel && not (Array.forall isZero moveSlopes)
            entries, (if moves then Some(kernelOf ofMoves.Value field choices true) else None)

        if isExact then Some slopes else None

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
                        Check.refuse "The kernel would have more entries than the limit of 100,000,000. Use a coarser grid or a shorter time step."
