namespace Mfql.Core

open System
open System.Collections.Immutable

/// Where an agent is. Learners see only the state; a continuous simulation (4.2) also keeps its place within the cell.
[<Struct; NoEquality; NoComparison>]
type Position =
    {
        /// The state, or the cell that holds a continuous position.
        State: int
        /// The distance from the cell's centre in each continuous variable, in cells. Empty means the centre.
        Offsets: ImmutableArray<float>
    }

/// Makes positions.
[<RequireQualifiedAccess>]
module Position =
    /// The position at a state, or at the centre of its cell.
    let at (state: int) : Position =
        { State = state; Offsets = ImmutableArray.Empty }

/// A problem that can only be sampled: the paper's environment. Learners accept nothing else.
[<NoEquality; NoComparison>]
type Simulator =
    {
        /// The states, actions, discount and view of the population.
        Frame: Frame
        /// The cost and the next position, given a position, an action, the crowd and the step's randomness.
        Step: Position -> int -> Crowd -> Noise -> struct (float * Position)
    }

/// Makes and samples simulators.
[<RequireQualifiedAccess>]
module Simulator =
    /// A simulator on finitely many states, from the function that gives a step's cost and next state.
    let create (frame: Frame) (step: int -> int -> Crowd -> Noise -> float * int) : Simulator =
        { Frame = frame
          Step =
            fun position action crowd noise ->
                let cost, next = step position.State action crowd noise
                struct (cost, Position.at next) }

    let private refuseStep (state: int) (action: int) (cost: float) (next: int) : unit =
        invalidOp $"State {state} and action {action} gave cost {cost} and next state {next}."

    let internal requireValid (state: int) (action: int) (cost: float) (next: int) (frame: Frame) : unit =
        if not (Double.IsFinite cost) || uint next >= uint frame.StateCount then
            refuseStep state action cost next

    /// Takes one step, and refuses a cost that is not finite or a next state that does not exist.
    let sample
        (position: Position)
        (action: int)
        (crowd: Crowd)
        (noise: Noise)
        (simulator: Simulator)
        : struct (float * Position) =
        let struct (cost, next) = simulator.Step position action crowd noise
        requireValid position.State action cost next.State simulator.Frame
        struct (cost, next)
