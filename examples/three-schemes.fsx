// The paper's three schemes on the F# core. ThreeSchemes/Program.cs is the same in C#, and derives the equilibrium.
//
//     dotnet build src/Mfql.Core --output out
//     dotnet fsi --lib:out examples/three-schemes.fsx
#r "Mfql.Core.dll"

open Mfql.Core

// The states are 0, working, and 1, broken. The actions are 0, wait, and 1, service.
let chanceOfChange = array2D [ [ 0.2; 0.1 ]; [ 0.1; 0.6 ] ]

let machines =
    let frame = Frame.create 2 2 0.8 |> Frame.withView Sight.Means [ float ]

    let cost state action (crowd: Crowd) =
        float state + float action * (0.2 + crowd.Mean 0)

    let successors state action =
        let chance = chanceOfChange[state, action]

        [| { Next = 1 - state; Probability = chance }
           { Next = state; Probability = 1.0 - chance } |]

    Model.withFixedKernel frame cost successors

let constant: TwoTimescale.Settings =
    { QRate = Rate.constant 1.0
      PopulationRate = Rate.constant 0.1
      Selection = Selection.Greedy }

let decaying = { constant with QRate = Rate.decaying 0.7; PopulationRate = Rate.decaying 0.85 }

let episodes =
    { Episodic.paper Goal.Game with
        QRate = decaying.QRate
        EpisodeLength = 10
        Exploration = 0.05 }

let print scheme ifWorking ifBroken share (value: float[]) =
    printfn "%-13s  %-7s  %-7s  %.3f  %10.3f  %9.3f" scheme ifWorking ifBroken share value[0] value[1]

let show scheme budget tolerance (iterates: #IIterate seq) =
    let outcome = Driver.run budget (TwoTimescale.judge tolerance Selection.Greedy machines) iterates

    let choice state =
        [ "wait"; "service" ][QTable.greedy state outcome.Last.Q]

    print scheme (choice 0) (choice 1) outcome.Last.Population[1] (QTable.values outcome.Last.Q)

let simulator, rng = Model.toSimulator machines, Rng.ofSeed 1L
let extra = 1.45 / 0.84

printfn "scheme         working  broken   share  V(working)  V(broken)"
print "exact" "wait" "service" 0.25 [| 0.8 * extra; 1.8 * extra |]
Deterministic.iterates constant machines |> show "deterministic" 10_000L 1e-10
Synchronous.iterates decaying simulator rng |> show "synchronous" 100_000L 0.0
Episodic.iterates episodes simulator rng |> show "episodic" 40_000L 0.0
