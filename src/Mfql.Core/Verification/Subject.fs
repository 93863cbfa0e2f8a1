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
        /// The same again, unless it is a simulator.
        Compiled: CompiledModel option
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
    /// The terms of its costs, with the terminal one. A simulator has none.
    let costTerms (subject: Subject) : Term[] option =
        subject.Compiled
        |> Option.map (fun model ->
            [| model.Statement.Cost.Term
               for _, cost in Option.toList model.Statement.Terminal do
                   cost.Term |])

    /// The terms of its dynamics, unless a user's function lists its jumps.
    let moveTerms (subject: Subject) : Term[] option =
        subject.Compiled
        |> Option.map _.Statement.Movement
        |> Option.filter (fun movement -> not movement.Jumps.IsListed)
        |> Option.map _.Terms

    let private testTerms (subject: Subject) : Term[] =
        [| for model in Option.toList subject.Compiled do
               for test in Option.toList model.Statement.Feasible -> test.Term |]

    /// Whether the population may decide which actions are feasible.
    let hasBudget (subject: Subject) : bool =
        testTerms subject |> Array.exists _.ReadsPopulation

    /// All its terms, if all are formulas. What they say needs no sampling.
    let formulas (subject: Subject) : Term[] option =
        Option.map2
            (fun costs moves -> Array.concat [ costs; moves; testTerms subject ])
            (costTerms subject)
            (moveTerms subject)
        |> Option.filter (Array.forall (fun term -> not term.Node.IsCall))

    /// Every state with each of its allowed actions.
    let pairs (frame: Frame) : (int * int) seq =
        frame.Choices
        |> Seq.indexed
        |> Seq.collect (fun (state, actions) -> actions |> Seq.map (fun action -> state, action))

    /// The frame without aggregates, in which the actions that pass a test of feasibility are all that is allowed.
    let private narrowed (isFeasible: (int -> int -> Crowd -> bool) -> int -> int -> bool) (frame: Frame) : Frame =
        let plain = Frame.withAggregates [||] [||] { frame with Feasible = None }
        frame.Feasible |> Option.fold (fun plain test -> Frame.withAllowed (isFeasible test) plain) plain

    /// The subject one pair at a time, on the actions that are feasible given what each state sees. Without a kernel,
    /// the case fixes one draw of the noise.
    let modelAt (case: Case) (crowd: int -> Crowd) (subject: Subject) : Model =
        let frame = subject.Frame |> narrowed (fun test state action -> test state action (crowd state))
        let struct (noise, _) = Noise.draw case.Rng

        let sample (state: int) (action: int) (crowd: Crowd) =
            let struct (cost, next) = Simulator.sample (Position.at state) action crowd noise subject.Simulator
            cost, [| { Next = next.State; Probability = 1.0 } |]

        match subject.Known with
        | None ->
            Model.create frame (fun state action crowd -> fst (sample state action crowd)) (fun state action crowd ->
                snd (sample state action crowd))
        | Some model -> { model with Frame = frame }

    /// The costs against a mean field, with +∞ where an action is not feasible.
    let costs (case: Case) (field: MeanField) (subject: Subject) : QTable =
        match subject.Compiled with
        | Some model -> model.Costs field
        | None -> Model.costs field.Crowd (modelAt case field.Crowd subject)

    /// The decision problem of one agent against a mean field. It ignores any population that it is shown.
    let frozen (case: Case) (field: MeanField) (subject: Subject) : Model =
        let costs = costs case field subject

        { Frame = subject.Frame |> narrowed (fun _ state action -> Double.IsFinite costs[state, action])
          Cost = fun state action _ -> costs[state, action]
          Dynamics =
            match subject.Compiled with
            | Some model when model.HasKernel -> Dynamics.Fixed(model.Kernel field)
            | _ -> Dynamics.Fixed(Model.kernel field.Crowd (modelAt case field.Crowd subject)) }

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
