namespace Mfql.Core

open System

/// The dynamics of a model.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Dynamics =
    /// One kernel, whatever the population and the time.
    | Fixed of Kernel
    /// The successors of a state and action, given the crowd.
    | Varying of (int -> int -> Crowd -> Successor[])

/// A problem whose cost f(x, a, μ) and kernel p(· | x, a, μ) are known. Solvers need one.
[<NoEquality; NoComparison>]
type Model =
    {
        /// The states, actions, discount and view of the population.
        Frame: Frame
        /// The cost of one step, given a state, an action and the crowd.
        Cost: int -> int -> Crowd -> float
        /// The kernel.
        Dynamics: Dynamics
    }

/// Where selfish agents end up, or what a planner would choose.
[<RequireQualifiedAccess>]
type Goal =
    /// The mean field game: no agent gains by acting otherwise.
    | Game
    /// Mean field control: one policy is chosen for all.
    | Control
    /// The mean field control game: groups cooperate within and compete between, so only local means carry a toll.
    | ControlGame

/// What a planner minimises over an endless time.
[<RequireQualifiedAccess>]
type Formulation =
    /// The discounted cost from any start. The answer is where that planner ends up.
    | Asymptotic
    /// The social cost of the stationary population.
    | Stationary

/// Makes models and evaluates them against a population.
[<RequireQualifiedAccess>]
module Model =
    /// A model whose cost and successors may both depend on the crowd.
    let create
        (frame: Frame)
        (cost: int -> int -> Crowd -> float)
        (successors: int -> int -> Crowd -> Successor[])
        : Model =
        { Frame = frame; Cost = cost; Dynamics = Dynamics.Varying successors }

    /// A model whose successors do not depend on the crowd. They are tabulated once.
    let withFixedKernel
        (frame: Frame)
        (cost: int -> int -> Crowd -> float)
        (successors: int -> int -> Successor[])
        : Model =
        { Frame = frame
          Cost = cost
          Dynamics = Dynamics.Fixed(Kernel.tabulate successors frame) }

    /// The successors of a state and action.
    let successors (state: int) (action: int) (crowd: Crowd) (model: Model) : Successor[] =
        match model.Dynamics with
        | Dynamics.Fixed kernel -> Kernel.successors state action kernel
        | Dynamics.Varying successors -> successors state action crowd

    /// The kernel, given what each state sees.
    let kernel (crowd: int -> Crowd) (model: Model) : Kernel =
        match model.Dynamics with
        | Dynamics.Fixed kernel -> kernel
        | Dynamics.Varying successors ->
            Kernel.tabulate (fun state action -> successors state action (crowd state)) model.Frame

    /// The cost of each state and action, given what each state sees, with +∞ at forbidden actions.
    let costs (crowd: int -> Crowd) (model: Model) : QTable =
        let frame = model.Frame
        let entries = Array.create (frame.StateCount * frame.ActionCount) infinity
        let cost = OptimizedClosures.FSharpFunc<int, int, Crowd, float>.Adapt model.Cost

        for state in 0 .. frame.StateCount - 1 do
            let seen = crowd state

            for action in frame.Choices[state] do
                let value = cost.Invoke(state, action, seen)

                if not (Double.IsFinite value) then
                    invalidOp $"The cost of state {state} and action {action} is {value}."

                entries[state * frame.ActionCount + action] <- value

        QTable(frame.ActionCount, entries)

    /// The simulator that samples the model, picking among the successors in the order listed.
    let toSimulator (model: Model) : Simulator =
        Simulator.create model.Frame (fun state action crowd noise ->
            let options = successors state action crowd model |> Kernel.valid model.Frame state action

            let chosen = Distribution.invert options.Length (fun index -> options[index].Probability) noise.Uniform

            model.Cost state action crowd, options[chosen].Next)
