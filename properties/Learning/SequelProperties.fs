/// The paper's two sequels keep their laws on the simplex, and rest at the solutions that they are meant to find.
module Mfql.Properties.SequelProperties

open System
open System.Collections.Immutable
open FsCheck.FSharp
open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties.Engine.Cases

let private settings (length: int) : Episodic.Settings =
    { Episodic.paper Goal.ControlGame with EpisodeLength = length }

let private repeat (count: int) (step: 'T -> 'T) (start: 'T) : 'T =
    Seq.fold (fun iterate _ -> step iterate) start (seq { 1..count })

let private assertNear (expected: float seq) (actual: float seq) : unit =
    Assert.Equal(expected, actual, fun left right -> left = right || abs (left - right) <= 1e-12)

[<Property(MaxTest = 50)>]
let ``Every joint law is a distribution over the allowed pairs`` () =
    Prop.forAll arbitrary (fun case ->
        let simulator, settings, rng = forCore case, settings (1 + case.EpisodeLength % 9), Rng.ofSeed case.Seed
        let frame, local = simulator.Frame, ThreeTimescale.localRate

        let timed =
            FiniteHorizon.start settings frame rng |> repeat 20 (FiniteHorizon.episode settings local simulator)

        let grouped =
            ThreeTimescale.start settings frame rng
            |> repeat 20 (ThreeTimescale.episode settings local simulator)

        for laws in Seq.append (timed.Stages |> Seq.map _.Laws) grouped.Laws do
            for masses in [ Distribution.toArray laws.Global; Distribution.toArray laws.Local ] do
                assertNear [ 1.0 ] [ Array.sum masses ]

                for pair, mass in Array.indexed masses do
                    Assert.True(
                        if Frame.allows (pair / case.Actions) (pair % case.Actions) frame then
                            mass >= 0.0
                        else
                            mass = 0.0
                    ))

[<Property(MaxTest = 50)>]
let ``Without a local mean, three timescales are Algorithm 1`` () =
    Prop.forAll arbitrary (fun case ->
        let simulator, settings, rng =
            forCore { case with Ties = false; Plateau = false }, settings 20, Rng.ofSeed case.Seed

        let expected = Episodic.iterates settings simulator rng |> Seq.item 5

        let actual =
            ThreeTimescale.start settings simulator.Frame rng
            |> repeat 5 (ThreeTimescale.episode settings ThreeTimescale.localRate simulator)

        Assert.Equal<Map<int * int, int64>>(expected.Agent.Visits, actual.Agent.Visits)
        assertNear (QTable.values expected.Agent.Q) (QTable.values actual.Agent.Q)
        assertNear (Distribution.toArray expected.Population) (Distribution.toArray actual.Population))

/// Moves are certain, and costs are fixed ones plus any multiple of how far the mean action is from that of their optimal
/// path. So that path, with the Q of backward induction, is an equilibrium.
[<Property(MaxTest = 50)>]
let ``With a horizon, an equilibrium and its Q are a fixed point`` (seed: int) =
    let random, states, actions, horizon, discount = Random seed, 4, 3, 5, 0.9

    let next, slopes =
        Array2D.init states actions (fun _ _ -> random.Next states),
        Array2D.init states actions (fun _ _ -> random.NextDouble())

    let costs = Array3D.init (horizon + 1) states actions (fun _ _ _ -> random.NextDouble())

    let frame =
        Frame.create states actions discount
        |> Frame.withInitial (Distribution.point states 0)
        |> Frame.withJointMean (fun _ _ action -> float action)

    let backup (time: int) (later: QTable) =
        Frame.tabulate
            (fun state action -> costs[time, state, action] + discount * QTable.minimum next[state, action] later)
            frame

    let tables = Array.scanBack backup [| 0..horizon |] (Frame.zeroQ frame) |> Array.take (horizon + 1)

    let path, _ =
        tables
        |> Array.mapFold (fun state q -> (state, QTable.greedy state q), next[state, QTable.greedy state q]) 0

    let simulator =
        Simulator.create frame (fun state action crowd _ ->
            costs[crowd.Time, state, action]
            + slopes[state, action] * (crowd.Mean 0 - float (snd path[crowd.Time])),
            next[state, action])

    let stage (q: QTable) (state: int, action: int) : FiniteHorizon.Stage =
        let law = Distribution.point (states * actions) (state * actions + action)
        { Q = q; Visits = Map.empty; Laws = { Global = law; Local = law } }

    let start: FiniteHorizon.Iterate =
        { Episode = 0L
          Stages = ImmutableArray.CreateRange(Array.map2 stage tables path)
          Rng = Rng.ofSeed seed }

    let last =
        start
        |> repeat
            3
            (FiniteHorizon.episode { settings (horizon + 1) with Exploration = 0.0 } ThreeTimescale.localRate simulator)

    for before, after in Seq.zip start.Stages last.Stages do
        assertNear before.Q.Entries after.Q.Entries
        assertNear (Distribution.toArray before.Laws.Global) (Distribution.toArray after.Laws.Global)

/// All end in state 1 after one step, so a law's distance from that fixed point is Π(1 − ρ) at its own rate.
[<Property(MaxTest = 20)>]
let ``The local mean nears its fixed point at the local rate, and the global mean at the global one`` (seed: int) =
    let random = Random seed

    let rate, localRate, episodes =
        Rate.decaying (1.0 - random.NextDouble()), Rate.decaying (1.0 - random.NextDouble()), random.Next(1, 30)

    let frame =
        Frame.create 2 1 0.5
        |> Frame.withInitial (Distribution.point 2 0)
        |> Frame.withView Sight.Means [ float; float ]
        |> Frame.withLocal 1

    let seen = ref []

    let simulator =
        Simulator.create frame (fun _ _ crowd _ ->
            seen.Value <- [ crowd.Mean 0; crowd.Mean 1 ]
            0.0, 1)

    let settings = { settings 2 with PopulationRate = rate }

    ThreeTimescale.start settings frame (Rng.ofSeed seed)
    |> repeat episodes (ThreeTimescale.episode settings localRate simulator)
    |> ignore

    let reached (rate: Rate) =
        1.0
        - Seq.fold (fun left count -> left * (1.0 - Rate.at count rate)) 1.0 (seq { 1L .. int64 episodes })

    assertNear [ reached rate; reached localRate ] seen.Value
