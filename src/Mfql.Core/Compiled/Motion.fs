namespace Mfql.Core

open System

/// Turns the values of a movement's terms at one pair into checked successors. It has scratch space, so each thread needs
/// its own, and a list that it returns is valid until its next call.
[<Sealed>]
type internal Motion(movement: Movement, states: int) =
    let cells = SuccessorList()
    let addCell = Action<int, float>(fun cell chance -> cells.Add(cell, chance))
    let mutable current = SuccessorList()
    let mutable spare = SuccessorList()

    /// Where the first drift stands among the terms.
    let firstRate =
        match movement.Jumps with
        | Jumps.Rules rules -> 2 * rules.Branches.Length
        | _ -> 0

    let refuse (cause: FormattableString) (state: int) (action: int) (crowd: Crowd) : unit =
        raise (movement.Refuse.Invoke(FormattableString.Invariant cause, state, action, crowd))

    let refuseJump (jump: Successor) (state: int) (action: int) (crowd: Crowd) : unit =
        if jump.Probability >= 0.0 then
            refuse $"A transition leads to state {jump.Next}, outside 0 to {states - 1}" state action crowd
        else
            refuse $"A transition has the probability {jump.Probability}" state action crowd

    let refuseTotal (total: float) (state: int) (action: int) (crowd: Crowd) : unit =
        refuse $"The probabilities add up to {total:G10}, which is above 1" state action crowd

    /// Moves one variable of each successor, to the cells that have been listed for its point.
    let spread (stride: int) (point: int) (from: Successor) : unit =
        for index in 0 .. cells.Count - 1 do
            let chance = from.Probability * cells.Items[index].Probability

            if cells.Items[index].Probability > 0.0 && chance <> 0.0 then
                spare.Add(from.Next + (cells.Items[index].Next - point) * stride, chance)

    let swap () : unit =
        let filled = spare
        spare <- current
        spare.Clear()
        current <- filled

    /// The jumps alone, with the probability left over staying put.
    member _.Jumps(block: inref<Block>, item: int, crowd: Crowd) : SuccessorList =
        let state, action = block.States[item], block.Actions[item]
        let mutable total = 0.0
        current.Clear()

        match movement.Jumps with
        | Jumps.Rules rules ->
            if not (rules.TryList(&block, item, current)) then
                raise (rules.Explain.Invoke(state, action, crowd))
        | Jumps.Listed list -> list.Invoke(state, action, crowd, current)
        | Jumps.Tabulated kernel ->
            Sparse.iterRow (state * kernel.ActionCount + action) kernel.Rows (fun next chance ->
                current.Add(next, chance))

        for index in 0 .. current.Count - 1 do
            let jump = current.Items[index]

            if uint jump.Next >= uint states || not (jump.Probability >= 0.0) then
                refuseJump jump state action crowd

            total <- total + jump.Probability

        if total > 1.0 + Check.MassTolerance then
            refuseTotal total state action crowd

        if total < 1.0 - 1e-15 then
            current.Add(state, 1.0 - total)

        current

    /// The derivatives of the jumps, from a block that holds the derivative of each chance in its place.
    member _.JumpSlopes(block: inref<Block>, item: int) : unit =
        current.Clear()

        for branch in 0 .. firstRate / 2 - 1 do
            let slope = block.Values[block.Offsets[2 * branch] + item]
            let target = block.Values[block.Offsets[2 * branch + 1] + item]

            if slope <> 0.0 && target >= 0.0 && int target <> block.States[item] then
                current.Add(int target, slope)
                current.Add(block.States[item], -slope)

    /// One step of a diffusion, measured in cells.
    member _.Increment(index: int, block: inref<Block>, item: int, crowd: Crowd) : Increment =
        let diffusion, state, action = movement.Diffusions[index], block.States[item], block.Actions[item]
        let drift = block.Values[block.Offsets[firstRate + 2 * index] + item]
        let volatility = block.Values[block.Offsets[firstRate + 2 * index + 1] + item]

        Diffusion.increment
            (diffusion.Drift.Checked(drift, state, action, crowd))
            (diffusion.Volatility.Checked(volatility, state, action, crowd))
            movement.TimeStep
            diffusion.Spacing

    /// Follows each of the jumps just listed by every diffusion. Under Euler's scheme it only checks their rates.
    member motion.Diffuse(block: inref<Block>, item: int, crowd: Crowd) : SuccessorList =
        for index in 0 .. movement.Diffusions.Length - 1 do
            let diffusion, increment = movement.Diffusions[index], motion.Increment(index, &block, item, crowd)

            if movement.HasKernel then
                for jump in 0 .. current.Count - 1 do
                    let cell = current.Items[jump].Next / diffusion.Stride % diffusion.Count
                    cells.Clear()

                    if movement.Scheme = Scheme.Rounded then
                        Diffusion.iterRounded diffusion.Count cell increment addCell
                    else
                        Diffusion.iterMoment diffusion.Count cell increment addCell

                    spread diffusion.Stride cell current.Items[jump]

                swap ()

        current

    /// Follows each of the successors just listed by every shock.
    member _.Shock() : SuccessorList =
        for shock in movement.Shocks do
            for index in 0 .. current.Count - 1 do
                let point = current.Items[index].Next / shock.Stride % shock.Chain.Length
                cells.Clear()

                for next in 0 .. shock.Chain.Length - 1 do
                    cells.Add(next, shock.Chain[point][next])

                spread shock.Stride point current.Items[index]

            swap ()

        current

/// A motion for one pair at a time, which evaluates the terms itself.
[<Sealed>]
type internal PairMotion(movement: Movement, states: int, evaluator: Lazy<Evaluator>) =
    let motion = Motion(movement, states)
    let count = movement.Terms.Length

    let block =
        { States = [| 0 |]
          Actions = [| 0 |]
          Count = 1
          Values = Array.zeroCreate count
          Offsets = Array.init count id }

    let evaluate (state: int) (action: int) (crowd: Crowd) : unit =
        block.States[0] <- state
        block.Actions[0] <- action
        evaluator.Value.Invoke(state, action, crowd, block.Values)

    /// One step of a diffusion at a state and action.
    member _.IncrementAt(index: int, state: int, action: int, crowd: Crowd) : Increment =
        evaluate state action crowd
        motion.Increment(index, &block, 0, crowd)

    /// The jumps of a state and action. The members that take no pair then refer to this one.
    member _.Jumps(state: int, action: int, crowd: Crowd) : SuccessorList =
        evaluate state action crowd
        motion.Jumps(&block, 0, crowd)

    member _.Increment(index: int, crowd: Crowd) : Increment =
        motion.Increment(index, &block, 0, crowd)

    member _.Diffuse(crowd: Crowd) : SuccessorList = motion.Diffuse(&block, 0, crowd)

    /// The successors of a state and action, after every stage.
    member pair.Successors(state: int, action: int, crowd: Crowd) : SuccessorList =
        pair.Jumps(state, action, crowd) |> ignore
        pair.Diffuse crowd |> ignore
        motion.Shock()
