/// The pure step is the engine's specification: on the same seed, both must take the same path.
module Mfql.Properties.Engine.EngineProperties

open FsCheck.FSharp
open FsCheck.Xunit
open Xunit
open Mfql.Core
open Mfql.Properties.Engine.Cases

let private settings (case: Case) : Episodic.Settings =
    let tables = Tables case
    let rate = if case.ConstantRates then Rate.constant else Rate.decaying

    { EpisodeLength = case.EpisodeLength
      Exploration = tables.Exploration
      QRate = rate tables.Rates[0]
      PopulationRate = rate tables.Rates[1] }

/// The case for the core, with the fixed types that the library finds in it.
let private typed (case: Case) : Simulator =
    let found = Mfql.TypeSearch.Typed(Mfql.Preparation.Prepare(forLibrary case), 0L).Frame.Types
    let simulator = forCore case

    if found.Length = 0 then
        simulator
    else
        { simulator with Frame = FixedTypes.declare (Array.get found) simulator.Frame }

let private learn (case: Case) (method: Mfql.LearnMethod) (samples: int) (rule: Mfql.StoppingRule) =
    let pure' = settings case

    let rate (rate: Rate) =
        if case.ConstantRates then
            Mfql.LearningRate.Constant rate.Scale
        else
            Mfql.LearningRate.Decaying rate.Exponent

    let options =
        Mfql.LearnOptions(
            Method = method,
            Samples = int64 samples,
            EpisodeLength = case.EpisodeLength,
            Runs = case.Runs,
            Seed = int64 case.Seed,
            Threads = 1,
            Exploration = pure'.Exploration,
            QRate = rate pure'.QRate,
            PopulationRate = rate pure'.PopulationRate,
            StoppingRule = rule
        )

    Mfql.Learner.Learn(forLibrary case, Mfql.Goal.Control, options).Runs

/// Rates are exact to 1e-9, and a value is a weighted sum of costs over at most 1/(1 − γ) = 20 steps.
let assertClose (expected: float seq) (actual: float seq) =
    let scale = 1.0 + (expected |> Seq.map abs |> Seq.max)
    Assert.Equal(expected, actual, fun left right -> abs (left - right) <= 2e-8 * scale)

let private assertSame (case: Case) (expected: Episodic.Iterate) (run: Mfql.Run) =
    let visits state action =
        defaultArg (expected.Agent.Visits.TryFind(state, action)) 0L

    Assert.Equal<int64>(
        Seq.allPairs [ 0 .. case.States - 1 ] [ 0 .. case.Actions - 1 ] |> Seq.map ((<||) visits),
        Seq.concat run.Visits
    )

    Assert.Equal<float>(Policy.greedy expected.Agent.Q |> Policy.toRows |> Seq.concat, Seq.concat run.Last.Policy)
    assertClose (QTable.values expected.Agent.Q) run.Last.Value
    assertClose (Distribution.toArray expected.Population) run.Last.Distribution

[<Property(MaxTest = 400)>]
let ``The engine is a fold of the pure step`` () =
    Prop.forAll arbitrary (fun case ->
        for run in learn case Mfql.LearnMethod.TwoTimescale (case.Episodes * case.EpisodeLength) null do
            let iterates = Episodic.iterates (settings case) (typed case) (Rng.ofSeed run.Seed)

            assertSame case (Seq.item case.Episodes iterates) run)

[<Property(MaxTest = 200)>]
let ``The priced engine is a fold of the pure priced episode`` () =
    Prop.forAll arbitrary (fun case ->
        let simulator = typed case

        let samples =
            case.Episodes * (case.EpisodeLength + 2 * Priced.probeCount (settings case) simulator.Frame)

        for run in learn case Mfql.LearnMethod.Priced samples null do
            let expected = Priced.iterates (settings case) simulator (Rng.ofSeed run.Seed) |> Seq.item case.Episodes

            assertSame case expected.Learner run

            if case.Reads <> Nothing then
                assertClose (Seq.init case.States (Priced.toll simulator.Frame expected.Prices)) run.Toll)

[<Property(MaxTest = 100)>]
let ``The engine stops where the pure stopping rule does`` () =
    Prop.forAll arbitrary (fun case ->
        for run in learn case Mfql.LearnMethod.TwoTimescale (12 * case.EpisodeLength) (Mfql.StoppingRule(0.37, 3.1)) do
            let expected =
                Episodic.iterates (settings case) (typed case) (Rng.ofSeed run.Seed)
                |> Driver.run 12L (Episodic.smallIncrements 0.37 3.1)

            Assert.Equal(expected.Steps * int64 case.EpisodeLength, run.Samples)
            Assert.Equal(string expected.StopReason, string run.StopReason))
