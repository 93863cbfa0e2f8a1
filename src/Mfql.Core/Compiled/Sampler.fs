namespace Mfql.Core

open System
open System.Runtime.InteropServices

/// Draws a problem's steps without allocating. It has scratch space, so each thread needs its own.
[<AbstractClass>]
type internal Sampler() =
    /// The number of continuous variables, whose offsets within their cells live on between steps.
    abstract OffsetCount: int

    /// One checked step: its cost and its next state. The offsets are updated in place.
    abstract Step: state: int * action: int * crowd: Crowd * noise: Noise * offsets: Span<float> -> struct (float * int)

    /// The simulator that draws these steps, and hides how.
    member sampler.ToSimulator(frame: Frame) : Simulator =
        { Frame = frame
          Step =
            fun position action crowd noise ->
                let offsets = if sampler.OffsetCount = 0 then Array.Empty() else Array.zeroCreate sampler.OffsetCount
                position.Offsets.CopyTo offsets
                let struct (cost, next) = sampler.Step(position.State, action, crowd, noise, offsets.AsSpan())
                struct (cost, { State = next; Offsets = ImmutableCollectionsMarshal.AsImmutableArray offsets }) }

/// A compiled model one pair at a time. Its formulas become machine code when they are first needed, once for all threads.
[<Sealed>]
type internal PairModel(model: CompiledModel) =
    let frame, statement = model.Frame, model.Statement
    let evaluator (cost: Bounded) = Emission.evaluator frame.StateCount frame.ActionCount [| cost.Term |]
    let running = evaluator statement.Cost
    let terminal = statement.Terminal |> Option.map (snd >> evaluator)

    /// The checked cost of one step, with room for one number to work in.
    member _.Cost(state: int, action: int, crowd: Crowd, scratch: float[]) : float =
        let struct (cost, factor) = model.CostAt crowd.Step
        (if obj.ReferenceEquals(cost, statement.Cost) then running else terminal.Value).Value.Invoke(state, action, crowd, scratch)
        factor * cost.Checked(scratch[0], state, action, crowd)

    /// The sampler, which picks among the successors in the order listed, just as `Model.toSimulator` does. A continuous
    /// variable (4.2) takes an Euler step, with costs and rates read at its cell's centre.
    member pairs.NewSampler() : Sampler =
        let motion, scratch, movement = model.NewMotion(), [| 0.0 |], statement.Movement

        let rows =
            if model.HasKernel && model.HasFixedDynamics then Some (model.Kernel(Frame.initialField frame)).Rows else None

        let pick (successors: SuccessorList) (noise: Noise) =
            let items = successors.Items
            items[Distribution.invert successors.Count (fun index -> items[index].Probability) noise.Uniform].Next

        { new Sampler() with
            member _.OffsetCount = if model.HasKernel then 0 else movement.Diffusions.Length

            member _.Step(state, action, crowd, noise, offsets) =
                let cost = pairs.Cost(state, action, crowd, scratch)

                match rows with
                | Some rows ->
                    // Counting the running sums that the draw passes needs no branch on it, which could not be predicted.
                    let row, level = state * frame.ActionCount + action, noise.Uniform
                    let mutable chosen = rows.Starts[row]
                    let mutable sum = 0.0

                    for entry in rows.Starts[row] .. rows.Starts[row + 1] - 2 do
                        sum <- sum + rows.Values[entry]
                        chosen <- chosen + (if sum <= level then 1 else 0)

                    struct (cost, rows.Columns[chosen])
                | None ->
                    let mutable next = pick (motion.Successors(state, action, crowd)) noise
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

                    struct (cost, next) }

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
