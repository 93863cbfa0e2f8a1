/// Distributions, random sources and rates.
[<FsCheck.Xunit.Properties(Arbitrary = [| typeof<Mfql.Properties.Scenarios> |])>]
module Mfql.Properties.ValueProperties

open Xunit
open FsCheck
open FsCheck.Xunit
open Mfql.Core
open Mfql.Properties
open Mfql.Properties.Near

[<Property>]
let ``weights are normalised, and copied`` (weights: NonEmptyArray<PositiveInt>) =
    let given = weights.Get |> Array.map (fun weight -> float weight.Get)
    let expected = given |> Array.map (fun weight -> weight / Array.sum given)
    let distribution = Distribution.ofWeights given
    given[0] <- -1.0
    (Distribution.toArray distribution)[0] <- -1.0
    allNear expected (Distribution.toArray distribution)

[<Theory; InlineData(System.Double.NaN); InlineData(System.Double.PositiveInfinity); InlineData(-1.0); InlineData(0.0)>]
let ``impossible weights, masses and rates are refused`` (value: float) =
    let refused (make: unit -> obj) =
        Assert.Throws<System.ArgumentException>(fun () -> make ()) |> ignore

    refused (fun () -> Distribution.ofWeights [ value ])
    refused (fun () -> Distribution.ofMasses [ value; 0.5 ])
    refused (fun () -> Rate.constant value)
    refused (fun () -> Rate.decaying value)

[<Property>]
let ``distance is twice the mass that two distributions do not share`` (case: Scenario) =
    let shared =
        case.States |> List.sumBy (fun state -> min case.Population[state] case.OtherPopulation[state])

    near (2.0 * (1.0 - shared)) (Distribution.distance case.Population case.OtherPopulation)

[<Property>]
let ``moving towards a state moves every mean by the rate`` (case: Scenario) =
    let target = case.Seed % case.States.Length
    let feature (state: int) = sin (float state)
    let before = Distribution.expect feature case.Population

    let after = Distribution.towards target case.Reach case.Population |> Distribution.expect feature

    near (before + case.Reach * (feature target - before)) after

[<Property>]
let ``samples have the distribution's frequencies, and never a state without mass`` (case: Scenario) =
    let population = case.Population
    let states = draws 4000 (Distribution.sample population) case.Rng
    Assert.True(states |> Array.forall (fun state -> population[state] > 0.0))

    for state in case.States do
        within (hoeffding 4000 1.0) population[state] (share ((=) state) states)

[<Fact>]
let ``the random words are SplitMix64's`` () =
    // The seed 0 hashes to the state 0, from which the generator's first words are well known.
    Assert.Equal<uint64[]>([| 0xE220A8397B1DCDAFUL; 0x6E789E6AA1B965F4UL |], draws 2 Rng.word (Rng.ofSeed 0L))

[<Property(MaxTest = 20)>]
let ``uniform, whole and normal draws have their laws`` (seed: int64) (PositiveInt count) =
    let rng = Rng.ofSeed seed

    let agrees (expected: float) (actual: float) =
        within (hoeffding 20_000 1.0) expected actual

    let uniforms, wholes = draws 20_000 Rng.uniform rng, draws 20_000 (Rng.below count) rng

    let normals = draws 20_000 Rng.normal rng
    Assert.True(uniforms |> Array.forall (fun value -> value > 0.0 && value < 1.0))
    Assert.Equal((0, count - 1), (Array.min wholes, Array.max wholes))

    for level in [ 0.1; 0.5; 0.85 ] do
        agrees level (share (fun value -> value < level) uniforms)
        agrees level (share (fun value -> MathNet.Numerics.Distributions.Normal.CDF(0.0, 1.0, value) < level) normals)

[<Property(MaxTest = 20)>]
let ``split sources and neighbouring seeds are unrelated`` (seed: int64) =
    let struct (left, right) = Rng.split (Rng.ofSeed seed)

    for first, second in [ left, right; Rng.ofSeed seed, Rng.ofSeed (seed + 1L) ] do
        let pairs = Array.zip (draws 10_000 Rng.uniform first) (draws 10_000 Rng.uniform second)

        within (hoeffding 10_000 1.0) 0.25 (share (fun (one, other) -> one < 0.5 && other < 0.5) pairs)

[<Property>]
let ``rates follow the paper's schedule, or stay constant`` (PositiveInt count) (PositiveInt inverse) =
    let fraction = 1.0 / float inverse
    near (1.0 / float (1 + count)) (pown (Rate.at (int64 count) (Rate.decaying fraction)) inverse)
    Assert.Equal(fraction, Rate.at (int64 count) (Rate.constant fraction))
