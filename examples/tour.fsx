// The F# snippets of docs/library.md.
//
//     dotnet publish src/Mfql.Core --output out
//     dotnet fsi --lib:out examples/tour.fsx
#r "Mfql.Core.dll"

open Mfql.Core

// State 0 is the train, and state 1 the road. An action is tomorrow's route.
let frame = Frame.create 2 2 0.9 |> Frame.withView Sight.Means [ float ]

let cost state _ (crowd: Crowd) =
    if state = 0 then 60.0 else 15.0 + 90.0 * crowd.Mean 0

let successors state action =
    [| { Next = action; Probability = 0.9 }; { Next = state; Probability = 0.1 } |]

let commute = Model.withFixedKernel frame cost successors

let driving goal =
    (Exact.solve goal Formulation.Asymptotic Exact.defaults commute).Best.Population[1]

printfn $"Driving: %.3f{driving Goal.Game} or %.3f{driving Goal.Control}"

let outcome =
    Episodic.iterates { Episodic.paper Goal.Game with EpisodeLength = 20 } (Model.toSimulator commute) (Rng.ofSeed 1L)
    |> Driver.run 1000L (Episodic.smallIncrements 0.01 1.0)

printfn $"%A{outcome.StopReason} after %d{outcome.Steps} episodes: %A{outcome.Last.Population}"
