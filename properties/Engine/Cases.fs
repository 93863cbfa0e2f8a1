/// Small random problems that reach every path of the engine, each stated once for the core and once for the façade.
module Mfql.Properties.Engine.Cases

open System
open FsCheck.FSharp
open Mfql.Core

/// What the cost, and any varying dynamics, read of the population.
type Reads =
    | Nothing
    | OneMeanQuadratically
    | TwoMeans
    | Density
    | Everything

type Moves =
    | Narrow
    | Wide
    | Varying
    | Simulated

type Case =
    {
        Seed: int
        States: int
        Actions: int
        Reads: Reads
        Moves: Moves
        Forbids: bool
        /// All actions of a state cost the same, so that Q-values tie.
        Ties: bool
        /// Only state 0 has a cost, so that ties outlast the trying of an action.
        Plateau: bool
        /// Every step goes from one of this many groups of states to the next, if there are states enough.
        Period: int
        ConstantRates: bool
        Episodes: int
        EpisodeLength: int
        Runs: int
    }

let private generator =
    gen {
        let! seed = Gen.choose (0, 1_000_000)
        let! states = Gen.choose (1, 7)
        let! actions = Gen.frequency [ 4, Gen.choose (1, 6); 1, Gen.choose (7, 70) ]

        let! reads = Gen.elements [ Nothing; OneMeanQuadratically; TwoMeans; Density; Everything ]

        let! moves = Gen.elements [ Narrow; Wide; Varying; Simulated ]
        let! flags = Gen.elements [ true; false; false ] |> Gen.arrayOfLength 4
        let! period = Gen.elements [ 1; 1; 2; 3 ]
        let! episodes = Gen.choose (1, 6)
        let! length = Gen.choose (1, 140)
        let! runs = Gen.choose (1, 7)

        return
            { Seed = seed
              States = states
              Actions = actions
              Reads = reads
              Moves = moves
              Forbids = flags[0]
              Ties = flags[1]
              Plateau = flags[3]
              Period = period
              // Tied values that converge quickly would come to differ only by rounding.
              ConstantRates = flags[2] && not flags[1] && not flags[3]
              Episodes = episodes
              EpisodeLength = length
              Runs = runs }
    }

let private shrink (case: Case) =
    [ { case with Runs = 1 }
      { case with Episodes = max 1 (case.Episodes - 1) }
      { case with EpisodeLength = max 1 (case.EpisodeLength / 2) }
      { case with States = max 1 (case.States - 1) }
      { case with Actions = max 1 (case.Actions / 2) }
      { case with Period = 1 }
      { case with Forbids = false } ]
    |> Seq.filter ((<>) case)

let arbitrary = Arb.fromGenShrink (generator, shrink)

/// A case's numbers, and its cost and successors as functions of one signal from the population.
type Tables(case: Case) =
    let random = Random case.Seed
    let draw () = 2.0 * random.NextDouble() - 1.0

    let table entry =
        Array2D.init case.States case.Actions (fun _ _ -> entry ())

    let features = Array.init 2 (fun _ -> Array.init case.States (fun _ -> 3.0 + draw ()))

    let terms = table (fun () -> Array.init 3 (fun _ -> draw ()))
    let widest = if case.Moves = Narrow then 3 else 9

    let targets =
        let period = min case.Period case.States

        Array2D.init case.States case.Actions (fun state _ ->
            let group = [| (state + 1) % period .. period .. case.States - 1 |]
            Array.init (random.Next(1, widest + 1)) (fun _ -> group[random.Next group.Length], draw ()))

    let allowed = table (fun () -> not case.Forbids || random.Next 3 > 0)

    member val Initial = Array.init case.States (fun state -> if state = 0 then 1.0 else max 0.0 (draw ()))
    member val Discount = 0.5 + 0.45 * random.NextDouble()
    member val Exploration = random.NextDouble()
    member val Rates = Array.init 2 (fun _ -> min 1.0 (0.1 + random.NextDouble()))

    member _.Features =
        match case.Reads with
        | Nothing -> [||]
        | TwoMeans -> features
        | _ -> features[..0]

    member _.Allowed state action =
        allowed[state, action] || action = state % case.Actions

    member _.Signal (state: int) (mean: int -> float) (density: unit -> float) (mass: int -> float) =
        match case.Reads with
        | Nothing -> 0.0
        | OneMeanQuadratically -> mean 0
        | TwoMeans -> sin (mean 0 * mean 1)
        | Density -> mean 0 + log (density ())
        | Everything -> mean 0 * mass ((state + 1) % case.States) + density ()

    member _.Cost state action (signal: float) =
        let term = terms[state, (if case.Ties then 0 else action)]

        if case.Plateau && state > 0 then
            0.0
        else
            term[0] + term[1] * signal + term[2] * signal * signal

    member _.Successors state action (signal: unit -> float) =
        let tilt = if case.Moves = Narrow || case.Moves = Wide then 1.0 else sin (signal ())

        let weights = targets[state, action] |> Array.map (fun (next, weight) -> next, exp (weight * tilt))

        let total = Array.sumBy snd weights

        weights |> Array.map (fun (next, weight) -> { Next = next; Probability = weight / total })

/// A simulator's noisy cost and next state, from two uniform numbers.
let private simulate (tables: Tables) state action (signal: float) (first: float) (second: float) =
    let options = tables.Successors state action (fun () -> signal)
    tables.Cost state action signal + first, options[int (second ** (2.0 + sin signal) * float options.Length)].Next

/// The case as the core states it, with no help from the façade.
let forCore (case: Case) : Simulator =
    let tables = Tables case

    let sight =
        match case.Reads with
        | Density -> Sight.Density
        | Everything -> Sight.Everything
        | _ -> Sight.Means

    let frame =
        Frame.create case.States case.Actions tables.Discount
        |> Frame.withInitial (Distribution.ofWeights tables.Initial)
        |> Frame.withView sight (tables.Features |> Array.map Array.get)
        |> Frame.withAllowed tables.Allowed

    let signal state (crowd: Crowd) =
        tables.Signal state crowd.Mean (fun () -> crowd.Density) crowd.Mass

    if case.Moves = Simulated then
        Simulator.create frame (fun state action crowd noise ->
            let struct (first, rest) = Rng.uniform noise.Source
            let struct (second, _) = Rng.uniform rest
            simulate tables state action (signal state crowd) first second)
    else
        Model.create
            frame
            (fun state action crowd -> tables.Cost state action (signal state crowd))
            (fun state action crowd -> tables.Successors state action (fun () -> signal state crowd))
        |> Model.toSimulator

/// The case as a user of the library states it.
let forLibrary (case: Case) : Mfql.Problem =
    let tables = Tables case

    let space name (count: int) =
        Mfql.Space [ Mfql.Variable.Grid(name, 1.0, float count, 1.0) ]

    let means =
        tables.Features
        |> Array.mapi (fun index feature -> Mfql.Mean($"m{index}", Func<int, float>(Array.get feature)))

    let initial, allowed = Func<int, float>(Array.get tables.Initial), Func<int, int, bool> tables.Allowed

    let sight =
        match case.Reads with
        | Density -> Mfql.Sight.Density
        | Everything -> Mfql.Sight.Everything
        | _ -> Mfql.Sight.Means

    let signal state (crowd: Mfql.Population) =
        let mean (index: int) = crowd.Mean index
        tables.Signal state mean (fun () -> crowd.Density) crowd.Mass

    if case.Moves = Simulated then
        let step state action crowd (random: Random) =
            let cost, next =
                simulate tables state action (signal state crowd) (random.NextDouble()) (random.NextDouble())

            struct (cost, next)

        Mfql.Simulator(
            States = space "x" case.States,
            Actions = space "a" case.Actions,
            Discount = tables.Discount,
            Means = means,
            Sight = sight,
            Initial = initial,
            Allowed = allowed,
            Step = Mfql.StepFunction step
        )
    else
        let transitions state action crowd (next: Mfql.Successors) =
            for successor in tables.Successors state action (fun () -> signal state crowd) do
                next.Add(successor.Next, successor.Probability)

        Mfql.Model(
            States = space "x" case.States,
            Actions = space "a" case.Actions,
            Discount = tables.Discount,
            Means = means,
            Sight = sight,
            Initial = initial,
            Allowed = allowed,
            Cost = Mfql.AgentFunction(fun state action crowd -> tables.Cost state action (signal state crowd)),
            Transitions = Mfql.TransitionFunction transitions,
            CostIsQuadraticInMean = (case.Reads = OneMeanQuadratically)
        )
