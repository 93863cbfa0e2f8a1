/// The code that the engine makes from a model file must follow the pure steps, which here sample the model's own list of
/// successors and never meet that code.
module Mfql.Properties.Engine.FileProperties

open FsCheck.FSharp
open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties.Engine.Files
open Mfql.Properties.Engine.EngineProperties

[<Literal>]
let private Episodes = 12

let private prepare (file: File) : Mfql.PreparedProblem =
    Mfql.Preparation.Prepare(Mfql.Studies.ModelFile.Parse(text file))

/// The visits at all times, and the Q and the population of each time, after some episodes of the step that suits the model.
let private expected (problem: Mfql.PreparedProblem) (settings: Episodic.Settings) (rng: Rng) =
    let simulator =
        { Model.toSimulator problem.Model with Frame = Mfql.TypeSearch.Typed(problem, 0L).Frame }

    let frame = simulator.Frame

    let after step start =
        Seq.fold (fun iterate _ -> step iterate) start (seq { 1..Episodes })

    if problem.HasHorizon then
        let settings = { settings with EpisodeLength = problem.Times }

        let last =
            after
                (FiniteHorizon.episode settings ThreeTimescale.localRate simulator)
                (FiniteHorizon.start settings frame rng)

        [ for stage in last.Stages -> stage.Visits, stage.Q, JointLaw.marginal frame stage.Laws.Global ]
    else
        let last =
            after
                (ThreeTimescale.episode settings ThreeTimescale.localRate simulator)
                (ThreeTimescale.start settings frame rng)

        [ last.Agent.Visits, last.Agent.Q, last.Population ]

[<Property(MaxTest = 80)>]
let ``On any model file the engine is a fold of the pure step`` () =
    Prop.forAll arbitrary (fun file ->
        let problem, settings = prepare file, { Episodic.paper Goal.ControlGame with EpisodeLength = 70 }

        let options =
            Mfql.LearnOptions(
                Episodes = Episodes,
                EpisodeLength = 70,
                Runs = 2,
                Seed = file.Seed,
                Threads = 1,
                Window = 0.0
            )

        for run in Mfql.Learner.Learn(problem.Source, Mfql.Goal.ControlGame, options).Runs do
            let stages = expected problem settings (Rng.ofSeed run.Seed)
            let timeline = if problem.HasHorizon then List.ofSeq run.Timeline else [ run.Last ]

            Assert.Equal<int64>(
                [ for pair in List.allPairs [ 0 .. problem.Frame.StateCount - 1 ] [ 0..2 ] ->
                      stages |> List.sumBy (fun (visits, _, _) -> defaultArg (visits.TryFind pair) 0L) ],
                Seq.concat run.Visits
            )

            for (_, q, population), outcome in List.zip stages timeline do
                assertClose (QTable.values q) outcome.Value
                assertClose (Distribution.toArray population) outcome.Distribution)

[<Property(MaxTest = 40)>]
let ``A batch of a model file's steps is what its own list of successors gives`` () =
    Prop.forAll arbitrary (fun file ->
        let problem, random = prepare file, System.Random file.Seed
        let frame, simulator, batch = problem.Frame, Model.toSimulator problem.Model, Batch(400, 0)
        let masses = (Distribution.ofWeights [ for _ in 1 .. frame.StateCount -> random.NextDouble() ]).Masses

        let field =
            Frame.field (random.Next problem.Times) masses (Frame.uniformPolicy frame).Probabilities [||] frame

        // Runs of one pair, long and short, take different ways through the sampler.
        while batch.Count < 360 do
            let state = random.Next frame.StateCount
            let action = frame.Choices[state][random.Next frame.Choices[state].Length]

            for _ in 1 .. random.Next(1, 30) do
                batch.States[batch.Count] <- state
                batch.Actions[batch.Count] <- action
                batch.Noises[batch.Count] <- { Word = uint64 (random.NextInt64()) <<< 1 }
                batch.Count <- batch.Count + 1

        (problem.NewSampler() :> IBatchSampler).Draw(field, batch)

        for agent in 0 .. batch.Count - 1 do
            let state = batch.States[agent]

            let struct (cost, next) =
                simulator.Step (Position.at state) batch.Actions[agent] (field.Crowd state) batch.Noises[agent]

            Assert.Equal((cost, next.State), (batch.Costs[agent], batch.Arrivals[agent])))
