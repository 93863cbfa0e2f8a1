namespace Mfql.Core

open System

/// All that is known of a problem but its costs and dynamics. Models and simulators share it.
[<NoEquality; NoComparison>]
type Frame =
    internal
        {
            Actions: int
            Gamma: float
            Start: Distribution
            /// φ of each mean, by state.
            Features: float[][]
            Sees: Sight
            /// The allowed actions of each state, in rising order.
            Choices: int[][]
        }

    /// The number of states.
    member frame.StateCount: int = frame.Start.Count

    /// The number of actions.
    member frame.ActionCount: int = frame.Actions

    /// The discount γ of one step.
    member frame.Discount: float = frame.Gamma

    /// The initial distribution μ₀.
    member frame.Initial: Distribution = frame.Start

    /// The number of declared means.
    member frame.MeanCount: int = frame.Features.Length

    /// How much of the population is read beyond the means.
    member frame.Sight: Sight = frame.Sees

/// Makes frames, and shows a population through one.
[<RequireQualifiedAccess>]
module Frame =
    /// A frame with a uniform start, no means, full sight and every action allowed.
    /// A discount of 1 suits only problems with a horizon.
    let create (stateCount: int) (actionCount: int) (discount: float) : Frame =
        Check.atLeast 1 "The number of actions" actionCount
        Check.probability "The discount" discount
        let start = Distribution.uniform stateCount

        { Actions = actionCount
          Gamma = discount
          Start = start
          Features = [||]
          Sees = Sight.Everything
          Choices = Array.create stateCount [| 0 .. actionCount - 1 |] }

    /// The frame with another initial distribution.
    let withInitial (initial: Distribution) (frame: Frame) : Frame =
        Check.length frame.StateCount "The initial distribution" initial.Count
        { frame with Start = initial }

    /// The frame of a model that reads these means Σ φ(x)·μ(x), each given by its φ, and what the sight adds.
    let withView (sight: Sight) (means: (int -> float) seq) (frame: Frame) : Frame =
        let tabulate (index: int) (feature: int -> float) =
            let values = Array.init frame.StateCount feature

            match values |> Array.tryFindIndex (Double.IsFinite >> not) with
            | Some state -> Check.refuse $"Mean {index} must be finite, but is {values[state]} at state {state}."
            | None -> values

        { frame with Sees = sight; Features = means |> Seq.mapi tabulate |> Array.ofSeq }

    /// The frame that allows only the actions for which the test of state and action holds.
    let withAllowed (allowed: int -> int -> bool) (frame: Frame) : Frame =
        let choices (state: int) =
            match Array.filter (allowed state) frame.Choices[state] with
            | [||] -> Check.refuse $"State {state} has no allowed action."
            | actions -> actions

        { frame with Choices = Array.init frame.StateCount choices }

    /// Whether an action may be taken in a state.
    let allows (state: int) (action: int) (frame: Frame) : bool =
        let choices = frame.Choices[state]
        let action = Check.index frame.Actions "action" action
        choices.Length = frame.Actions || Array.BinarySearch(choices, action) >= 0

    /// The table of a function of state and action, with +∞ at forbidden actions.
    let tabulate (entry: int -> int -> float) (frame: Frame) : QTable =
        let entries = Array.create (frame.StateCount * frame.Actions) infinity

        for state in 0 .. frame.StateCount - 1 do
            for action in frame.Choices[state] do
                entries[state * frame.Actions + action] <- entry state action

        QTable(frame.Actions, entries)

    /// Q = 0 at every allowed action.
    let zeroQ (frame: Frame) : QTable = tabulate (fun _ _ -> 0.0) frame

    /// The policy that is uniform over the allowed actions.
    let uniformPolicy (frame: Frame) : Policy = Policy.softmin 1.0 (zeroQ frame)

    /// Refuses a frame whose costs would add up without bound over an endless time.
    let internal requireDiscount (frame: Frame) : unit =
        if frame.Gamma >= 1.0 then
            Check.refuse "This method needs a discount below 1. Give the model one, or solve it with a horizon."

    /// The declared means of a population.
    let means (population: Distribution) (frame: Frame) : float[] =
        Check.length frame.StateCount "The population" population.Count

        frame.Features |> Array.map (fun feature -> Distribution.expect (Array.get feature) population)

    /// What an agent at a state sees, given the means and the masses. They need not agree, which suits derivatives.
    let internal crowd (time: int) (means: float[]) (masses: float[]) (state: int) (frame: Frame) : Crowd =
        { Means = means
          OwnMass = if frame.Sees.IsMeans then nan else masses[state]
          Masses = if frame.Sees.IsEverything then masses else Array.Empty()
          Step = time }

    /// What an agent at each state sees of a population at a time step. The means are computed once.
    let observeAt (time: int) (population: Distribution) (frame: Frame) : int -> Crowd =
        let means = means population frame
        fun state -> crowd time means population.Masses state frame

    /// What an agent at each state sees of a stationary population.
    let observe (population: Distribution) (frame: Frame) : int -> Crowd = observeAt 0 population frame
