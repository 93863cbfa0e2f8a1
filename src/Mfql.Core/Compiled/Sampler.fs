namespace Mfql.Core

open System
open System.Runtime.InteropServices

/// Draws a problem's steps without allocating. It has scratch space, so each thread needs its own.
[<AbstractClass>]
type internal Sampler() =
    /// The number of continuous variables, whose offsets within their cells live on between steps.
    abstract OffsetCount: int

    /// One checked step: its cost and its next state. The offsets are updated in place.
    abstract Step:
        state: int * action: int * crowd: inref<Crowd> * noise: Noise * offsets: Span<float> -> struct (float * int)

    /// Takes the steps of a batch from `first` up to `last`, which all have the same state and action.
    abstract Repeat: crowd: inref<Crowd> * batch: Batch * first: int * last: int -> unit

    default sampler.Repeat(crowd, batch, first, last) =
        let state, action, count = batch.States[first], batch.Actions[first], sampler.OffsetCount

        for agent in first .. last - 1 do
            let struct (cost, next) =
                sampler.Step(state, action, &crowd, batch.Noises[agent], batch.Offsets.AsSpan(agent * count, count))

            batch.Costs[agent] <- cost
            batch.Arrivals[agent] <- next

    interface IBatchSampler with
        member sampler.OffsetCount = sampler.OffsetCount

        member sampler.Draw(field, batch) =
            let states, actions, count = batch.States, batch.Actions, batch.Count
            let mutable crowd = Unchecked.defaultof<Crowd>
            let mutable first = 0

            while first < count do
                let state, action = states[first], actions[first]
                let mutable last = first + 1

                while last < count && actions[last] = action && states[last] = state do
                    last <- last + 1

                if first = 0 || states[first - 1] <> state then
                    crowd <- field.Crowd state

                sampler.Repeat(&crowd, batch, first, last)
                first <- last

    /// The simulator that draws these steps, and hides how.
    member sampler.ToSimulator(frame: Frame) : Simulator =
        let count = sampler.OffsetCount

        { Frame = frame
          Step =
            fun position action crowd noise ->
                let offsets = if count = 0 then Array.Empty() else Array.zeroCreate count

                if count > 0 then
                    position.Offsets.CopyTo offsets

                let struct (cost, next) = sampler.Step(position.State, action, &crowd, noise, offsets.AsSpan())
                struct (cost, { State = next; Offsets = ImmutableCollectionsMarshal.AsImmutableArray offsets }) }

/// A compiled model one pair at a time. Its formulas become machine code when they are first needed, once for all threads.
[<Sealed>]
type internal PairModel(model: CompiledModel) =
    let frame, statement = model.Frame, model.Statement

    let evaluator (cost: Bounded) =
        Emission.evaluator frame.StateCount frame.ActionCount [| cost.Term |]

    let running = evaluator statement.Cost
    let terminal = statement.Terminal |> Option.map (snd >> evaluator)
    let hasTable = lazy (model.HasKernel && model.HasFixedDynamics)
    let rows = lazy (model.Kernel(Frame.initialField frame)).Rows
    let thresholds = lazy (Inversion.thresholds rows.Value)
    let nextState = lazy (if hasTable.Value then None else Inversion.nextState frame statement.Movement)

    let code (cost: Term) : Lazy<StepCode option> =
        lazy (Emission.step frame cost (defaultArg nextState.Value (Term.constant nan)))

    let runningCode =
        code (
            if statement.Movement.TimeStep = 1.0 then
                statement.Cost.Term
            else
                Term.named "*" [| Term.constant statement.Movement.TimeStep; statement.Cost.Term |]
        )

    let terminalCode =
        statement.Terminal
        |> Option.map (fun (_, cost) -> code cost.Term)
        |> Option.defaultValue runningCode

    /// Whether the kernel is known and fixed, so that it has `Starts` and `Thresholds`.
    member _.HasTable: bool = hasTable.Value

    /// Where the thresholds of each state and action start.
    member _.Starts: int[] = rows.Value.Starts
    member _.Thresholds: Threshold[] = thresholds.Value

    /// Whether the code of a step finds next states as well as costs.
    member _.CodeMoves: bool = nextState.Value.IsSome

    /// The time at which the terminal cost is paid, or −1.
    member val TerminalTime: int = statement.Terminal |> Option.map fst |> Option.defaultValue -1

    /// The code of a step at the terminal time or before it, or null. Where it gives NaN, the sampler knows better.
    member _.Code(isTerminal: bool) : StepCode =
        defaultArg (if isTerminal then terminalCode else runningCode).Value Unchecked.defaultof<StepCode>

    /// The checked cost of one step, with room for one number to work in.
    member _.Cost(state: int, action: int, crowd: Crowd, scratch: float[]) : float =
        let struct (cost, factor) = model.CostAt crowd.Step

        match cost.Term.Node with
        | Node.Call body -> scratch[0] <- body.Invoke(state, action, crowd)
        | _ ->
            (if obj.ReferenceEquals(cost, statement.Cost) then running else terminal.Value)
                .Value.Invoke(state, action, crowd, scratch)

        factor * cost.Checked(scratch[0], state, action, crowd)

    /// The model as the paper's operators take it.
    member pairs.ToModel() : Model =
        let scratch = new Threading.ThreadLocal<PairMotion * float[]>(fun () -> model.NewMotion(), [| 0.0 |])

        let successors (state: int) (action: int) (crowd: Crowd) =
            let listed = (fst scratch.Value).Successors(state, action, crowd)
            Array.sub listed.Items 0 listed.Count

        { Frame = frame
          Cost = fun state action crowd -> pairs.Cost(state, action, crowd, snd scratch.Value)
          Dynamics =
            if model.HasFixedDynamics || not model.HasKernel then
                Dynamics.Fixed(model.Kernel(Frame.initialField frame))
            else
                Dynamics.Varying successors }

/// Samples a compiled model. A continuous variable (4.2) takes an Euler step, with costs and rates read at its cell's centre.
[<Sealed>]
type internal ModelSampler(model: CompiledModel, pairs: PairModel) =
    inherit Sampler()

    /// From so many steps of one pair on, listing its successors once beats running its code for each.
    static let fewestListed = 16

    let motion, scratch, movement = model.NewMotion(), [| 0.0 |], model.Statement.Movement
    let actions, hasKernel, hasTable = model.Frame.ActionCount, model.HasKernel, pairs.HasTable
    let starts = if hasTable then pairs.Starts else null
    let table = if hasTable then pairs.Thresholds else null
    let running, terminal, terminalTime = pairs.Code false, pairs.Code true, pairs.TerminalTime
    let scales = Array.create model.Frame.MeanCount 1.0
    let mutable listed: Threshold[] = [||]

    let run (state: int) (action: int) (crowd: inref<Crowd>) (noise: Noise) : Drawn =
        let code = if crowd.Step = terminalTime then terminal else running

        let drawn =
            if obj.ReferenceEquals(code, null) then
                Drawn(nan, nan)
            else
                code.Invoke(
                    state,
                    action,
                    &MemoryMarshal.GetArrayDataReference crowd.Means,
                    &MemoryMarshal.GetArrayDataReference scales,
                    crowd.OwnMass,
                    crowd.Step,
                    noise.Uniform
                )

        if Double.IsFinite drawn.Cost then
            drawn
        else
            Drawn(pairs.Cost(state, action, crowd, scratch), drawn.Next)

    /// Lists the successors that the kernel gives, and the shocks and jumps alone where there is none.
    let list (state: int) (action: int) (crowd: inref<Crowd>) : int =
        let successors =
            if hasKernel || movement.Shocks.Length > 0 then
                motion.Successors(state, action, crowd)
            else
                motion.Jumps(state, action, crowd)

        let items = successors.Items
        let mutable sum = 0.0

        if listed.Length < items.Length + Threshold.Window then
            listed <- Array.zeroCreate (items.Length + Threshold.Window)

        for index in 0 .. successors.Count - 1 do
            listed[index] <- Threshold.After(sum, items[index].Next)
            sum <- sum + items[index].Probability

        successors.Count

    let euler (start: int) (crowd: inref<Crowd>) (noise: Noise) (offsets: Span<float>) : int =
        let mutable next = start
        let mutable source = noise.Source

        for index in 0 .. offsets.Length - 1 do
            let diffusion = movement.Diffusions[index]
            let cell = next / diffusion.Stride % diffusion.Count
            let struct (normal, rest) = Rng.normal source

            let struct (moved, offset) =
                Diffusion.euler diffusion.Count cell offsets[index] (motion.Increment(index, crowd)) normal

            source <- rest
            offsets[index] <- offset
            next <- next + (moved - cell) * diffusion.Stride

        next

    override _.OffsetCount = if hasKernel then 0 else movement.Diffusions.Length

    override _.Step(state, action, crowd, noise, offsets) =
        let drawn = run state action &crowd noise

        if hasTable then
            let first = starts[state * actions + action]
            let count = starts[state * actions + action + 1] - first
            struct (drawn.Cost, Threshold.Search(&table[first], count, Threshold.Halvings count, noise))
        elif drawn.Next >= 0.0 then
            struct (drawn.Cost, int drawn.Next)
        else
            let count = list state action &crowd

            struct (drawn.Cost,
                    euler (Threshold.Search(&listed[0], count, Threshold.Halvings count, noise)) &crowd noise offsets)

    /// A model's cost and successors do not depend on the noise, so the steps share them.
    override _.Repeat(crowd, batch, first, last) =
        if hasTable || hasKernel && (last - first >= fewestListed || not pairs.CodeMoves) then
            let state, action, noises, costs, arrivals =
                batch.States[first], batch.Actions[first], batch.Noises, batch.Costs, batch.Arrivals

            let cost = (run state action &crowd noises[first]).Cost
            let start = if hasTable then starts[state * actions + action] else 0

            let count =
                if hasTable then
                    starts[state * actions + action + 1] - start
                else
                    list state action &crowd

            let thresholds, halvings = (if hasTable then table else listed), Threshold.Halvings count

            for agent in first .. last - 1 do
                costs[agent] <- cost
                arrivals[agent] <- Threshold.Search(&thresholds[start], count, halvings, noises[agent])
        else
            base.Repeat(&crowd, batch, first, last)
