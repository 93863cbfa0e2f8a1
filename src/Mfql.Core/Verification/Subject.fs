namespace Mfql.Core.Verification

open System
open Mfql.Core

/// A problem under examination, with what it claims about itself.
[<NoEquality; NoComparison>]
type internal Subject =
    {
        /// Its frame has full sight, whatever was declared.
        Simulator: Simulator
        /// The same problem, where its kernel is known.
        Known: Model option
        /// The declared sight.
        Sight: Sight
        Horizon: int option
        PromisesQuadraticCost: bool
        PromisesFixedDynamics: bool
        /// A state and an action, in the user's words.
        Describe: Func<int, int, string>
    }

    member subject.Frame: Frame = subject.Simulator.Frame

/// Evaluates a subject on a case.
[<RequireQualifiedAccess>]
module internal Subject =
    /// Every state with each of its allowed actions.
    let pairs (subject: Subject) : (int * int) seq =
        subject.Frame.Choices
        |> Seq.indexed
        |> Seq.collect (fun (state, actions) -> actions |> Seq.map (fun action -> state, action))

    /// The subject as a model, frozen at the case's time. Without a kernel, one draw of the noise is frozen too.
    let modelAt (case: Case) (subject: Subject) : Model =
        let timed (crowd: Crowd) = { crowd with Step = case.Time }
        let struct (noise, _) = Noise.draw case.Rng

        let sample (state: int) (action: int) (crowd: Crowd) =
            let struct (cost, next) =
                Simulator.sample (Position.at state) action (timed crowd) noise subject.Simulator

            cost, [| { Next = next.State; Probability = 1.0 } |]

        match subject.Known with
        | None ->
            Model.create
                subject.Frame
                (fun state action crowd -> fst (sample state action crowd))
                (fun state action crowd -> snd (sample state action crowd))
        | Some model ->
            { model with
                Cost = fun state action crowd -> model.Cost state action (timed crowd)
                Dynamics =
                    match model.Dynamics with
                    | Dynamics.Varying next ->
                        Dynamics.Varying(fun state action crowd -> next state action (timed crowd))
                    | unchanging -> unchanging }

    /// The costs against a population.
    let costs (population: Distribution) (model: Model) : QTable =
        Model.costs (Frame.observe population model.Frame) model

    /// The largest size of a finite entry.
    let magnitude (table: QTable) : float =
        table.Entries
        |> Array.fold (fun most entry -> if Double.IsFinite entry then max most (abs entry) else most) 0.0

    /// The ℓ¹ distance between the laws of two lists of successors.
    let rowDistance (first: Successor[]) (second: Successor[]) : float =
        if first = second then
            0.0
        else
            Array.append first (second |> Array.map (fun next -> { next with Probability = -next.Probability }))
            |> Array.groupBy _.Next
            |> Array.sumBy (snd >> Array.sumBy _.Probability >> abs)

    /// Next states from independent steps at one state and action.
    let arrivals (count: int) (state: int, action: int) (crowd: Crowd) (rng: Rng) (subject: Subject) : int[] =
        let step (rng: Rng) _ =
            let struct (noise, rest) = Noise.draw rng

            let struct (_, next) = Simulator.sample (Position.at state) action crowd noise subject.Simulator

            next.State, rest

        Array.zeroCreate<byte> count |> Array.mapFold step rng |> fst

    /// By Hoeffding's inequality, the mean of this many independent draws from a range of width 1 is this far from its
    /// expectation with a probability below 10⁻¹⁸, which leaves room for a union over all states and cases.
    let deviation (draws: int) : float = sqrt (log 2e18 / (2.0 * float draws))
